"""Many stochastic runs of a model, and what they show."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from rubella.analysis.runs.rate_checks import rate_warnings
from rubella.analysis.runs.trajectory import VALUE_LIMIT
from rubella.analysis.runs.whole_people import process_of, scale_to_people, whole_people
from rubella.analysis.structure.roles import structure_of
from rubella.base.arrays import Array
from rubella.base.errors import ComputationError, InputError, shorten, suggest
from rubella.base.files import StrPath
from rubella.base.messages import say
from rubella.base.results import Progress, Result, check_seed
from rubella.engine import chance
from rubella.engine.events import SAME_TIME, jumped, schedule
from rubella.engine.jumps import Process, Row, kernel
from rubella.engine.llvm import WIDTH, LoadError
from rubella.engine.runs import Runs
from rubella.engine.system import System
from rubella.jobs.running import finished
from rubella.jobs.tables import Columns, write_table
from rubella.model.functions import Absolute
from rubella.model.model import Model
from rubella.model.writer import write_model

EXACT, LEAPING = METHODS = ("exact", "tau-leaping")
LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
_MOST_EXACT_BY_CHOICE, _MOST_EXACT = 300_000, 2e9  # events in one run


@dataclass(frozen=True, kw_only=True, eq=False)
class Ensemble(Result):
    model: Model
    method: str
    seed: int
    times: Array
    table: pd.DataFrame
    """A row per run and time."""
    names: tuple[str, ...]
    """The compartments, and any named formulas that were asked for."""
    deterministic: Array
    """The differential equations from the same start, in people."""
    outbreak_sizes: Array
    """Of each run: those infected at the start, and all new infections."""
    fade_out_times: Array
    """Of each run: when first nobody was infected, or NaN."""
    minor_size: int
    """An outbreak that fades out at or under this size died out early."""
    out: str | None

    @property
    def runs(self) -> int:
        return len(self.outbreak_sizes)

    def counts(self, name: str) -> Array:
        """One compartment, as [run, time]."""
        return self.table[name].to_numpy().reshape(self.runs, -1)

    @cached_property
    def quantiles(self) -> dict[str, Array]:
        """Of each compartment, as [level, time], at 2.5, 25, 50, 75 and 97.5%."""
        return {name: np.quantile(self.counts(name), LEVELS, axis=0) for name in self.names}

    @property
    def fade_out(self) -> tuple[float, float, float]:
        """The share of runs that fade out, and the ends of its 95% interval."""
        return _share(np.isfinite(self.fade_out_times))

    @property
    def early_fade_out(self) -> tuple[float, float, float]:
        return _share(np.isfinite(self.fade_out_times) & (self.outbreak_sizes <= self.minor_size))

    def _content(self) -> dict[str, Any]:
        faded, names = (
            self.fade_out_times[np.isfinite(self.fade_out_times)],
            self.names,
        )
        content = {
            "model": self.model.name,
            **{name: getattr(self, name) for name in ("runs", "seed", "method", "out")},
            "t": self.times,
            "mean": {name: self.counts(name).mean(axis=0) for name in names},
            "levels": LEVELS,
            "quantiles": self.quantiles,
        }
        if self.model.infected:
            chances = {"fade_out": self.fade_out, "early_fade_out": self.early_fade_out}
            content |= {
                name: {"chance": share, "interval": ends}
                for name, (share, *ends) in chances.items()
            }
            content["early_fade_out"]["largest_size"] = self.minor_size
            content["fade_out"]["time_quantiles"] = (
                np.quantile(faded, LEVELS) if len(faded) else None
            )
            content["outbreak_size"] = {
                "mean": self.outbreak_sizes.mean(),
                "quantiles": np.quantile(self.outbreak_sizes, LEVELS),
            }
        return content


def _share(flags: Array) -> tuple[float, float, float]:
    """With Wilson's interval."""
    count, share, z2 = len(flags), float(flags.mean()), 1.959964**2
    reach = math.sqrt(z2 * (share * (1 - share) + z2 / (4 * count)) / count)
    low, high = ((share + z2 / (2 * count) + side * reach) / (1 + z2 / count) for side in (-1, 1))
    return share, max(low, 0.0), min(high, 1.0)


@dataclass(frozen=True, eq=False)
class EnsembleJob:
    model: Model
    process: Process
    scale: float
    start: Array
    times: Array
    runs: int
    seed: int
    method: str
    expected_events: float
    texts = ()

    @property
    def size(self) -> int:
        quick = 2e7 / (self.expected_events + 5 * len(self.times)) if self.method == EXACT else 256
        return int(np.clip(min(self.runs // 16, quick), WIDTH, 2048)) // WIDTH * WIDTH

    @property
    def chunks(self) -> int:
        return -(-self.runs // self.size)

    def recipe(self) -> dict[str, Any]:
        kept = {
            name: getattr(self, name)
            for name in ("scale", "times", "runs", "seed", "method", "size")
        }
        return {"command": "simulate", "model": write_model(self.model), **kept}

    def __call__(self, index: int) -> Columns:
        first, size, times = index * self.size, len(self.start), self.times
        count, infected = min(self.size, self.runs - first), list(self.process.infected)
        head = [
            0.0,
            0.0,
            math.inf,
            times[-1],
            1e8 + 100 * self.expected_events * (self.method == EXACT),
            *[0.0] * chance.WORDS,
        ]
        column = np.array([*head, *self.start, 0.0, *self.model.vector, self.scale])
        table = np.repeat(column[:, None], -(-count // WIDTH) * WIDTH, axis=1)
        table[Row.STREAM : Row.STATE] = chance.seeds(self.seed, first, table.shape[1])
        table[Row.FADED_AT] = math.inf if self.start[infected].sum() else np.nan
        people, system, parts = table[Row.STATE : Row.STATE + size].T, System.of(self.model), []
        for time, event in schedule(system, self.model.events, self.model.vector, times[-1]):
            before = int(np.searchsorted(times, time * (1 - SAME_TIME)))
            time = min(time, times[before])
            parts.append(self._advance(table, np.append(times[:before], time))[:-1])
            amounts = self.scale * jumped(
                system, event, people / self.scale, self.model.vector, time
            )
            people[:], times = whole_people(np.maximum(amounts, 0)), times[before:]
        states = np.concatenate([*parts, self._advance(table, times)])[..., :count]
        if (failed := table[Row.FAILED, :count]).any():
            run = int(np.argmax(failed))
            raise ComputationError(
                f"run {first + run + 1} failed at t = {table[Row.TIME, run]:.6g}: a rate is not finite, or the "
                "population grows without bound; look for a division by an empty compartment"
            )
        names = [state.name for state in self.process.states]
        return {
            "run": np.repeat(first + 1 + np.arange(count), len(self.times)),
            "t": np.tile(self.times, count),
            **{
                name: states[:, i].T.astype(np.int64, order="C").ravel()
                for i, name in enumerate(names)
            },
            "#faded": np.repeat(table[Row.FADED_AT, :count], len(self.times)),
        }

    def _advance(self, table: Array, times: Array) -> Array:
        output = np.empty((len(times), len(self.process.states), table.shape[1]))
        arrays = (
            table,
            np.ascontiguousarray(times),
            output,
            np.empty(WIDTH * len(self.process.jumps)),
        )
        try:
            run = kernel(self.process, self.method == LEAPING)
        except LoadError as error:
            raise ComputationError(
                f"stochastic runs need compiled code, which cannot run here ({error})"
            ) from None
        run(*(array.ctypes.data for array in arrays), table.shape[1], len(times))
        return output


def _in_people(
    model: Model, names: tuple[str, ...], states: Array, times: Array, scale: float
) -> Array:
    """A total of compartments is in people, as they are. Any other formula keeps the model's units."""
    formulas = model.expand(map(sp.Symbol, names))
    factors = [scale if set(sp.Add.make_args(f)) <= set(model.states) else 1.0 for f in formulas]
    return model.evaluate(formulas, states, times).reshape(len(states), len(names)) * factors


def ensemble(
    model: Model,
    times: Array,
    runs: int,
    seed: int,
    population: float | None,
    method: str | None,
    out: StrPath | None,
    threads: int | None,
    scheduler: str | None,
    progress: Progress,
    formulas: tuple[str, ...] = (),
) -> Ensemble:
    _check(model, times, runs, method)
    scale, process = scale_to_people(model, population), process_of(model)
    start, infected = whole_people(scale * model.start), list(process.infected)
    path, events, infections = _deterministic(model, process, start / scale, times)
    method = method or (EXACT if scale * events <= _MOST_EXACT_BY_CHOICE else LEAPING)
    if method == EXACT and scale * events > _MOST_EXACT:
        raise InputError(
            f"{scale * events:.1g} events in a run is over the limit for exact steps",
            f"Use --method {LEAPING}.",
        )
    warnings = _warnings(model, times, path, scale * model.start, start, infected)
    job = EnsembleJob(
        model,
        process,
        scale,
        start,
        times,
        runs,
        check_seed(seed),
        method,
        float(f"{scale * events:.2g}"),
    )
    with finished(job, out=out, threads=threads, scheduler=scheduler, progress=progress) as columns:
        new, faded = (
            columns.pop(name)[len(times) - 1 :: len(times)].copy()
            for name in ("#infections", "#faded")
        )
        if formulas:
            counts = np.column_stack([columns[name] for name in model.compartments])
            values = _in_people(model, formulas, counts / scale, columns["t"], scale)
            columns |= dict(zip(formulas, values.T, strict=True))
        table = pd.DataFrame(columns, copy=False)
        if out is not None:
            out = write_table(out, table)
    people = structure_of(model).people
    cases = int(sum(start[i] for i in infected if model.compartments[i] in people))
    return Ensemble(
        model=model,
        method=method,
        seed=seed,
        times=times,
        table=table,
        names=(*model.compartments, *formulas),
        deterministic=np.hstack([scale * path, _in_people(model, formulas, path, times, scale)]),
        outbreak_sizes=new + cases,
        fade_out_times=np.where(np.isfinite(faded), faded, np.nan),
        minor_size=cases + round(0.1 * scale * min(infections, structure_of(model).population))
        if scale * infections > 50
        else cases + 5,
        out=None if out is None else str(out),
        warnings=tuple(warnings),
    )


def _check(model: Model, times: Array, runs: int, method: str | None) -> None:
    if method not in (None, *METHODS):
        raise InputError(f"unknown method '{shorten(str(method))}'", suggest(str(method), METHODS))
    if runs < 1:
        raise InputError(f"{runs} runs is out of range", "Give one or more.")
    if runs * len(times) * (len(model.states) + 2) > VALUE_LIMIT:
        raise InputError(
            f"{runs:,} runs of {len(times):,} output times is over the limit of {VALUE_LIMIT:,} values",
            "Give a longer --step, or fewer runs.",
        )
    if "run" in model.compartments:
        raise InputError("'run' is also the name of a column", "Rename the compartment.")


def _deterministic(
    model: Model, process: Process, start: Array, times: Array
) -> tuple[Array, float, float]:
    """The equations' path, and their totals of all flows and of new infections."""
    size, scale = len(start), {process.constants[-1]: 1}
    infecting = [jump.rate.xreplace(scale) for jump in process.jumps if size in jump.targets]
    system = System.of(model).extended(
        [sum(map(Absolute, rates), 0 * model.states[0]) for rates in (model.rates, infecting)]
    )
    runs = Runs(system, np.append(start, [0, 0]), model.vector, tolerance=1e-7, events=model.events)
    path = runs.advance(times)[0]
    events, infections = np.nan_to_num(path[:, size:]).max(axis=0)
    return path[:, :size], float(events), float(infections)


def _warnings(
    model: Model, times: Array, path: Array, exact: Array, start: Array, infected: list[int]
) -> list[str]:
    warnings = []
    if not (solved := np.isfinite(path[:, 0])).all():
        warnings.append(
            say(
                "The differential equations cannot be run to the end, so they are drawn only in part."
            )
        )
    if solved.any() and rate_warnings(model, times[solved], path[solved]):
        warnings.append(
            say(
                "A rate goes negative, or goes on when its compartment is empty. Stochastic runs take it as "
                "zero then, so their mean differs from the differential equations."
            )
        )
    if infected and not start[infected].sum():
        warnings.append(
            say(
                "In whole people, nobody is infected at the start. Give a larger population or start."
            )
        )
    elif (np.abs(start - exact) > 0.05 * exact).any():
        warnings.append(
            say("The start was rounded to whole people, which changes it by more than 5%.")
        )
    return warnings
