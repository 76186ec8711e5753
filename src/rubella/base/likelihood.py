"""Likelihoods and profile intervals that the fits share."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from scipy import optimize, special

from rubella.base.arrays import Array

DROP_95 = 3.841458820694124
"""The rise in deviance at the ends of a 95% interval: chi-squared with one degree of freedom."""


def binomial_deviance(positive: Array, total: Array, chance: Array) -> float:
    chance = np.clip(chance, 1e-15, 1 - 1e-15)
    terms = special.rel_entr(positive, total * chance) + special.rel_entr(
        total - positive, total * (1 - chance)
    )
    return float(2 * terms.sum())


def interval_end(
    rise: Callable[[float], float], best: float, outward: Iterable[float], drop: float = DROP_95
) -> float | None:
    """Where the profile's `rise` in deviance first passes `drop`, trying these ever further values."""
    inside = best
    for value in outward:
        if rise(value) > drop:
            return float(
                optimize.brentq(lambda x: rise(x) - drop, inside, value, xtol=1e-12, rtol=1e-8)
            )
        inside = value
    return None
