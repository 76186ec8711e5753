"""The value of a parameter at which R0 is 1, and the elimination boundary in two parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rubella.analysis.r0.crossings import Along, crossings, effective_along, r0_along, search_grid
from rubella.analysis.r0.effective import effective_r
from rubella.analysis.r0.number import reproduction
from rubella.analysis.structure.long_run import long_run
from rubella.analysis.threshold.backward import backward_warning, look_backward, persists_below_one
from rubella.analysis.threshold.immune_start import at_the_start, is_flat
from rubella.analysis.threshold.reach import out_of_reach
from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.base.messages import say
from rubella.base.results import Progress, Result, no_progress, unique
from rubella.model.loading import ModelLike, load
from rubella.model.model import Model

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_POINTS = 101


@dataclass(frozen=True, eq=False)
class Boundary:
    against: str
    values: Array
    """Of the second parameter."""
    thresholds: Array
    """For each of those values, the threshold of the first parameter, or NaN."""
    r0: Array
    """As [value of the second parameter, shown value of the first]."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Threshold(Result):
    model: Model
    parameter: str
    value: float | None
    """Of several, the nearest to the parameter's present value."""
    reason: str | None
    """Why there is no value."""
    eliminates: str | None
    """R0 is below 1 'above' or 'below' the value."""
    all_values: tuple[float, ...]
    backward: bool | None
    fold: float | None
    """Where infection persists with R0 below 1, the value past which no endemic state is left."""
    r0: float | None
    r_effective: float | None
    """At the starting values."""
    of: str
    """What is 1 at `value`: r0, or r_effective for a parameter that acts only on who is immune at the start."""
    effective_value: float | None
    """Where the effective R is 1, in a closed population that starts with some immune."""
    reachable: bool | None
    """False for a share that would have to be above 1."""
    shown: Array
    """Values of the parameter around the threshold, and R0 at each."""
    boundary: Boundary | None

    @cached_property
    def table(self) -> pd.DataFrame:
        """The boundary if there is one, else R0 against the parameter."""
        import pandas as pd

        if edge := self.boundary:
            return pd.DataFrame({edge.against: edge.values, self.parameter: edge.thresholds})
        return pd.DataFrame(self.shown, columns=[self.parameter, self.of])

    def _content(self) -> dict[str, Any]:
        keys = (
            "parameter",
            "value",
            "reason",
            "eliminates",
            "all_values",
            "backward",
            "fold",
            "r0",
            "r_effective",
            "of",
            "effective_value",
            "reachable",
        )
        content = {"model": self.model.name} | {key: getattr(self, key) for key in keys}
        if self.boundary:
            content["boundary"] = self.table.to_dict("records")
        return content


def threshold(
    model: ModelLike,
    parameter: str,
    *,
    low: float | None = None,
    high: float | None = None,
    against: str | None = None,
    against_range: tuple[float, float] | None = None,
    progress: Progress = no_progress,
) -> Threshold:
    """Where R0 is 1 between `low` and `high`, which default to the parameter's min and max.

    With `against`, also the threshold for each value of that second parameter.
    """
    model = load(model)
    name = model.parameter(parameter)
    grid, present = search_grid(model, name, low, high), model.values[name]
    ends = (float(grid[0]), float(grid[-1]))
    number, effective = reproduction(model), float(effective_r(model)[0])
    (found,), (r0,) = crossings(model, model.vector[None], name, grid)
    start = at_the_start(model, name, grid, r0)
    along: Along = effective_along if start.replaces_r0 else r0_along
    found, r0 = (start.crossings, start.levels) if start.replaces_r0 else (found, r0)
    value, rises = min(found, key=lambda root: abs(root[0] - present), default=(None, None))
    too_high = out_of_reach(model, name, value, along)
    warnings = [*long_run(model).notes, *number.warnings, *start.warnings, *too_high]
    if len(found) > 1:
        listed = ", ".join(f"{root:.6g}" for root, _ in found)
        warnings.append(say("R0 is 1 at more than one value: {values}.", values=listed))
    backward = fold = None
    if value is None and along is r0_along:
        warnings += persists_below_one(model, float(number.r0[0]))
    if value is not None and along is r0_along and not too_high:
        defined = grid[np.isfinite(r0)]
        backward, fold, unsure = look_backward(
            model, name, value, (min(defined[0], value), max(defined[-1], value)), progress
        )
        warnings += unsure
        if backward or fold is not None:
            warnings.append(backward_warning(name, bool(backward), fold))
        if _has_negative_rate(model.with_values({name: value})) and not _has_negative_rate(model):
            warnings.append(
                say(
                    "At that value a rate is negative, so it is probably out of reach. Give {name} a min and max.",
                    name=name,
                )
            )
    is_open = high is None and math.isinf(model.parameters[name].max)
    shown = _shown_values(ends, [present, value or 0.0, fold or 0.0], is_open)
    return Threshold(
        model=model,
        parameter=name,
        value=value,
        reason=None if found else _reason(name, grid, r0, number.reasons[0], along is r0_along),
        eliminates=None if value is None else "below" if rises else "above",
        all_values=tuple(root for root, _ in found),
        backward=backward,
        fold=fold,
        r0=None if np.isnan(number.r0[0]) else float(number.r0[0]),
        r_effective=None if math.isnan(effective) else effective,
        of="r0" if along is r0_along else "r_effective",
        effective_value=start.value,
        reachable=False if too_high else None if value is None else True,
        shown=np.column_stack([shown, along(model, model.vector, name, shown)]),
        boundary=_boundary(model, name, grid, shown, against, against_range, along)
        if against
        else None,
        warnings=unique(warnings),
    )


def _shown_values(ends: tuple[float, float], marks: list[float], is_open: bool) -> Array:
    reach = 2 * max(map(abs, marks)) or 1.0
    if not is_open:
        return np.linspace(*ends, _SHOWN_POINTS)
    return np.linspace(max(ends[0], -reach), max(reach, 2 * ends[0]), _SHOWN_POINTS)


def _reason(name: str, grid: Array, r0: Array, undefined: str, is_r0: bool) -> str:
    known = np.isfinite(r0)
    if not known.any():
        return undefined or say("R0 is not defined anywhere in this range.")
    least, most = r0[known].min(), r0[known].max()
    span = {"name": name, "low": grid[known][0], "high": grid[known][-1]}
    if not is_r0:
        return say(
            "The effective R stays between {least:.6g} and {most:.6g} for {name} from {low:g} to {high:g}.",
            least=least,
            most=most,
            **span,
        )
    if is_flat(r0):
        return say("R0 does not depend on {name}: it stays at {r0:.6g}.", name=name, r0=most)
    if least > 1:
        return say(
            "R0 stays above 1 for {name} from {low:g} to {high:g}; its least is {r0:.6g}.",
            r0=least,
            **span,
        )
    if most <= 1:
        return say(
            "R0 stays below 1 for {name} from {low:g} to {high:g}; its greatest is {r0:.6g}.",
            r0=most,
            **span,
        )
    return say("R0 jumps across 1 without taking that value.")


def _has_negative_rate(model: Model) -> bool:
    state = model.start + 1e-3 * model.start.max()
    return bool((model.evaluate(model.rates, state) < 0).any())


def _boundary(
    model: Model,
    name: str,
    grid: Array,
    shown: Array,
    against: str,
    ends: tuple[float, float] | None,
    along: Along,
) -> Boundary:
    other = model.parameter(against)
    if other == name:
        raise InputError(f"'{name}' is given twice", "Name two different parameters.")
    if ends is None:
        wide, second = search_grid(model, other, None, None), model.parameters[other]
        values = _shown_values((wide[0], wide[-1]), [second.value], math.isinf(second.max))
    else:
        model.check_range(other, *ends)
        values = np.linspace(*ends, _SHOWN_POINTS)
    vectors, present = model.vectors({other: values}), model.values[name]
    found = crossings(model, vectors, name, grid, along)[0]
    nearest = [
        min((v for v, _ in row), key=lambda v: abs(v - present), default=np.nan) for row in found
    ]
    r0 = along(model, vectors[:, None], name, np.tile(shown, (len(values), 1)))
    return Boundary(other, values, np.array(nearest), r0)
