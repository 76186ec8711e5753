"""The bifurcation diagram of a model in one parameter."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rubella.analysis.bifurcation import continuation as kinds
from rubella.analysis.bifurcation.branch_equations import Curve
from rubella.analysis.bifurcation.branch_search import (
    BUDGET,
    Branches,
    Found,
    curve_for,
    has_simple_disease_free_branch,
)
from rubella.analysis.bifurcation.continuation import Path
from rubella.analysis.bifurcation.hopf_cycles import CycleSearch, direction, extremes
from rubella.analysis.bifurcation.orbit_diagram import Strobe, strobe
from rubella.analysis.equilibria.stability import DISEASE_FREE, ENDEMIC
from rubella.analysis.r0.crossings import crossings, search_grid
from rubella.analysis.r0.number import reproduction
from rubella.analysis.runs.trajectory import positive
from rubella.analysis.structure.long_run import long_run
from rubella.analysis.structure.roles import structure_of
from rubella.analysis.tools.time_limit import Budget
from rubella.base.arrays import Array
from rubella.base.messages import say
from rubella.base.results import Progress, Result, no_progress, unique
from rubella.engine.runs import Runs
from rubella.model.loading import ModelLike, load
from rubella.model.model import Model

if TYPE_CHECKING:
    import pandas as pd

CYCLE = "cycle"


@dataclass(frozen=True, eq=False)
class BifurcationPoint:
    kind: str
    value: float
    state: Mapping[str, float]
    cycles: int | None
    """Under seasons, the forcing periods in the orbit on which the point lies."""
    direction: str | None = None
    """At a transcritical point, forward or backward. At a Hopf point, supercritical or subcritical."""
    a: float | None = None
    b: float | None = None
    new_period: float | None = None
    """At a Hopf or torus point, the period of the oscillation that begins."""


@dataclass(frozen=True, eq=False)
class Branch:
    kind: str
    cycles: int
    values: Array
    states: Array
    """As [point, forcing period, compartment]."""
    stable: Array
    """For the stretch from each point to the next."""
    periods: Array | None = None
    """This and the next two are of a branch of cycles, whose `states` are at a peak."""
    lowest: Array | None = None
    highest: Array | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Bifurcations(Result):
    model: Model
    parameter: str
    range: tuple[float, float]
    compartments: tuple[str, ...]
    points: tuple[BifurcationPoint, ...]
    branches: tuple[Branch, ...]
    strobe: Strobe | None

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each point of each branch."""
        import pandas as pd

        rows = [
            (number, branch.kind, branch.cycles, bool(stable), value, *states[0])
            for number, branch in enumerate(self.branches, start=1)
            for value, states, stable in zip(
                branch.values, branch.states, branch.stable, strict=True
            )
        ]
        columns = ["branch", "kind", "cycles", "stable", self.parameter, *self.compartments]
        table = pd.DataFrame(rows, columns=columns)
        for number, branch in enumerate(self.branches, start=1):
            if branch.periods is not None:
                ranges = {
                    f"{end}:{n}": v
                    for end, by in self._ranges(branch).items()
                    for n, v in by.items()
                }
                for name, values in {"period": branch.periods, **ranges}.items():
                    table.loc[table["branch"] == number, name] = values
        return table

    def _ranges(self, branch: Branch) -> dict[str, Any]:
        ends = {"lowest": branch.lowest, "highest": branch.highest}
        return {
            k: dict(zip(self.compartments, v.T, strict=True))
            for k, v in ends.items()
            if v is not None
        }

    def levels(self, name: str, states: Array, values: Array | float) -> Array:
        """A compartment or named formula at these states, whose first axis goes with `values`."""
        if name in self.compartments:
            return states[..., self.compartments.index(name)]
        whole = np.full((*states.shape[:-1], len(self.model.states)), np.nan)
        whole[..., [self.model.compartments.index(n) for n in self.compartments]] = states
        values = np.reshape(values, np.shape(values) + (1,) * (states.ndim - 1 - np.ndim(values)))
        return self.model.outputs([name], whole, 0.0, self.model.vectors({self.parameter: values}))[
            ..., 0
        ]

    def range_over(self, branch: Branch, name: str) -> Array:
        """Over each of a branch's cycles, as [cycle, lowest or highest]. A formula is sampled."""
        assert branch.periods is not None
        if name in self.compartments:
            return np.column_stack([ends[name] for ends in self._ranges(branch).values()])
        system, vectors = structure_of(long_run(self.model).model).system, self.model.vectors({self.parameter: branch.values})  # fmt: skip
        path = Runs(system, branch.states[:, 0], vectors, unit=branch.periods).advance(
            np.linspace(0, 1, 1000)
        )
        levels = self.levels(name, path, branch.values)
        return np.column_stack([levels.min(axis=1), levels.max(axis=1)])

    def _content(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            "parameter": self.parameter,
            "range": self.range,
            "points": [vars(point) for point in self.points],
            "branches": [
                vars(branch)
                | {"states": dict(zip(self.compartments, branch.states[:, 0].T, strict=True))}
                | self._ranges(branch)
                for branch in self.branches
            ],
        }


def bifurcate(
    model: ModelLike,
    parameter: str,
    low: float,
    high: float,
    *,
    orbit_diagram: bool = True,
    budget: float = BUDGET,
    progress: Progress = no_progress,
) -> Bifurcations:
    """Follow equilibria and the cycles born from them, or forced periodic orbits, as `parameter` goes from `low` to `high`.

    After `budget` seconds the search returns what it has, with a warning. The orbit diagram has as long again.
    """
    model = load(model)
    name = model.parameter(parameter)
    low, high = (high, low) if high < low else (low, high)
    model.check_range(name, low, high)
    curve = curve_for(model, name, low, high)
    search, branches = Branches(curve, Budget(positive(budget, "budget"), progress)), []
    if has_simple_disease_free_branch(curve):
        generic = curve.run.original
        grid = np.union1d(search_grid(generic, name, low, high), _even_values(curve))
        roots = [value for value, _ in crossings(generic, generic.vector[None], name, grid)[0][0]]
        branches.append(_disease_free_branch(curve, roots))
        for value in roots:
            if search.leave_disease_free(value) is None:
                search.warnings.append(_degenerate(name, value))
    search.search()
    cycles = list(_cycle_branches(search))
    search.warnings += search.shortfalls
    search.warnings += reproduction(model).warnings if model.infected else []
    branches += [_branch(curve, path) for path in search.paths if len(path.points) > 1] + cycles
    points = sorted((_describe(curve, found) for found in search.points), key=lambda p: p.value)
    if not branches:
        search.warnings.append(say("No isolated equilibrium or orbit was found in this range."))
    if curve.forced:
        search.warnings.append(
            say(
                "Only orbits that repeat with the forcing, and their doublings, are followed. "
                "Other attractors show in the orbit diagram."
            )
        )
    samples = None
    if curve.forced and orbit_diagram:
        samples = strobe(curve, Budget(budget, lambda *_: progress(99, 100)))
        if not samples.is_whole:
            search.warnings.append(
                say(
                    "The orbit diagram ran out of time, and has only {count} values.",
                    count=len(samples.values),
                )
            )
    progress(100, 100)
    return Bifurcations(
        model=model,
        parameter=name,
        range=(low, high),
        compartments=tuple(curve.names),
        points=tuple(points),
        branches=tuple(branches),
        strobe=samples,
        warnings=unique([*curve.run.notes, *search.warnings]),
    )


def _degenerate(name: str, value: float) -> str:
    return say(
        "R0 is 1 at {name} = {value:.6g}, but the point is degenerate, as in a closed population, "
        "so it is neither forward nor backward.",
        name=name,
        value=value,
    )


def _even_values(curve: Curve) -> Array:
    return np.clip([curve.value(share) for share in np.linspace(0, 1, 201)], curve.low, curve.high)


def _disease_free_branch(curve: Curve, roots: list[float]) -> Branch:
    model, values = curve.run.original, np.union1d(_even_values(curve), roots)
    number = reproduction(model, model.vectors({curve.name: values}))
    exists = np.isfinite(number.r0) & (number.settled | ~number.settled.any())
    states = np.where(exists[:, None], number.states[:, curve.structure.core], np.nan)
    stable = number.r0 + np.append(number.r0[1:], number.r0[-1]) < 2
    return Branch(DISEASE_FREE, 1, values, states[:, None], stable)


def _branch(curve: Curve, path: Path) -> Branch:
    points, special = path.points, {event.point for event in path.events}
    beside = [
        b if a in special else a for a, b in zip(points, [*points[1:], points[-1]], strict=True)
    ]
    infected = points[0].state[curve.spreading].any() or not curve.model.infected
    return Branch(
        kind=ENDEMIC if infected else DISEASE_FREE,
        cycles=points[0].cycles,
        values=np.array([curve.value(point.share) for point in points]),
        states=np.array([curve.visits(point) for point in points]),
        stable=np.array([curve.unstable(point) == 0 and not path.is_a_line for point in beside]),
    )


def _cycle_branches(search: Branches) -> Iterator[Branch]:
    curve = search.curve
    waiting = [found.event.point for found in search.points if found.event.kind == kinds.HOPF]
    while waiting:
        path = CycleSearch(curve, waiting.pop(0)).follow(waiting, search.budget)
        cycles = path.cycles
        if path.ends_at:
            waiting.remove(path.ends_at)
            cycles.append(CycleSearch(curve, path.ends_at).first)
        end = {"name": curve.name, "value": curve.value(cycles[-1].point.share)}
        if path.is_lost and path.is_lengthening:
            search.warnings.append(
                say(
                    "Near {name} = {value:.4g} the cycles' period rises steeply, as it does where they meet a saddle and end. They were followed no further.",
                    **end,
                )
            )
        elif path.is_lost:
            search.warnings.append(
                say("The cycles could not be followed past {name} = {value:.6g}.", **end)
            )
        if len(cycles) > 1:
            # At a Hopf point itself a multiplier is 1, so its neighbour speaks for it.
            growth = [cycle.growth for cycle in cycles]
            growth[0], growth[-1] = growth[1], growth[-2] if path.ends_at else growth[-1]
            lowest, highest = extremes(curve, cycles).transpose(2, 0, 1)
            yield Branch(
                kind=CYCLE,
                cycles=1,
                values=np.array([curve.value(cycle.point.share) for cycle in cycles]),
                states=np.array([cycle.point.state[None] for cycle in cycles]),
                stable=np.array(growth) < 1,
                periods=np.array([cycle.period for cycle in cycles]),
                lowest=lowest,
                highest=highest,
            )


def _describe(curve: Curve, found: Found) -> BifurcationPoint:
    event, point, details = found.event, found.event.point, dict[str, Any]()
    if found.invasion:
        details = {key: getattr(found.invasion, key) for key in ("direction", "a", "b")}
    elif event.kind == kinds.HOPF:
        details = {
            "new_period": 2 * math.pi / abs(event.critical.imag),
            "direction": direction(curve, point),
        }
    elif event.kind == kinds.TORUS:
        length = float(curve.run.periods(curve.vectors(point.share))[0]) * point.cycles
        details = {"new_period": 2 * math.pi * length / abs(float(np.angle(event.critical)))}
    return BifurcationPoint(
        kind=event.kind,
        value=curve.value(point.share),
        state=dict(zip(curve.names, map(float, point.state), strict=True)),
        cycles=point.cycles if curve.forced else None,
        **details,
    )
