"""Uneven coverage: eight groups of people, from the worst covered to the best."""

from __future__ import annotations

import numpy as np
from scipy import special

from rubella.base.arrays import Array

SIZES = np.array([1, 2, 4, 8, 15, 20, 25, 25]) / 100
"""Small at the low end, because that is where rubella persists."""
_EDGES = np.append(0, SIZES.cumsum()).round(12)
SCORES = -np.diff(np.exp(-(special.ndtri(_EDGES) ** 2) / 2)) / np.sqrt(2 * np.pi) / SIZES
"""The mean of a standard normal variable over each group's slice."""
WORST_TENTH = np.diff(np.minimum(_EDGES, 0.1)) / 0.1
"""Each group's share of the worst-covered tenth of the people."""


def coverage_by_group(national: Array, spread: float) -> Array:
    """As [national coverage, group]. Log-odds differ by `spread` a score, and the mean is kept."""
    coverage = np.repeat(national[:, None], len(SIZES), axis=1)
    if spread and (partial := (national > 0) & (national < 1)).any():
        wanted = national[partial]
        middle = special.logit(wanted)
        for _ in range(100):  # Newton's method; on the log-odds scale the mean is nearly straight
            shares = special.expit(middle[:, None] + spread * SCORES)
            missed = special.expit(-middle[:, None] - spread * SCORES)
            mean, rest = shares @ SIZES, missed @ SIZES
            error = np.log(mean / rest) - special.logit(wanted)
            if np.abs(error).max() < 1e-13:
                break
            middle -= np.clip(error * mean * rest / ((shares * missed) @ SIZES), -2, 2)
        coverage[partial] = shares
    return coverage
