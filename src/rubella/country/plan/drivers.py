"""How far each uncertain setting moves the burden, with all the others as stated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from rubella.country.plan.place import Place
from rubella.country.plan.request import Request
from rubella.country.vaccination.programme import Programme
from rubella.jobs.threads import in_threads


@dataclass(frozen=True)
class Driver:
    setting: str
    low: float
    high: float
    """The burden over the horizon at the low and at the high end of the setting's range."""


def drivers(
    request: Request,
    place: Place,
    strategies: Mapping[str, Programme],
    threads: int | None,
) -> dict[str, tuple[Driver, ...]]:
    """For each strategy, with the largest swing first."""
    placed = {name: place.placed(programme) for name, programme in strategies.items()}

    def burdens(change: dict[str, float]) -> dict[str, float]:
        settings = replace(request.settings, **change)  # type: ignore[arg-type]
        past = place.past(place.in_longer_steps(settings)).end
        return {n: float(past.run(p, request.years).burden.sum()) for n, p in placed.items()}

    varied = [name for name, (low, high) in request.ranges.items() if low < high]
    changes = [{name: end} for name in varied for end in request.ranges[name]]
    ends = list(in_threads(burdens, changes, threads))
    found = {}
    for strategy in strategies:
        pairs = zip(varied, ends[::2], ends[1::2], strict=True)
        swings = [Driver(name, low[strategy], high[strategy]) for name, low, high in pairs]
        found[strategy] = tuple(sorted(swings, key=lambda driver: -abs(driver.high - driver.low)))
    return found
