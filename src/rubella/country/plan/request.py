"""Everything that a plan is asked to do, checked and ready to run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from rubella.base.files import StrPath
from rubella.country.plan.draws import Ranges
from rubella.country.plan.file_search import SearchLimits
from rubella.country.sources.reported_cases import Reported
from rubella.country.sources.saved.rows import SavedRows
from rubella.country.transmission.settings import Settings
from rubella.country.vaccination.history import History
from rubella.country.vaccination.introductions import Introduction
from rubella.country.vaccination.programme import FIRST_DOSE_AGE, Programme
from rubella.country.vaccination.strategies import built_in, routine
from rubella.tables.grid import Source, path_of
from rubella.tables.reading import Reading

NONE, CURRENT, ROUTINE = "none", "current", "routine"
START, HORIZON, COVERAGE, DRAWS = 2025, 30, 0.9, 100
DRAW_LIMIT, STRATEGY_LIMIT = 10_000, 50
DATA_KINDS = (
    "fertility",
    "population",
    "contacts",
    "serology",
    "coverage",
    "cases",
    "regions",
    "links",
    "map",
)
SEVERAL_FILES = ("coverage", "cases", "regions")


@dataclass(frozen=True)
class Costs:
    routine_dose: float
    campaign_dose: float
    currency: str
    raised_dose: float | None = None
    """The price of each childhood dose that takes coverage above `raised_above`."""
    raised_above: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Request:
    code: str
    name: str
    start: int
    years: int
    settings: Settings
    ranges: Ranges
    history: History
    history_was_dropped: bool
    reported: Reported
    compare: tuple[str, ...]
    """The built-in strategies to run."""
    own: Mapping[str, Programme]
    keeping: frozenset[str]
    """Those of its own strategies that add to the current programme."""
    target_coverage: float
    routine: float | None
    costs: Costs | None
    search: SearchLimits
    draws: int
    seed: int
    data: Mapping[str, tuple[tuple[Source, ...], Reading]]
    survey_year: int | None
    notes: tuple[str, ...]
    outdated: tuple[str, ...]
    """The warning for a file of an old format."""
    introduction: Introduction
    saved: tuple[SavedRows, ...]
    """The saved data that it may use. It goes with the request, since a cluster's workers have none."""
    path: Path | None = None
    is_one_of_many: bool = False

    @property
    def last_year(self) -> int:
        return self.start + self.years - 1

    @property
    def data_paths(self) -> list[StrPath]:
        return [path for sources, _ in self.data.values() for path in map(path_of, sources) if path]

    @property
    def paths(self) -> tuple[StrPath | None, ...]:
        """All the files that it reads."""
        return (self.path, *self.data_paths)

    @cached_property
    def strategies(self) -> dict[str, Programme]:
        known = {CURRENT: self.history.programme, **built_in(self.start, self.target_coverage)}
        chosen = {NONE: Programme(), **{name: known[name] for name in self.compare}}
        if self.routine is not None:
            chosen[ROUTINE] = Programme(routine(self.start, self.routine, FIRST_DOSE_AGE))
        return chosen | {
            name: own.after(self.history.programme) if name in self.keeping else own
            for name, own in self.own.items()
        }
