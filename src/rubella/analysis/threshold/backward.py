"""Whether infection persists past the threshold, with R0 below 1."""

from __future__ import annotations

from rubella.analysis.bifurcation.branch_search import Branches, curve_for
from rubella.analysis.bifurcation.continuation import FOLD
from rubella.base.messages import say
from rubella.model.model import Model


def look_backward(
    model: Model, name: str, value: float, ends: tuple[float, float]
) -> tuple[bool | None, float | None]:
    """Whether the bifurcation is backward, and the furthest fold of its branch where R0 < 1."""
    size = abs(value) or 1.0
    curve = curve_for(model, name, max(ends[0], -20 * size), min(ends[1], 20 * size))
    search = Branches(curve)
    found = search.leave_disease_free(value)
    if found is None or not found.direction:
        return None, None
    backward = found.direction == "backward"
    if curve.forced and not backward:
        return False, None
    search.follow_all()
    folds = [curve.value(f.event.point.share) for f in search.found if f.event.kind == FOLD]
    beyond = [fold for fold in folds if (fold - value) * found.b < 0]
    return backward, max(beyond, key=lambda fold: abs(fold - value), default=None)


def backward_warning(name: str, backward: bool, fold: float | None) -> str:
    if not backward:
        return say(
            "R0 < 1 is not enough for elimination: the endemic branch turns back, and persists as far as {name} = {fold:.6g}.",
            name=name,
            fold=fold,
        )
    if fold is None:
        return say(
            "The bifurcation is backward: infection can persist with R0 below 1, so R0 < 1 is "
            "not enough for elimination."
        )
    return say(
        "The bifurcation is backward, so R0 < 1 is not enough for elimination: an endemic state "
        "persists as far as {name} = {fold:.6g}.",
        name=name,
        fold=fold,
    )
