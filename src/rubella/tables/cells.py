"""Cells of a workbook whose stored value is not all that they say."""

from __future__ import annotations


class Percent(float):
    """What a cell in per cent format shows: 85, where the file holds 0.85."""

    def __str__(self) -> str:
        return f"{float(self):.12g}%"


class Uncalculated(str):
    """A formula that no spreadsheet has worked out. The text names its cell."""


class DoubtfulZero(float):
    """A formula's 0, which some programs write in place of its value."""


def address(row: int, column: int) -> str:
    """Both count from 0."""
    letters, column = "", column + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(65 + letter) + letters
    return f"{letters}{row + 1}"
