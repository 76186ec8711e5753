"""The values of one parameter at which R0 passes through 1."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import sympy as sp

from rubella.analysis.r0.effective import effective_r
from rubella.analysis.r0.number import reproduction
from rubella.analysis.structure.long_run import long_run
from rubella.base.arrays import Array
from rubella.model.model import Model

Along = Callable[[Model, Array, str, Array], Array]
_DECADES = 8
_EDGE_ROUNDS = 8


def search_grid(model: Model, name: str, low: float | None, high: float | None) -> Array:
    """Values across the parameter's range. An open end lies a hundred million times out."""
    long_run(model).check_varied(name)
    parameter = model.parameters[name]
    size = abs(parameter.value) or 1.0
    if (period := long_run(model).period) is not None and sp.Symbol(name) in period.free_symbols:
        # A run takes as long as its period, so absurd ones are not tried.
        low = max(parameter.min, size / 30) if low is None else low
        high = min(parameter.max, size * 30) if high is None else high
    if low is None:
        low = parameter.min
        if math.isinf(low):
            low = 0.0 if parameter.value >= 0 else -size * 10.0**_DECADES
    if high is None:
        high = parameter.max if math.isfinite(parameter.max) else max(size, low) * 10.0**_DECADES
    model.check_range(name, low, high)
    outwards = size * np.logspace(-_DECADES, _DECADES, 8 * _DECADES + 1)
    grid = np.concatenate([np.linspace(low, high, 65), outwards, -outwards, [parameter.value]])
    if high - low > 1e4 * size:  # an even grid would lie wholly at absurd values
        grid = np.concatenate([[low, high], grid[65:], np.linspace(0, 4 * size, 33)])
    return np.unique(grid[(grid >= low) & (grid <= high)])


def r0_along(model: Model, vectors: Array, name: str, values: Array) -> Array:
    """R0 with `name` set to `values`. NaN where the disease-free state has ceased to exist."""
    varied = _varied(model, vectors, name, values)
    number = reproduction(model, np.vstack([model.vector, varied.reshape(-1, varied.shape[-1])]))
    usable = number.settled[1:] | ~number.settled[0]
    usable &= (model.starts(varied) >= 0).all(axis=-1).ravel()
    return np.where(usable, number.r0[1:], np.nan).reshape(values.shape)


def effective_along(model: Model, vectors: Array, name: str, values: Array) -> Array:
    """The same for the effective R at the start."""
    return effective_r(
        model, _varied(model, vectors, name, values).reshape(-1, vectors.shape[-1])
    ).reshape(values.shape)


def _varied(model: Model, vectors: Array, name: str, values: Array) -> Array:
    varied = np.array(np.broadcast_to(vectors, (*values.shape, vectors.shape[-1])))
    varied[..., list(model.parameters).index(name)] = values
    return varied


def crossings(
    model: Model, vectors: Array, name: str, grid: Array, along: Along = r0_along
) -> tuple[list[list[tuple[float, bool]]], Array]:
    """For each vector, each (value, whether R0 rises there); and R0 as [vector, grid]."""
    from scipy.optimize.elementwise import find_root

    r0 = along(model, vectors[:, None], name, np.tile(grid, (len(vectors), 1)))
    rows, values, table = np.arange(len(vectors)), np.tile(grid, (len(vectors), 1)), r0
    brackets: list[tuple[int, float, float, bool]] = []
    for _ in range(_EDGE_ROUNDS):
        known, above = np.isfinite(table), table > 1
        changes = known[:, 1:] & known[:, :-1] & (above[:, 1:] != above[:, :-1])
        brackets += [
            (rows[i], values[i, j], values[i, j + 1], bool(above[i, j + 1]))
            for i, j in np.argwhere(changes)
        ]
        # R0 may cross 1 just before it ceases to be defined.
        edge, column = np.nonzero(known[:, 1:] != known[:, :-1])
        if not len(edge):
            break
        rows = rows[edge]
        values = np.linspace(values[edge, column], values[edge, column + 1], 8, axis=1)
        table = along(model, vectors[rows, None], name, values)
    found: list[list[tuple[float, bool]]] = [[] for _ in vectors]
    if brackets:
        owners, lows, highs, rising = map(np.array, zip(*brackets, strict=True))
        roots = find_root(
            lambda x, row: along(model, vectors[row.astype(int)], name, x) - 1,
            (lows, highs),
            args=(owners,),
            tolerances={"xrtol": 1e-13, "fatol": 1e-14},
            maxiter=80,
        )
        for owner, root, miss, rises in zip(owners, roots.x, roots.f_x, rising, strict=True):
            if abs(miss) < 1e-6:  # a jump across 1 is no root
                found[owner].append((float(root), bool(rises)))
    return [sorted(row) for row in found], r0
