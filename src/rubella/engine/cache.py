"""Compiled code kept on disk between runs. Losing it only costs time."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from platformdirs import user_cache_dir

from rubella.base.files import write_file

_KEPT_FILES = 500


def cached(key: str, build: Callable[[], bytes]) -> bytes:
    """What `build` returns, from the cache when it holds a whole copy."""
    folder = Path(os.environ.get("RUBELLA_CACHE") or user_cache_dir("rubella", appauthor=False))
    path = folder / f"{sha256(key.encode()).hexdigest()}.kernel"
    with suppress(OSError):
        stored = path.read_bytes()
        if sha256(stored[32:]).digest() == stored[:32]:
            return stored[32:]
    code = build()
    with suppress(OSError):
        write_file(path, sha256(code).digest() + code)
        for old in sorted(folder.glob("*.kernel"), key=os.path.getmtime)[:-_KEPT_FILES]:
            old.unlink()
    return code
