"""Every bifurcation is checked, by the spectrum on each side of it, before it is reported."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rubella.analysis.bifurcation import continuation as kinds
from rubella.analysis.bifurcation.branch_equations import Curve, Point
from rubella.analysis.bifurcation.branch_switching import disease_free_point
from rubella.analysis.bifurcation.continuation import Event
from rubella.analysis.tools.matrices import eigenvalues
from rubella.base.arrays import Array

_DISTANCES = (1e-3, 1e-4, 1e-2, 1e-5)


def is_confirmed(curve: Curve, event: Event) -> bool:
    """At one of a few distances, as other points may lie close by and rounding rules very near."""
    check = _on_a_branch if event.point.tangent is not None else _on_the_disease_free_branch
    return curve.stays_empty(event.point.state) and any(
        check(curve, event, distance) for distance in _DISTANCES
    )


def _growing(curve: Curve, spectrum: Array) -> Array:
    noise = 1e-9 if curve.forced else 1e-12 * np.abs(spectrum).max(initial=0.0)
    return spectrum[(np.abs(spectrum) - 1 if curve.forced else spectrum.real) > noise]


def _on_the_disease_free_branch(curve: Curve, event: Event, distance: float) -> bool:
    counts = []
    for share in (event.point.share - distance, event.point.share + distance):
        state = disease_free_point(curve, curve.value(share)).state
        matrix, held = curve.derivatives(state[None], curve.vectors(share))[1][0], curve.held(state)
        counts.append(len(_growing(curve, eigenvalues(matrix[np.ix_(held, held)]))))
    return counts[0] != counts[1]


def _beside(curve: Curve, point: Point, distance: float) -> Point | None:
    assert point.tangent is not None
    return curve.correct(curve.move(point, distance * point.tangent), point.tangent)


def _on_a_branch(curve: Curve, event: Event, distance: float) -> bool:
    before, after = (_beside(curve, event.point, step) for step in (-distance, distance))
    if before is None or after is None or before.spectrum is None or after.spectrum is None:
        return False
    fewer, more = sorted((_growing(curve, p) for p in (before.spectrum, after.spectrum)), key=len)

    def gained(test: Callable[[Array], Array]) -> int:
        return int(test(more).sum() - test(fewer).sum())

    if event.kind in (kinds.HOPF, kinds.TORUS):
        return len(more) - len(fewer) >= 2 and gained(np.iscomplex) >= 2
    if len(more) == len(fewer):
        return False
    if event.kind == kinds.DOUBLING:
        return gained(lambda values: values.real < 0) > 0
    # A branch turns back at a fold, and at no other point.
    rises = before.share - event.point.share, after.share - event.point.share
    turns = rises[0] * rises[1] > 0 and min(map(abs, rises)) > 1e-13
    return turns if event.kind == kinds.FOLD else event.kind == kinds.PITCHFORK or not turns
