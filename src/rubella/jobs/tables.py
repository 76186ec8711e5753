"""Result tables on disk, as CSV or Parquet, with every digit kept."""

from __future__ import annotations

from collections.abc import Container
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.base.files import StrPath, write_result, write_whole

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Array]
_MOST_REPEATED_ROWS = 10_000
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def table_suffix(path: StrPath) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".parquet"):
        raise InputError(
            "a table is written as .csv or .parquet",
            "End the name with one of them.",
            file=str(path),
        )
    if suffix == ".parquet" and not find_spec("pyarrow"):
        raise InputError(
            "Parquet needs pyarrow", "Install rubella's 'parquet' extra, or write .csv."
        )
    return suffix


def rows_unless_written(table: pd.DataFrame, out: str | None) -> list[dict[str, Any]] | None:
    """The rows for JSON. A long table that is already in a file is not repeated."""
    return None if out and len(table) > _MOST_REPEATED_ROWS else table.to_dict("records")


def as_text(cell: object) -> object:
    """A cell that a spreadsheet would run as a formula, marked as text."""
    return "'" + cell if isinstance(cell, str) and cell.startswith(_FORMULA_MARKS) else cell


def csv_text(table: pd.DataFrame) -> str:
    return _without_formulas(table).to_csv(index=False, lineterminator="\n")


def _without_formulas(table: pd.DataFrame) -> pd.DataFrame:
    safe = table.rename(columns=as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(as_text)
    return safe


def write_table(path: StrPath, table: pd.DataFrame) -> Path:
    """Where it was written."""
    if table_suffix(path) == ".parquet":
        return write_result(path, partial(table.to_parquet, index=False))
    write = partial(_without_formulas(table).to_csv, index=False, lineterminator="\n")
    return write_result(path, write)


def write_columns(path: Path, columns: Columns) -> None:
    import pandas as pd

    table = pd.DataFrame(columns, copy=False)
    if path.suffix == ".parquet":
        write_whole(path, partial(table.to_parquet, index=False))
    else:
        write_whole(path, partial(table.to_csv, index=False, lineterminator="\n", na_rep="nan"))


def read_columns(path: Path, texts: Container[str]) -> Columns:
    import pandas as pd

    if path.suffix == ".parquet":
        return {name: np.asarray(column) for name, column in pd.read_parquet(path).items()}
    # Read as text, since not every version of pandas parses a number back to the same bits.
    table = pd.read_csv(path, dtype=object, na_filter=False)
    cells = {name: np.array(column) for name, column in table.items()}
    return {name: column if name in texts else _numbers(column) for name, column in cells.items()}


def _numbers(cells: Array) -> Array:
    return cells.astype(np.int64 if cells[0].isdecimal() else float)
