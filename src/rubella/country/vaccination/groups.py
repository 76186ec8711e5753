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


def worst_tenth(sizes: Array, standing: Array, spread: float) -> Array:
    """Each group's share of the worst-covered tenth of the people, as [region, group]."""
    people = (sizes[:, None] * SIZES / sizes.sum()).ravel()
    _, rank = np.unique((standing[:, None] + spread * SCORES).round(9), return_inverse=True)
    tied = np.bincount(rank.ravel(), people)
    within = np.diff(np.minimum(np.append(0, tied.cumsum()), 0.1)) / 0.1 / tied
    return (people * within[rank.ravel()]).reshape(len(sizes), -1)


def coverage_by_group(national: Array, spread: float) -> Array:
    """As [national coverage, group]. Log-odds differ by `spread` a score, and the mean is kept."""
    return with_mean(national, spread * SCORES, SIZES)


def with_mean(national: Array, distances: Array, sizes: Array) -> Array:
    """As [national coverage, part]: coverages so far apart in log-odds, with the national mean."""
    coverage = np.repeat(national[:, None], len(sizes), axis=1)
    if np.ptp(distances) and (partial := (national > 0) & (national < 1)).any():
        wanted = national[partial]
        middle = special.logit(wanted)
        for _ in range(100):  # Newton's method; on the log-odds scale the mean is nearly straight
            shares = special.expit(middle[:, None] + distances)
            missed = special.expit(-middle[:, None] - distances)
            mean, rest = shares @ sizes, missed @ sizes
            error = np.log(mean / rest) - special.logit(wanted)
            if np.abs(error).max() < 1e-13:
                break
            middle -= np.clip(error * mean * rest / ((shares * missed) @ sizes), -2, 2)
        coverage[partial] = shares
    return coverage
