"""Whether infection persists past the threshold, with R0 below 1."""

from __future__ import annotations

from rubella.analysis.bifurcation.branch_search import BUDGET, Branches, curve_for
from rubella.analysis.bifurcation.continuation import FOLD
from rubella.analysis.equilibria.search import find_equilibria
from rubella.analysis.equilibria.stability import persistence_warnings
from rubella.analysis.r0.number import reproduction
from rubella.analysis.structure.long_run import long_run
from rubella.analysis.structure.roles import structure_of
from rubella.analysis.tools.time_limit import Budget
from rubella.base.messages import say
from rubella.base.results import Progress
from rubella.model.model import Model


def look_backward(
    model: Model, name: str, value: float, ends: tuple[float, float], progress: Progress
) -> tuple[bool | None, float | None, list[str]]:
    """Whether the bifurcation is backward, the furthest fold of its branch where R0 < 1, and warnings."""
    size = abs(value) or 1.0
    curve = curve_for(model, name, max(ends[0], -20 * size), min(ends[1], 20 * size))
    search = Branches(curve, Budget(BUDGET / 2, progress))
    found = search.leave_disease_free(value)
    if found is None or not found.direction:
        return None, None, []
    backward = found.direction == "backward"
    if curve.forced and not backward:
        return False, None, []
    search.follow_all()
    folds = [curve.value(f.event.point.share) for f in search.found if f.event.kind == FOLD]
    beyond = [fold for fold in folds if (fold - value) * found.b < 0]
    furthest = max(beyond, key=lambda fold: abs(fold - value), default=None)
    return backward, furthest, [search.budget.warning] * search.budget.is_spent


def persists_below_one(model: Model, r0: float) -> list[str]:
    """With no threshold there is no branch to follow, but infection may persist all the same."""
    if not r0 < 1:
        return []
    averaged = long_run(model).averaged
    found = find_equilibria(structure_of(averaged), reproduction(averaged), 0.0)[0]
    return persistence_warnings(found)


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
