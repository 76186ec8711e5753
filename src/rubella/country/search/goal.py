"""What makes one programme better than another."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rubella.base.arrays import Array


@dataclass(frozen=True)
class Goal:
    budget: float | None
    most_crs: float | None
    """The target, as cases over the horizon."""

    def __bool__(self) -> bool:
        return self.budget is not None or self.most_crs is not None

    def affords(self, cost: Array) -> Array:
        # A cost that was printed and given back as the budget may differ in its last digit.
        return cost <= (math.inf if self.budget is None else self.budget * (1 + 1e-12))

    def best(self, cost: Array, crs: Array) -> int | None:
        """The cheapest that meets a target, or else the one with least CRS. Ties go to the first."""
        allowed = self.affords(cost)
        if self.most_crs is None:
            order = np.lexsort((cost, crs))
        else:
            allowed, order = allowed & (crs <= self.most_crs * (1 + 1e-12)), np.lexsort((crs, cost))
        return next((int(place) for place in order if allowed[place]), None)

    def contenders(self, cost: Array, crs: Array) -> list[int]:
        """Those that are nearest to winning first, when `crs` may be somewhat off."""
        allowed = np.flatnonzero(self.affords(cost)).tolist() if self else []
        best = self.best(cost, crs)
        if self.most_crs is None or best is None:
            return sorted(allowed, key=lambda place: crs[place])
        meeting = sorted((p for p in allowed if crs[p] <= self.most_crs), key=lambda p: cost[p])
        cheaper = sorted((p for p in allowed if cost[p] < cost[best]), key=lambda p: crs[p])
        # Dearer ones with room to spare, in case the first miss the target after all.
        surer = [p for p in frontier(cost, crs) if p in meeting]
        ranks = sorted(
            (rank, p) for part in (meeting, cheaper, surer) for rank, p in enumerate(part)
        )
        return list(dict.fromkeys(place for _, place in ranks))


def frontier(cost: Array, crs: Array) -> list[int]:
    """By rising cost, those with less CRS than any that costs no more."""
    found = list[int]()
    for place in np.lexsort((crs, cost)):
        if not found or crs[place] < crs[found[-1]]:
            found.append(int(place))
    return found


def spaced(cost: Array, crs: Array, count: int) -> list[int]:
    """No more than so many of the frontier, evenly along it, with both its ends."""
    places = frontier(cost, crs)
    if len(places) <= count:
        return places
    points = np.column_stack([np.sqrt(cost[places]), np.log(crs[places] + 1e-3 * crs.max())])
    steps = np.linalg.norm(np.diff(points, axis=0) / np.ptp(points, axis=0), axis=1)
    along = np.append(0, steps.cumsum())
    nearest = np.abs(along[:, None] - np.linspace(0, along[-1], count)).argmin(axis=0)
    return [places[place] for place in np.unique(nearest)]
