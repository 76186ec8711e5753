"""Which parameters drive a measure over whole ranges: rank correlations and Sobol indices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.stats import qmc

from rubella.analysis.sweeps.measures import TOLERANCE, Measures
from rubella.analysis.sweeps.sweep import SweepJob, check_sets, sweep_warnings
from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.base.messages import say
from rubella.base.results import Progress, Result, check_seed, no_progress
from rubella.jobs.running import finished
from rubella.model.loading import ModelLike, load
from rubella.model.model import Model

SAMPLES = 1024
_RESAMPLES = 200
_INDICES = ("prcc", "first_order", "total")


@dataclass(frozen=True, kw_only=True, eq=False)
class Sensitivity(Result):
    model: Model
    ranges: Mapping[str, tuple[float, float]]
    samples: int
    table: pd.DataFrame
    """A row per measure and parameter: prcc, first_order and total, each with a 95% interval."""

    def _content(self) -> dict[str, Any]:
        indices = self.table.to_dict("records")
        return {"model": self.model.name, "samples": self.samples, "indices": indices}


def sensitivity(
    model: ModelLike,
    vary: Mapping[str, tuple[float, float]],
    measures: Sequence[str],
    *,
    samples: int = SAMPLES,
    seed: int = 0,
    until: float | None = None,
    after: float = 0.0,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Sensitivity:
    """Global sensitivity, with each parameter uniform over its range.

    Partial rank correlations come from a Latin hypercube, and Sobol indices from Saltelli's
    design. `samples` is rounded up to a power of two; there are samples × (parameters + 3) runs.
    """
    model = load(model)
    ranges = {model.settable(name): ends for name, ends in vary.items()}
    for name, ends in ranges.items():
        model.check_range(name, *ends)
    size = len(ranges)
    if not size or samples < max(16, 2 * size):
        raise InputError(f"vary one or more parameters, with at least {max(16, 2 * size)} samples")
    samples = 1 << (samples - 1).bit_length()
    check_sets(samples * (size + 3))
    generator = np.random.default_rng(check_seed(seed))
    cube = qmc.LatinHypercube(size, rng=generator).random(samples)
    a, b = np.hsplit(qmc.Sobol(2 * size, rng=generator).random(samples), 2)
    crossed = [np.where(np.arange(size) == i, b, a) for i in range(size)]
    points = qmc.scale(np.vstack([cube, a, b, *crossed]), *np.array(list(ranges.values())).T)
    wanted = Measures.checked(model, measures, until, after, TOLERANCE)
    job = SweepJob(wanted, dict(zip(ranges, points.T, strict=True)), is_grid=False)
    with finished(
        job, out=None, threads=threads, scheduler=scheduler, progress=progress
    ) as columns:
        warnings, tables = list(sweep_warnings(model, columns)), []
    for measure in wanted.names:
        values = columns[measure].reshape(size + 3, samples)
        if not np.isfinite(values).all():
            warnings.append(
                say(
                    "{measure} is missing for some sets, so it has no Sobol indices, and its "
                    "correlations use the other sets.",
                    measure=measure,
                )
            )
        elif _is_constant(values):
            warnings.append(
                say(
                    "{measure} does not change with these parameters, so it has no indices.",
                    measure=measure,
                )
            )
        indices = np.column_stack([_prcc(cube, values[0]), _sobol(values[1:], generator)])
        names = [index + end for index in _INDICES for end in ("", "_low", "_high")]
        labels = pd.DataFrame({"measure": measure, "parameter": list(ranges)})
        tables.append(labels.join(pd.DataFrame(indices, columns=names)))
    table = pd.concat(tables, ignore_index=True)
    if (table["total_high"] - table["total_low"] > 0.3).any():
        warnings.append(say("Some Sobol indices are unsure. Take more samples."))
    return Sensitivity(
        model=model, ranges=ranges, samples=samples, table=table, warnings=tuple(warnings)
    )


def _is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-7 * np.abs(values).max())


def _prcc(points: Array, values: Array) -> Array:
    """Each partial rank correlation, with its interval from Fisher's transformation."""
    kept, size = np.isfinite(values), points.shape[1]
    if kept.sum() < size + 4 or _is_constant(values[kept]):
        return np.full((size, 3), np.nan)
    ranks = stats.rankdata(np.column_stack([points, values])[kept], axis=0)
    ranks -= ranks.mean(axis=0)
    correlations = np.zeros(size)
    for index in range(size):
        others, pair = np.delete(ranks[:, :-1], index, axis=1), ranks[:, [index, -1]]
        x, y = (pair - others @ np.linalg.lstsq(others, pair)[0]).T
        if y @ y > 1e-12 * len(y):
            correlations[index] = x @ y / np.sqrt((x @ x) * (y @ y))
    centre = np.arctanh(np.clip(correlations, -1 + 1e-15, 1 - 1e-15))
    reach = stats.norm.ppf(0.975) / np.sqrt(kept.sum() - size - 2)
    return np.column_stack([correlations, np.tanh(centre - reach), np.tanh(centre + reach)])


def _sobol(values: Array, generator: np.random.Generator) -> Array:
    """First-order and total indices, each with a bootstrap interval."""
    if not np.isfinite(values).all() or _is_constant(values):
        return np.full((len(values) - 2, 6), np.nan)

    def indices(runs: Array) -> Array:
        # SciPy fails on a single parameter, so f_B is added as a further one and then dropped.
        crossed = np.vstack([runs[2:], runs[1:2]])[:, None]
        parts = {"f_A": runs[:1].copy(), "f_B": runs[1:2].copy(), "f_AB": crossed}
        found = stats.sobol_indices(func=parts, n=runs.shape[1])
        return np.column_stack([found.first_order, found.total_order])[:-1]

    count = values.shape[1]
    again = [indices(values[:, generator.integers(count, size=count)]) for _ in range(_RESAMPLES)]
    low, high = np.quantile(again, [0.025, 0.975], axis=0)
    return np.stack([indices(values), low, high], axis=-1).reshape(-1, 6)
