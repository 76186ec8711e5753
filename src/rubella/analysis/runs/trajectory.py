"""One run of a model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rubella.analysis.runs.deep_troughs import InLogarithms, strains
from rubella.analysis.runs.rate_checks import CHECKED_POINTS, rate_warnings
from rubella.analysis.structure.long_run import long_run
from rubella.analysis.tools.matrices import eigenvalues
from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.base.messages import say
from rubella.base.results import Result
from rubella.engine.runs import TOLERANCE, Runs, check_tolerance
from rubella.engine.system import System
from rubella.model.loading import ModelLike, load
from rubella.model.model import Event, Model

if TYPE_CHECKING:
    from collections.abc import Sequence

    import pandas as pd

VALUE_LIMIT = 50_000_000
"""Rows times columns of one result."""
_LARGE = 32
_CHUNK = 4096


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation(Result):
    model: Model
    times: Array
    states: Array
    """One row per time, one column per compartment."""
    formulas: tuple[str, ...] = ()
    """The named formulas that its table and JSON add."""

    def column(self, name: str) -> Array:
        """A compartment or a named formula, at each time."""
        if name in self.model.initial:
            return self.states[:, self.model.compartments.index(name)]
        return self.model.outputs([self.model.output(name)], self.states, self.times)[:, 0]

    @property
    def _columns(self) -> dict[str, Array]:
        return {name: self.column(name) for name in (*self.model.compartments, *self.formulas)}

    @cached_property
    def table(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame({"t": self.times, **self._columns})

    def _content(self) -> dict[str, Any]:
        return {"t": self.times, "states": self._columns}


def trajectory(
    model: ModelLike,
    *,
    until: float | None = None,
    step: float | None = None,
    times: Sequence[float] | None = None,
    tolerance: float = TOLERANCE,
) -> Simulation:
    """One run of the differential equations."""
    model = load(model)
    grid = output_times(model, until, step, times)
    check_tolerance(tolerance)
    runs, states = _run(System.of(model), model.start, model, model.events, grid, tolerance)
    warnings, underflowed = runs.warnings, runs.underflowed[0]
    if underflowed and (followed := _through_troughs(model, grid, tolerance)) is not None:
        states = followed
    else:
        runs.require()
        if underflowed and _has_lost_a_state(model, states):
            warnings += (lost_track(),)
    return Simulation(
        model=model,
        times=grid,
        states=states,
        warnings=(*warnings, *rate_warnings(model, grid, states)),
    )


def _run(
    system: System,
    start: Array,
    model: Model,
    events: Sequence[Event],
    grid: Array,
    tolerance: float,
) -> tuple[Runs, Array]:
    runs = Runs(system, start, model.vector, tolerance=tolerance, horizon=grid[-1], events=events)
    if len(grid) <= _CHUNK:
        return runs, np.ascontiguousarray(runs.advance(grid)[0])
    states = np.full((len(grid), len(start)), np.nan)
    for first in range(0, len(grid), _CHUNK):
        states[first : first + _CHUNK] = runs.advance(grid[first : first + _CHUNK])[0]
        if runs.failed[0]:
            break
    return runs, states


def _through_troughs(model: Model, grid: Array, tolerance: float) -> Array | None:
    if not (groups := strains(model, model.start)):
        return None
    deep = InLogarithms(model, groups)
    # An error in a logarithm of 1,000 is a thousand times as large in the number.
    runs, found = _run(
        deep.system, deep.start(model.start), model, deep.events, grid, max(tolerance / 1000, 1e-14)
    )
    return None if runs.failed[0] else deep.states(found)


def _has_lost_a_state(model: Model, states: Array) -> bool:
    """Whether any compartment could grow back from nearly nothing at some time of the run."""
    matrices = System.of(model).linearize(
        states[:: -(-len(states) // CHECKED_POINTS)], model.vector
    )[1]
    return bool((eigenvalues(matrices).real > 0)[1:].any())


def lost_track() -> str:
    return say(
        "A compartment fell below 1e-260, where the run loses track of it, so a later return may be missing or mistimed."
    )


def positive(value: float, name: str) -> float:
    if not 0 < value < math.inf:
        raise InputError(f"{name} = {value:g} is out of range", "Give a finite number above zero.")
    return float(value)


def output_times(
    model: Model, until: float | None, step: float | None, times: Sequence[float] | None = None
) -> Array:
    if times is not None:
        grid = np.asarray(times, dtype=float).ravel()
        if until is not None or step is not None:
            raise InputError("give either times, or until and step")
        if not (
            len(grid) and 0 <= grid[0] <= grid[-1] < math.inf and (grid[1:] >= grid[:-1]).all()
        ):
            raise InputError("the output times must be finite, rising, and zero or more")
        return grid
    end = default_horizon(model) if until is None else positive(until, "until")
    if step is None:
        period = _period(model)
        seasons = 0 if period is None else end / model.evaluate([period])[0]
        count = np.clip(1000 * math.ceil(seasons / 25), 1000, 20_000)
        return np.append(end * np.arange(count) / count, end)
    count = end / positive(step, "step")
    if count * (len(model.states) + 1) > VALUE_LIMIT:
        raise InputError(
            f"{count:.3g} output times is over the limit of {VALUE_LIMIT:,} values",
            "Give a longer step.",
        )
    grid = np.round(np.arange(math.ceil(count - 1e-9)) * step, 12 - math.floor(math.log10(step)))
    return np.append(grid, end)


def _period(model: Model) -> Any:
    return long_run(model).period if model.depends_on_time or model.events else None


def default_horizon(model: Model) -> float:
    """The file's `until`, or a round time by which the run has shown what it does."""
    if model.until:
        return model.until
    if (period := _period(model)) is not None:
        return 50 * float(model.evaluate([period])[0])
    system = System.of(model)
    rates = np.abs(
        np.nan_to_num(system.linearize(model.start, model.vector)[1], posinf=0, neginf=0)
    )
    longest = 1e5 if len(model.states) <= _LARGE else 2e4
    times = np.geomspace(1, longest, 101) / (np.diagonal(rates).max() or rates.max() or 1.0)
    states = Runs(system, model.start, model.vector, tolerance=1e-6).advance(times)[0]
    states = np.vstack([model.start, states[np.isfinite(states).all(axis=1)]])
    moving = np.abs(states - states[-1]) > 0.02 * np.ptp(states, axis=0)
    # Counters and cycles never settle, so they do not set the horizon.
    settles = ~moving[-4:].any(axis=0) & (np.ptp(states, axis=0) > 0)
    last = np.flatnonzero(moving[:, settles].any(axis=1))
    end = (
        1.2 * times[last[-1]]
        if len(last) and len(states) > len(times)
        else times[min(50, len(states) // 2)]
    )
    power = 10.0 ** math.floor(math.log10(end))
    return float(
        next(nice for nice in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if nice * power >= end) * power
    )
