"""Measures over a grid of parameter values."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rubella.analysis.cycles import attractors
from rubella.analysis.sweeps.measures import ATTRACTOR, ERROR, TOLERANCE, WARNING, Measures
from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.base.files import StrPath, check_output
from rubella.base.messages import say
from rubella.base.results import Progress, Result, no_progress
from rubella.jobs.running import finished
from rubella.jobs.tables import Columns, rows_unless_written, write_table
from rubella.model.doubts import doubts
from rubella.model.loading import ModelLike, load
from rubella.model.model import Model
from rubella.model.writer import write_model

SET_LIMIT = 10_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep(Result):
    model: Model
    axes: Mapping[str, Array]
    measures: tuple[str, ...]
    table: pd.DataFrame
    """A row per set, the last parameter changing fastest. `error` is there if a set failed."""
    out: str | None = None

    @property
    def failed(self) -> int:
        return int((self.table[ERROR] != "").sum()) if ERROR in self.table else 0

    def _content(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            "sets": len(self.table),
            "failed": self.failed,
            "out": self.out,
            "rows": rows_unless_written(self.table, self.out),
        }


@dataclass(frozen=True, eq=False)
class SweepJob:
    measures: Measures
    axes: Mapping[str, Array]
    is_grid: bool = True
    """If not, the axes are of one length, and each position is one set."""
    texts = (ERROR, ATTRACTOR, WARNING)

    @property
    def count(self) -> int:
        lengths = [len(values) for values in self.axes.values()]
        return math.prod(lengths) if self.is_grid else lengths[0]

    @property
    def size(self) -> int:
        """Sets in a chunk: enough to hide its overhead, few enough to share among cores."""
        is_slow = bool({"period", "lyapunov"} & set(self.measures.names))
        most = max(8, (1024 if is_slow else 32_768) // len(self.measures.model.states) // 8 * 8)
        least = 8 if self.count < 1024 else 128
        return min(max(self.count // 512 * 8, least), most)

    @property
    def chunks(self) -> int:
        return -(-self.count // self.size)

    def recipe(self) -> dict[str, Any]:
        measures = self.measures
        return {
            "command": "sweep",
            "model": write_model(measures.model),
            "varied": list(self.axes),
            **{f"values of {name}": values for name, values in self.axes.items()},
            "measures": measures.names,
            "until": measures.until,
            "after": measures.after,
            "tolerance": measures.tolerance,
            "sets per chunk": self.size,
        }

    def __call__(self, index: int) -> Columns:
        rows = np.arange(index * self.size, min((index + 1) * self.size, self.count))
        shape = [len(values) for values in self.axes.values()]
        places = np.unravel_index(rows, shape) if self.is_grid else [rows] * len(shape)
        values = {
            name: axis[at] for (name, axis), at in zip(self.axes.items(), places, strict=True)
        }
        return values | self.measures(values)


def sweep(
    model: ModelLike,
    vary: Mapping[str, Sequence[float] | Array],
    measures: Sequence[str],
    *,
    until: float | None = None,
    after: float = 0.0,
    tolerance: float = TOLERANCE,
    out: StrPath | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Sweep:
    """Measure every combination of the values in `vary`.

    Means and extremes are over the time from `after` to `until`. With `out`, a .csv or .parquet
    file, finished chunks are kept on disk, and the same call resumes after an interruption.
    """
    model = load(model)
    axes = {model.settable(name): _axis(model, name, values) for name, values in vary.items()}
    if not axes or len(axes) < len(vary):
        raise InputError("vary one or more parameters, each once")
    job = SweepJob(Measures.checked(model, measures, until, after, tolerance), axes)
    check_sets(job.count)
    if clash := set(axes) & {*job.measures.names, *job.texts}:
        raise InputError(f"'{clash.pop()}' is also the name of a column", "Rename the parameter.")
    if out is not None:
        check_output(out, model.paths)
    with finished(job, out=out, threads=threads, scheduler=scheduler, progress=progress) as columns:
        warnings = sweep_warnings(model, columns)
        if not columns[ERROR].any():
            del columns[ERROR]
        table = pd.DataFrame(columns, copy=False)
        if out is not None:
            out = write_table(out, table)
    return Sweep(
        model=model,
        axes=axes,
        measures=job.measures.names,
        table=table,
        out=None if out is None else str(out),
        warnings=warnings,
    )


def check_sets(count: int) -> None:
    if count > SET_LIMIT:
        raise InputError(f"{count:,} sets is over the limit of {SET_LIMIT:,}", "Ask for fewer.")


def _axis(model: Model, name: str, values: Sequence[float] | Array) -> Array:
    name = model.settable(name)
    try:
        axis = np.array(values, dtype=float).ravel()
    except (TypeError, ValueError):
        axis = np.empty(0)
    if not len(axis) or not np.isfinite(axis).all():
        raise InputError(f"the values of {name} must be a list of finite numbers")
    for value in (axis.min(), axis.max()):
        model.bounds(name).check(name, value)
    return axis


def sweep_warnings(model: Model, columns: Columns) -> tuple[str, ...]:
    """What a reader of the table must know. Takes the column of warnings out."""
    warnings = [*doubts(model), *sorted(set(columns.pop(WARNING)) - {""})]
    if len(causes := columns[ERROR][columns[ERROR] != ""]):
        warnings.append(
            say(
                "{count} of {total} sets failed. The first: {cause}",
                count=len(causes),
                total=len(columns[ERROR]),
                cause=causes[0],
            )
        )
    if unsure := int(np.sum(columns.get(ATTRACTOR) == attractors.UNDETERMINED)):
        warnings.append(
            say("In {count} sets the run was too short to tell what it settles on.", count=unsure)
        )
    return tuple(warnings)
