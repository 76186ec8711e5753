"""The models that come with the package."""

from __future__ import annotations

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files


@dataclass(frozen=True)
class CatalogEntry:
    title: str
    about: str
    text: str
    """The model file, to copy and change."""


def models() -> dict[str, CatalogEntry]:
    """The catalogue, by the name that `load` and the commands take."""
    return dict(_entries())


@cache
def _entries() -> dict[str, CatalogEntry]:
    paths = {
        path.name[:-5]: path for path in files(__name__).iterdir() if path.name.endswith(".toml")
    }
    entries = {}
    for name in sorted(paths):
        text = paths[name].read_text(encoding="utf-8")
        data = tomllib.loads(text)
        entries[name] = CatalogEntry(data["name"], data["about"], text)
    return entries
