"""Seeded draws of the uncertain settings, and intervals rounded to what the draws support."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from rubella.base.arrays import Array
from rubella.base.messages import say
from rubella.country.transmission.settings import LIMITS, SHARES, Settings

Ranges = Mapping[str, tuple[float, float]]
_Z = special.ndtri(0.975)
_DRAW_COLUMNS = {
    "r0": 0,
    "infant_efficacy": 1,
    "efficacy": 1,
    "crs_risk": 2,
    "spread": 3,
    "link": 4,
}


def draw_settings(settings: Settings, ranges: Ranges, count: int, seed: int) -> list[Settings]:
    """A Latin hypercube. Each setting has its value as the median and its range as the 95% interval.

    Each half is normal on the log scale for R0 and the spread, and on the log-odds scale for shares.
    The two efficacies move together.
    """
    generator = np.random.default_rng(seed)
    strata = np.column_stack([generator.permutation(count) for _ in set(_DRAW_COLUMNS.values())])
    normal = special.ndtri((strata + 0.5) / max(count, 1)) / _Z
    columns: dict[str, Any] = {}
    for name, (low, high) in ranges.items():
        points = np.array([low, getattr(settings, name), high])
        forward, back = (special.logit, special.expit) if name in SHARES else (np.log, np.exp)
        if low == 0 or (name in SHARES and high == 1):
            forward = back = np.asarray  # those scales cannot reach such an end
        bottom, middle, top = forward(points)
        z = normal[:, _DRAW_COLUMNS[name]]
        columns[name] = np.clip(
            back(middle + z * np.where(z < 0, middle - bottom, top - middle)), *LIMITS[name]
        )
    return [
        replace(settings, **{name: c[i].item() for name, c in columns.items()})
        for i in range(count)
    ]


def few_draws_warning(count: int) -> list[str]:
    return (
        [say("With only {count} draws, the intervals are rough.", count=count)]
        if 0 < count < 40
        else []
    )


def bounds(draws: Array) -> Array:
    """The 2.5% and 97.5% points along the first axis. NaN, for no such value, counts as highest."""
    ordered = np.sort(np.where(np.isnan(draws), np.inf, draws), axis=0)
    return ordered[[int(0.025 * len(draws)), len(draws) - 1 - int(0.025 * len(draws))]]


def significant(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")


def interval(draws: Array) -> tuple[float, float]:
    """To two digits, or more where the ends would otherwise not differ."""
    low, high = bounds(draws)
    narrow = np.isfinite([low, high]).all() and 0 < high - low < 0.2 * max(abs(low), abs(high))
    return significant(low, 3 if narrow else 2), significant(high, 3 if narrow else 2)
