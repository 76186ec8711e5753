"""`python -m rubella`, for when the command is not on the path."""

from rubella.cli import main

main()
