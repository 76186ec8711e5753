"""The saved data on disk. SQLite's transactions keep it whole through a kill or a second command."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

from platformdirs import user_data_dir

from rubella.base.errors import ComputationError, InputError, shorten, suggest
from rubella.country.sources.saved.rows import SavedRows, SavedSource

FORMAT = 1
_WAIT = 60.0  # seconds, for another command to finish
_TABLES = (
    "CREATE TABLE sources (name TEXT PRIMARY KEY, kind TEXT, countries INTEGER, last_year INTEGER,"
    " diseases TEXT, dated TEXT, saved TEXT, series TEXT, head TEXT)",
    "CREATE TABLE parts (country TEXT, name TEXT, rows TEXT, PRIMARY KEY (country, name))",
)
_FACTS = "name, kind, countries, last_year, diseases, dated, saved"
_NEWEST_FIRST = "ORDER BY last_year DESC, saved DESC, name"


@dataclass(frozen=True)
class Checked:
    """A file that is ready to keep."""

    source: SavedSource
    series: frozenset[str]
    """What it holds, such as 'rubella 1' for first doses."""
    head: str
    rows: Mapping[str, str]
    """By country."""


def location() -> Path:
    return (
        Path(os.environ.get("RUBELLA_DATA") or user_data_dir("rubella", appauthor=False))
        / "saved.sqlite"
    )


@contextmanager
def _opened(writing: bool = False) -> Iterator[sqlite3.Connection | None]:
    """One transaction. It is None where nothing was ever saved."""
    path = location()
    if writing:
        path.parent.mkdir(parents=True, exist_ok=True)
    elif not path.is_file():
        yield None
        return
    try:
        with closing(sqlite3.connect(path, _WAIT, isolation_level=None)) as base:
            base.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            (version,) = base.execute("PRAGMA user_version").fetchone()
            if version > FORMAT:
                raise InputError(
                    f"the saved data has format {version}, and this release reads up to {FORMAT}",
                    "Upgrade rubella.",
                    file=str(path),
                )
            if writing and not version:
                for statement in (*_TABLES, f"PRAGMA user_version = {FORMAT}"):
                    base.execute(statement)
            yield base if version or writing else None
            base.execute("COMMIT")
    except sqlite3.OperationalError as error:
        raise ComputationError(
            f"{path}: the saved data cannot be used ({error}). It is unchanged.\n"
            "Check the folder's space and rights, or set RUBELLA_DATA to another."
        ) from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"the saved data is damaged ({error})",
            "Move this file away, and add the data again with `rubella data add`.",
            file=str(path),
        ) from None


def _source(row: Sequence[Any]) -> SavedSource:
    name, kind, countries, last_year, diseases, dated, saved = row
    return SavedSource(name, kind, countries, last_year, tuple(diseases.split()), dated, saved)


def sources() -> tuple[SavedSource, ...]:
    with _opened() as base:
        rows = base.execute(f"SELECT {_FACTS} FROM sources {_NEWEST_FIRST}") if base else ()
        return tuple(map(_source, rows))


def saved_rows(code: str, disease: str) -> tuple[SavedRows, ...]:
    """Newest first."""
    query = f"SELECT {_FACTS}, head, rows FROM parts JOIN sources USING (name) WHERE country = ? {_NEWEST_FIRST}"
    with _opened() as base:
        found = [
            SavedRows(_source(row[:-2]), *row[-2:])
            for row in (base.execute(query, [code]) if base else ())
        ]
    return tuple(rows for rows in found if disease in rows.source.diseases)


def keep(
    files: Sequence[Checked], *, always_replace: bool = False
) -> list[tuple[SavedSource, bool]]:
    """All or none. Tell the name that each got, and whether it took the place of another."""
    kept: list[tuple[SavedSource, bool]] = []
    with _opened(writing=True) as base:
        assert base
        for file in files:
            taken = {source.name for source, _ in kept}
            stem, ending = os.path.splitext(file.source.name)
            names = (file.source.name if n == 1 else f"{stem} ({n}){ending}" for n in count(1))
            name = next(
                n
                for n in names
                if n not in taken and (always_replace or _may_replace(base, n, file))
            )
            kept.append((source := replace(file.source, name=name), _delete(base, name)))
            facts = vars(source) | {"diseases": " ".join(source.diseases)}
            values = [*facts.values(), "|".join(sorted(file.series)), file.head]
            base.execute("INSERT INTO sources VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", values)
            base.executemany(
                "INSERT INTO parts VALUES (?, ?, ?)", [(c, name, r) for c, r in file.rows.items()]
            )
    return kept


def _may_replace(base: sqlite3.Connection, name: str, file: Checked) -> bool:
    """WHO's exports share their names. One takes another's place only if nothing is lost by it."""
    if not (
        old := base.execute(
            "SELECT kind, last_year, series FROM sources WHERE name = ?", [name]
        ).fetchone()
    ):
        return True
    countries = {
        code for (code,) in base.execute("SELECT country FROM parts WHERE name = ?", [name])
    }
    return (
        old[0] == file.source.kind
        and old[1] <= file.source.last_year
        and set(old[2].split("|")) <= file.series
        and countries <= file.rows.keys()
    )


def _delete(base: sqlite3.Connection, name: str) -> bool:
    base.execute("DELETE FROM parts WHERE name = ?", [name])
    return bool(base.execute("DELETE FROM sources WHERE name = ?", [name]).rowcount)


def remove(names: Sequence[str]) -> list[str]:
    """All or none. A name may leave out its ending."""
    known, chosen = [source.name for source in sources()], []
    for name in names:
        found = [n for n in known if n == name] or [
            n for n in known if os.path.splitext(n)[0] == name
        ]
        if len(found) != 1:
            raise InputError(
                f"{'more than one' if found else 'no'} saved file is named '{shorten(name)}'",
                suggest(name, found or known) or "Nothing is saved.",
            )
        chosen += found
    with _opened(writing=bool(chosen)) as base:
        return [name for name in chosen if base and _delete(base, name)]
