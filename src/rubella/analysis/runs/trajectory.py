"""One run of a model, and the checks on its rates."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rubella.analysis.runs.deep_troughs import InLogarithms, strains
from rubella.analysis.structure.long_run import long_run
from rubella.analysis.tools.matrices import eigenvalues
from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.base.messages import say
from rubella.base.results import Result
from rubella.engine.runs import TOLERANCE, Runs, check_tolerance
from rubella.engine.system import System
from rubella.model.doubts import doubts
from rubella.model.loading import ModelLike, load
from rubella.model.model import Event, Model

if TYPE_CHECKING:
    from collections.abc import Sequence

    import pandas as pd

VALUE_LIMIT = 50_000_000
"""Rows times columns of one result."""
_LARGE = 32
_CHUNK = 4096
_CHECKED_POINTS = 400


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
    warnings = runs.warnings
    if runs.underflowed[0] and (followed := _through_troughs(model, grid, tolerance)) is not None:
        states = followed
    else:
        runs.require()
        warnings += (lost_track(),) * bool(runs.underflowed[0] and _has_lost_a_state(model, states))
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
        states[:: -(-len(states) // _CHECKED_POINTS)], model.vector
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
        if not len(grid) or not np.isfinite(grid).all() or grid[0] < 0 or (np.diff(grid) < 0).any():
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


def rate_warnings(model: Model, times: Array, states: Array) -> list[str]:
    """Negative rates, and flows that keep draining an empty compartment."""
    warnings = list(doubts(model))
    scale = np.abs(states).max(axis=0)
    for name, column, size in zip(model.compartments, states.T, scale, strict=True):
        if (below := column < -1e-9 * size).any():
            warnings.append(
                say(
                    "{name} falls below zero by t = {time:.4g}.",
                    name=name,
                    time=times[np.argmax(below)],
                )
            )
    picks = np.unique(np.linspace(0, len(times) - 1, _CHECKED_POINTS).astype(int))
    states, times = np.maximum(states[picks], 0), times[picks]
    if model.depends_on_time:  # output times may all fall in one season
        times = np.random.default_rng(5).uniform(np.append(0, times[:-1]), times)
    rates = model.evaluate(model.rates, states, times)
    for index in np.flatnonzero((rates < -1e-9 * np.abs(rates).max(axis=0)).any(axis=0)):
        warnings.append(
            _negative_rate(
                model, int(index), states.mean(axis=0), times[np.argmax(rates[:, index] < 0)]
            )
        )
    for flow, rate, usual in zip(model.flows, model.rates, rates.T, strict=True):
        if flow.source and not any(
            factor.is_Symbol and factor.name == flow.source for factor in rate.args
        ):
            # Just under zero, as step(I) is still on at zero itself.
            emptied = np.where(np.array(model.compartments) == flow.source, -1e-300, states)
            if (model.evaluate([rate], emptied, times) > 1e-9 * np.abs(usual).max()).any():
                warnings.append(
                    say(
                        "The flow {flow} goes on when {name} is empty, so it can push {name} below zero.",
                        flow=flow.arrow,
                        name=flow.source,
                    )
                )
    return warnings


def _negative_rate(model: Model, index: int, state: Array, time: float) -> str:
    arrow, run = model.flows[index].arrow, long_run(model)
    if run.period is not None:
        phases = (np.arange(5000) + 0.5) / 5000 * run.periods(model.vector)
        share = float((model.evaluate([run.model.rates[index]], state, phases) < 0).mean())
        if 0 < share < 1:
            return say(
                "The rate of {flow} is negative for {share:.0%} of each period. It is run as written.",
                flow=arrow,
                share=share,
            )
    return say(
        "The rate of {flow} is negative near t = {time:.3g}. It is run as written.",
        flow=arrow,
        time=time,
    )
