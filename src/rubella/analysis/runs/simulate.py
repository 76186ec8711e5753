"""The public `simulate` function."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rubella.analysis.runs.trajectory import Simulation, output_times, trajectory
from rubella.base.errors import InputError
from rubella.base.files import StrPath, check_output
from rubella.base.results import Progress, no_progress
from rubella.engine.runs import TOLERANCE
from rubella.jobs.tables import table_suffix, write_table
from rubella.model.loading import ModelLike, load

if TYPE_CHECKING:
    from rubella.analysis.runs.ensemble import Ensemble

RUNS = 100


def simulate(
    model: ModelLike,
    *,
    until: float | None = None,
    step: float | None = None,
    times: Sequence[float] | None = None,
    tolerance: float = TOLERANCE,
    stochastic: bool = False,
    runs: int | None = None,
    seed: int = 0,
    population: float | None = None,
    method: str | None = None,
    show: Sequence[str] = (),
    out: StrPath | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Simulation | Ensemble:
    """Run a model from t = 0, with output every `step` up to `until`, or at `times`.

    `stochastic` makes many runs in whole people. `method` is exact or tau-leaping; by default the
    number of events decides. `out` is a .csv or .parquet file; interrupted runs resume from it.
    Any named formulas in `show` get columns of their own.
    """
    model = load(model)
    shown = map(model.output, [show] if isinstance(show, str) else show)
    formulas = tuple(name for name in dict.fromkeys(shown) if name in model.definitions)
    if out is not None:
        table_suffix(check_output(out, model.paths))
    if not stochastic:
        if any(option is not None for option in (runs, population, method, scheduler)):
            raise InputError(
                "runs, population, method and scheduler are for stochastic runs",
                "Add --stochastic.",
            )
        run = trajectory(model, until=until, step=step, times=times, tolerance=tolerance)
        run = replace(run, formulas=formulas) if formulas else run
        if out is not None:
            write_table(out, run.table)
        return run
    from rubella.analysis.runs.ensemble import ensemble

    grid = output_times(model, until, step, times)
    if step is None and times is None:
        grid = np.array([float(f"{t:.12g}") for t in grid[::5]])
    return ensemble(
        model,
        grid,
        RUNS if runs is None else runs,
        seed,
        population,
        method,
        out,
        threads,
        scheduler,
        progress,
        formulas,
    )
