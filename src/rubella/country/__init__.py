"""A country's rubella and its vaccination, with a folder for each step of the way."""
