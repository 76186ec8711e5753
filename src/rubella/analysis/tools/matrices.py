"""Linear algebra on stacks of matrices, in which one bad matrix spoils only its own result."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from rubella.base.arrays import Array
from rubella.engine.runs import Runs
from rubella.engine.system import System

SHOOTING_TOLERANCE = 1e-12


def solve(matrices: Array, sides: Array) -> Array:
    """Each solution, or NaN where a matrix is singular. `sides` is a stack of matrices."""
    with np.errstate(all="ignore"):
        if np.isfinite(matrices.sum()):
            with suppress(np.linalg.LinAlgError):
                return np.linalg.solve(matrices, sides)
        good = np.isfinite(np.linalg.slogdet(matrices)[1])
        safe = np.where(good[..., None, None], matrices, np.eye(matrices.shape[-1]))
        return np.where(good[..., None, None], np.linalg.solve(safe, sides), np.nan)


def solve_keeping_totals(matrices: Array, sides: Array, noise: float) -> Array:
    """Newton steps that leave alone each total that the matrix conserves."""
    left, singular, _ = np.linalg.svd(np.nan_to_num(matrices, posinf=0, neginf=0))
    largest = singular[:, :1]
    totals = left * (singular <= noise * largest)[:, None, :]
    held = np.where(largest > 0, largest, 1.0)[:, :, None] * totals @ totals.transpose(0, 2, 1)
    return solve(matrices + held, sides[..., None])[..., 0]


def eigenvalues(matrices: Array) -> Array:
    good = np.asarray(np.isfinite(matrices).all(axis=(-2, -1)))
    values = np.linalg.eigvals(np.where(good[..., None, None], matrices, 0.0))
    return np.where(good[..., None], values, np.nan)


def spectral_radius(matrices: Array) -> Array:
    return np.abs(eigenvalues(matrices)).max(axis=-1, initial=0.0)


def tidy_spectrum(values: Array, zero: float = 0.0) -> tuple[complex, ...]:
    """Sorted by real part, largest first, without the rounding that splits a repeated value."""
    values = np.array(values, dtype=complex)
    values.imag[np.abs(values.imag) < 1e-7 * np.abs(values)] = 0
    values[np.abs(values) <= zero] = 0
    return tuple(sorted(map(complex, values), key=lambda value: (-value.real, -value.imag)))


def flow_with_monodromy(
    system: System, states: Array, vectors: Array, lengths: Array | float
) -> tuple[Array, Array]:
    """Each state after its length of time, and the derivative of that by the state."""
    count, size = states.shape
    sizes = np.where(
        states != 0, np.abs(states), np.abs(states).max(axis=1, keepdims=True) + 1e-100
    )
    seeds = (sizes[:, :, None] * np.eye(size)).reshape(-1, size)
    runs = Runs(
        system.with_tangent,
        np.hstack([np.repeat(states, size, axis=0), seeds]),
        np.repeat(np.broadcast_to(vectors, (count, vectors.shape[-1])), size, axis=0),
        unit=np.repeat(np.broadcast_to(lengths, count), size),
        tolerance=SHOOTING_TOLERANCE,
    )
    ends = runs.advance([1.0]).reshape(count, size, 2 * size)
    return ends[:, 0, :size], ends[:, :, size:].transpose(0, 2, 1) / sizes[:, None, :]
