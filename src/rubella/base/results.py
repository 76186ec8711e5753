"""What every result has in common."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from rubella.base.errors import InputError

Progress = Callable[[int, int], None]
"""Called with (done, total) as work advances. Raising from it cancels the work."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """A frozen result. `warnings` says where it is unsure."""

    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Plain values that can be written as strict JSON."""
        content: dict[str, Any] = plain({**self._content(), "warnings": self.warnings})
        return content

    def _content(self) -> dict[str, Any]:
        raise NotImplementedError


def plain(value: Any) -> Any:
    """Nested values as JSON types; complex numbers become pairs, and non-finite ones None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str):
        return "".join(value)  # a plain str, also from a Message
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, complex):
        return [plain(value.real), plain(value.imag)]
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    return value


def unique(sentences: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(sentences))


def no_progress(done: int, total: int) -> None:
    """The default progress callback."""


def check_seed(seed: int) -> int:
    if not 0 <= seed < 2**63 or seed != int(seed):
        raise InputError(f"the seed {seed} is out of range", "Give a whole number, zero or more.")
    return int(seed)
