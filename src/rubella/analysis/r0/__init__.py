"""The basic reproduction number: as a number, as a formula, and where it crosses 1."""
