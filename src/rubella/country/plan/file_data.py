"""The data files that a plan file names, and how each is to be read."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rubella.base.errors import InputError
from rubella.base.toml_reader import Key, TomlFile
from rubella.country.plan import request as r
from rubella.country.sources.regional.outlines import check_map_size
from rubella.tables.grid import as_list
from rubella.tables.reading import Reading

_READING = {"sheet": str, "columns": dict, "where": dict, "decimal": str, "dates": str, "unit": str}


def read_data(file: TomlFile, given: Mapping[str, Any], path: Path | None) -> dict[str, Any]:
    file.allow(("data",), (*r.DATA_KINDS, "survey_year"))
    data = {}
    for kind in r.DATA_KINDS:
        key: Key = ("data", kind)
        reading = Reading()
        entry = file.get(key, object)
        if isinstance(entry, dict):
            file.allow(key, ("file", "rows", *_READING))
            options = {
                name: file.get((*key, name), form)
                for name, form in _READING.items()
                if name in entry
            }
            options |= {
                n: {k: str(v) for k, v in options[n].items()}
                for n in ("columns", "where")
                if n in options
            }
            rows = file.items((*key, "rows"), int)
            with file.at(*key):
                reading = Reading(**options, rows=(rows[0], rows[-1]) if rows else None)
            key, entry = (*key, "file"), entry.get("file", "")
        if kind in given:
            asked = given.get("reading")
            asked = asked.get(kind) if isinstance(asked, Mapping) else asked
            data[kind] = tuple(as_list(given[kind])), asked or Reading()
        elif entry is not None:
            many = isinstance(entry, list) and kind in r.SEVERAL_FILES
            names = file.items(key, str) if many else [file.get(key, str, "")]
            data[kind] = (
                tuple((path.parent if path else Path()) / name for name in names),
                reading,
            )
    data = {kind: entry for kind, entry in data.items() if entry[0]}
    for kind in sorted(data.keys() & {"links", "map"}):
        if "regions" not in data:
            raise InputError(f"{kind} is given without regions", "Give --regions FILE too.")
    if "map" in data:
        check_map_size(data["map"][0][0])
    return data
