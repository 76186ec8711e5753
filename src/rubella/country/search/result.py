"""What a search found, as its tables and JSON."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from rubella.base.results import Result
from rubella.country.plan.file_writer import write_request
from rubella.country.plan.request import Request
from rubella.country.plan.user_data import Inputs
from rubella.country.population.countries import countries
from rubella.country.vaccination.programme import Programme

BEST = "best"


@dataclass(frozen=True, eq=False)
class Entry:
    name: str
    programme: Programme
    own_part: Programme
    """What a plan file lists for it."""
    keeps_current: bool
    is_standard: bool
    """One of `plan`'s strategies, or of the plan file's own."""


@dataclass(frozen=True, eq=False)
class Option:
    entry: Entry
    cost: float
    doses: float
    expected_crs: float
    interval: tuple[float, float] | None
    crs_per_100k: float
    dalys: float
    cost_per_daly_averted: float
    """Against no vaccination."""
    later_crs_per_100k: float | None = None
    """In the ten years after the horizon. Only the frontier has it."""
    delays_outbreak: bool | None = None

    @property
    def name(self) -> str:
        return self.entry.name

    def to_dict(self) -> dict[str, Any]:
        held = (name for c in self.entry.own_part.campaigns for name, _ in c.regions)
        figures = {k: v for k, v in vars(self).items() if k not in ("entry", "interval")}
        return {
            "name": self.name,
            **figures,
            "crs_interval": self.interval,
            "standard": self.entry.is_standard,
            "regions": list(dict.fromkeys(held)) or None,
        }


@dataclass(frozen=True)
class Recheck:
    """The winner and its nearest rivals, on draws that had no part in the choice."""

    draws: int
    rivals: int
    expected_crs: float
    wins: float
    """How often it is chosen again, when these draws are resampled."""
    draws_won: float
    """The share of single draws in which it has least CRS, or meets the target."""
    winner: str | None
    """By the mean of these draws."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Optimum(Result):
    inputs: Inputs
    budget: float | None
    target: float | None
    frontier: Sequence[Option]
    standard: Sequence[Option]
    best: Option | None
    reason: str | None
    recheck: Recheck | None
    tried: int
    """On all draws."""
    is_exhaustive: bool
    decisive_warnings: tuple[str, ...]

    @property
    def request(self) -> Request:
        return self.inputs.request

    @property
    def cost_unit(self) -> str:
        return self.request.costs.currency if self.request.costs else "doses"

    @property
    def plan_file(self) -> str | None:
        """The text of a plan file whose strategy `best` gives the same figures."""
        if not self.best:
            return None
        request, entry = self.request, self.best.entry
        keeping = request.keeping - {BEST} | ({BEST} if entry.keeps_current else set())
        own = {**request.own, BEST: entry.own_part}
        return write_request(replace(request, own=own, keeping=keeping))

    @cached_property
    def table(self) -> pd.DataFrame:
        """The frontier."""
        return self.table_of(self.frontier)

    def table_of(self, options: Sequence[Option]) -> pd.DataFrame:
        rows = []
        for option in options:
            row = option.to_dict()
            low, high = row.pop("crs_interval") or (None, None)
            row |= {"name": "".join(option.name), "regions": "; ".join(row["regions"] or ())}
            rows.append(row | {"crs_low": low, "crs_high": high, "best": option is self.best})
        return pd.DataFrame(rows)

    def _content(self) -> dict[str, Any]:
        request = self.request
        return {
            "country": countries()[request.code],
            "iso3": request.code,
            **{name: getattr(request, name) for name in ("start", "years", "draws", "seed")},
            "settings": asdict(request.settings),
            "budget": self.budget,
            "target": self.target,
            "cost_unit": self.cost_unit,
            "frontier": [option.to_dict() for option in self.frontier],
            "standard": [option.to_dict() for option in self.standard],
            "best": self.best and self.best.to_dict(),
            "reason": self.reason,
            "recheck": self.recheck and asdict(self.recheck),
            "tried": self.tried,
            "exhaustive": self.is_exhaustive,
            **self.inputs.account.to_dict(),
        }
