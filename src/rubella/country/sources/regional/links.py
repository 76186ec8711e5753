"""A matrix of the shares of each region's contacts that are with each other region."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import shorten
from rubella.country.sources.regional.names import Names
from rubella.tables.finding import Wanted, read_table
from rubella.tables.grid import Source
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table
from rubella.tables.words import text_of

_WANTED = Wanted(("region",), [])


def _order(table: Table, labels: list[str], names: Names, side: str) -> list[int]:
    places = names.find_each(labels)
    if unknown := [label for label, place in zip(labels, places, strict=True) if place is None]:
        raise table.error(
            f"these {side} are not among the regions: {names.with_suggestions(unknown)}",
            "Name each row and column as the regions file does.",
        )
    for place, name in enumerate(names.shown):
        if places.count(place) != 1:
            raise table.error(f"the {side} must name '{shorten(name)}' once")
    return [places.index(place) for place in range(len(names.shown))]


def read_links(source: Source, reading: Reading, account: Account, names: Names) -> Array:
    """A blank is 0, except on the diagonal, where it is all that the row leaves."""
    table = read_table(source, _WANTED, replace(reading, columns={}, where={}), account)
    rows = _order(table, list(map(text_of, table.cells(0))), names, "rows")
    columns = _order(table, table.header[1:], names, "columns")
    cells = np.column_stack([table.numbers(column + 1) for column in columns])
    is_signed = any("%" in str(cell) for row in table.rows for cell in row[1:])
    sums = np.nansum(cells, axis=1)
    in_per_cent = is_signed or reading.unit == "percent" or np.allclose(sums, 100, atol=2)
    cells = cells[rows] / (100 if in_per_cent else 1)
    links = np.nan_to_num(cells)
    rest = np.where(np.isnan(cells.diagonal()), np.maximum(1 - links.sum(axis=1), 0), 0)
    links += np.diag(rest)
    for place, row in enumerate(links):
        if row.min() < 0 or abs(row.sum() - 1) > 0.02 or row[place] <= 0:
            raise table.error(
                f"the shares of this row come to {row.sum():g}, with {row[place]:g} inside the region",
                "Give shares of contacts that add up to 1, not counts of journeys. Leave the diagonal blank for the rest.",
                rows[place],
            )
    return links / links.sum(axis=1, keepdims=True)
