"""What a layout of coverage or campaigns settles, which a plain table leaves open."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from rubella.tables.table import Table


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The defaults are those of a plain table."""

    signature: Callable[[Table], bool] = lambda table: True
    unit: str | None = None
    """Of coverage: fraction or percent."""
    has_exact_ages: bool = False
    """Ages are first and last years of age. Otherwise an upper age of 15 means 'under 15'."""
    has_national_targets: bool = False
    """Targets are modelled, not counted, and a small one does not mean part of the country."""
    phase_below: float = 0.0
    """A campaign of unknown extent with less coverage than this is a phase of a larger one."""


def layout_of(table: Table, *candidates: Layout) -> Layout:
    return next((layout for layout in candidates if layout.signature(table)), Layout())
