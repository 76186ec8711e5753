"""The value of a parameter at which R0 is 1, and the elimination boundary in two parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rubella.analysis.r0.crossings import crossings, r0_along, search_grid
from rubella.analysis.r0.number import reproduction
from rubella.analysis.structure.long_run import long_run
from rubella.analysis.threshold.backward import backward_warning, look_backward
from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.base.messages import say
from rubella.base.results import Result, unique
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
    shown: Array
    """Values of the parameter around the threshold, and R0 at each."""
    boundary: Boundary | None

    @cached_property
    def table(self) -> pd.DataFrame:
        """The boundary if there is one, else R0 against the parameter."""
        import pandas as pd

        if edge := self.boundary:
            return pd.DataFrame({edge.against: edge.values, self.parameter: edge.thresholds})
        return pd.DataFrame(self.shown, columns=[self.parameter, "r0"])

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
) -> Threshold:
    """Where R0 is 1 between `low` and `high`, which default to the parameter's min and max.

    With `against`, also the threshold for each value of that second parameter.
    """
    model = load(model)
    name = model.parameter(parameter)
    grid, present = search_grid(model, name, low, high), model.values[name]
    ends = (float(grid[0]), float(grid[-1]))
    ((found,), (r0,)), number = (
        crossings(model, model.vector[None], name, grid),
        reproduction(model),
    )
    value, rises = min(found, key=lambda root: abs(root[0] - present), default=(None, None))
    warnings = list(long_run(model).notes)
    if len(found) > 1:
        listed = ", ".join(f"{root:.6g}" for root, _ in found)
        warnings.append(say("R0 is 1 at more than one value: {values}.", values=listed))
    backward = fold = None
    if value is not None:
        defined = grid[np.isfinite(r0)]
        backward, fold = look_backward(
            model, name, value, (min(defined[0], value), max(defined[-1], value))
        )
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
        reason=None if found else _reason(name, grid, r0, number.reasons[0]),
        eliminates=None if value is None else "below" if rises else "above",
        all_values=tuple(root for root, _ in found),
        backward=backward,
        fold=fold,
        r0=None if np.isnan(number.r0[0]) else float(number.r0[0]),
        shown=np.column_stack([shown, r0_along(model, model.vector, name, shown)]),
        boundary=_boundary(model, name, grid, shown, against, against_range) if against else None,
        warnings=unique(warnings),
    )


def _shown_values(ends: tuple[float, float], marks: list[float], is_open: bool) -> Array:
    reach = 2 * max(map(abs, marks)) or 1.0
    if not is_open:
        return np.linspace(*ends, _SHOWN_POINTS)
    return np.linspace(max(ends[0], -reach), max(reach, 2 * ends[0]), _SHOWN_POINTS)


def _reason(name: str, grid: Array, r0: Array, undefined: str) -> str:
    known = np.isfinite(r0)
    if not known.any():
        return undefined or say("R0 is not defined anywhere in this range.")
    least, most = r0[known].min(), r0[known].max()
    span = {"name": name, "low": grid[known][0], "high": grid[known][-1]}
    if most - least <= 1e-9 * most:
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
    found = crossings(model, vectors, name, grid)[0]
    nearest = [
        min((v for v, _ in row), key=lambda v: abs(v - present), default=np.nan) for row in found
    ]
    r0 = r0_along(model, vectors[:, None], name, np.tile(shown, (len(values), 1)))
    return Boundary(other, values, np.array(nearest), r0)
