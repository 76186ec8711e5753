"""The stroboscopic orbit diagram: where runs from several starts are, once every period."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from rubella.analysis.bifurcation.branch_equations import Curve
from rubella.analysis.tools.time_limit import Budget
from rubella.base.arrays import Array
from rubella.engine.runs import Runs
from rubella.jobs.threads import in_threads

VALUES, STARTS, SKIPPED, KEPT = 240, 8, 600, 24


@dataclass(frozen=True, eq=False)
class Strobe:
    values: Array
    states: Array
    """As [value, start, period, compartment]. The first start is the model's own."""

    @property
    def is_whole(self) -> bool:
        return len(self.values) == VALUES


def strobe(curve: Curve, budget: Budget) -> Strobe:
    # Coarse to fine, so that a diagram that runs out of time still spans the range.
    shares = np.linspace(0, 1, VALUES)[sorted(range(VALUES), key=lambda i: f"{i:08b}"[::-1])]
    generator = np.random.default_rng(7)
    phases = np.sort(generator.uniform(0, 3, STARTS - 1))
    depths = 10 ** -generator.uniform(0, 3, (STARTS - 1, 1))

    def settle(share: float) -> Array:
        vectors = curve.vectors(share)
        unit, start = (
            curve.run.periods(vectors),
            curve.model.starts(vectors)[0, curve.structure.core],
        )
        # States from mid-season, with fewer infected, keep the totals but lie in other basins.
        others = Runs(curve.system, start, vectors, unit=unit, tolerance=1e-6).advance(phases)[0]
        others = np.where(curve.spreading, others * depths, others)
        starts = np.vstack([start, curve.totals.lift(others[:, curve.totals.free], start)])
        runs = Runs(curve.system, starts, vectors, unit=unit, tolerance=1e-7)
        return runs.advance(SKIPPED + np.arange(float(KEPT)))

    found = []
    with closing(in_threads(settle, shares)) as results:
        for states in results:
            found.append(states)
            if budget.check():
                break
    order = np.argsort(shares[: len(found)])
    return Strobe(np.array([curve.value(share) for share in shares[order]]), np.array(found)[order])
