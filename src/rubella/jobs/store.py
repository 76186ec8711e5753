"""Finished chunks of a job, kept in a folder beside its output until the job is done."""

from __future__ import annotations

import json
from collections.abc import Container, Mapping
from contextlib import suppress
from hashlib import sha256
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from rubella.base.errors import InputError
from rubella.base.files import write_file
from rubella.jobs.tables import Columns, read_columns, table_suffix, write_columns

FORMAT = 1
_MANIFEST = "job.json"


def _folder(out: Path) -> Path:
    return out.with_name(out.name + ".parts")


def set_aside_outdated(out: Path, command: str, method: str) -> Path | None:
    """Where a command's unfinished work by another method was moved, as it must not mix with new work."""
    folder = _folder(out)
    try:
        stored = json.loads((folder / _MANIFEST).read_bytes())["job"]
        if stored["command"] != command or stored.get("method") == method:
            return None
    except (OSError, ValueError, KeyError, TypeError):
        return None  # the store says what is wrong with it
    names = (folder.with_name(f"{folder.name}.old{number or ''}") for number in count())
    return folder.rename(next(name for name in names if not name.exists()))


class Store:
    def __init__(self, out: Path, recipe: Mapping[str, Any]) -> None:
        self.folder, self.suffix = _folder(out), table_suffix(out)
        self.recipe = {
            key: sha256(value.tobytes()).hexdigest() if isinstance(value, np.ndarray) else value
            for key, value in recipe.items()
        }
        self.recipe = json.loads(json.dumps(self.recipe))
        manifest = self.folder / _MANIFEST
        if manifest.exists():
            self._check(manifest)
        elif self.folder.is_file() or any(self.folder.glob("[!.]*")):
            raise self._refusal("this is in the way, and is not an unfinished job")
        else:
            write_file(manifest, json.dumps({"format": FORMAT, "job": self.recipe}, indent=1))

    def _check(self, manifest: Path) -> None:
        try:
            stored = json.loads(manifest.read_bytes())
            version, recipe = stored["format"], dict(stored["job"])
        except (ValueError, KeyError, TypeError):
            raise self._refusal(f"its {_MANIFEST} is damaged") from None
        if version != FORMAT:
            raise self._refusal(f"format {version} is not known to this version of rubella")
        keys = dict.fromkeys([*self.recipe, *recipe])
        if differing := [key for key in keys if recipe.get(key) != self.recipe.get(key)]:
            if any(self.folder.glob("chunk-*")):
                raise self._refusal(
                    "it holds unfinished work of a different command, which differs in "
                    + ", ".join(differing),
                    "Run that command again to finish it. ",
                )
            write_file(manifest, json.dumps({"format": FORMAT, "job": self.recipe}, indent=1))

    def _refusal(self, cause: str, first: str = "") -> InputError:
        remedy = first + "To start afresh, choose another output or delete this folder."
        return InputError(cause, remedy, file=str(self.folder))

    def _path(self, index: int) -> Path:
        return self.folder / f"chunk-{index:06d}{self.suffix}"

    def read(self, index: int, texts: Container[str]) -> Columns | None:
        """A finished chunk. Chunks are written whole or not at all."""
        path = self._path(index)
        return read_columns(path, texts) if path.exists() else None

    def write(self, index: int, chunk: Columns) -> None:
        write_columns(self._path(index), chunk)

    def remove(self) -> None:
        for pattern in ("chunk-*", ".*.part", _MANIFEST):
            for path in self.folder.glob(pattern):
                path.unlink()
        with suppress(OSError):  # anything else in it is the user's
            self.folder.rmdir()
