"""The effective reproduction number of all groups and bands together.

It is the leading eigenvalue of a symmetric matrix with 128 rows. A plan needs some 25,000 of them,
so it is compiled: Lanczos's iteration, and bisection on the tridiagonal matrix that it leaves.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from rubella.base.arrays import Array
from rubella.country.population.demography import BANDS
from rubella.country.transmission.compiled import aligned, compiled
from rubella.country.vaccination.groups import SIZES
from rubella.engine.llvm import WIDTH, Cell, Memory, Program, where
from rubella.engine.maths import maximum, total

_FINE, _ROUGH = (40, 52), (14, 16)
"""Iterations and halvings."""
_ITERATIONS = _FINE[0]
_VECTOR = BANDS * WIDTH
_PLACES = range(0, _VECTOR, WIDTH)


def relative_to_r0(mixing: Array, susceptible: Array, link: float, rough: bool = False) -> Array:
    """R over R0 for each year, from [year, band, band] and the shares as [year, band, group].

    A `rough` value takes a fifth of the time, and is good to three digits.
    """
    found, work = np.empty(len(mixing)), aligned(4 * _VECTOR + 2 * _ITERATIONS)
    roots = np.sqrt(np.maximum(susceptible, 0), order="C")
    arrays = np.ascontiguousarray(mixing), roots, np.append(np.sqrt(SIZES), link), found, work
    effort = _ROUGH if rough else _FINE
    compiled(_program)(*(array.ctypes.data for array in arrays), len(found), *effort)
    return found


def _program() -> Program:
    program = Program(5, 3)
    mixing, roots, groups, found, work = program.arrays
    diagonal, beside = work.at(4 * _VECTOR), work.at(4 * _VECTOR + _ITERATIONS)
    with program.range(0, program.counts[0]) as year:
        matrix = mixing.at(year * BANDS**2), roots.at(year * _VECTOR), groups
        _lanczos(matrix, work, diagonal, beside)
        found.put(year, _largest_eigenvalue(diagonal, beside))
    return program


def _multiply(
    mixing: Memory, roots: Memory, groups: Memory, x: Memory, met: Memory, y: Memory
) -> None:
    program, weights, link = x.program, groups[0], groups.broadcast(WIDTH)
    with program.range(0, _VECTOR, WIDTH) as place:
        own = roots[place] * x[place]
        met[place] = (1.0 - link) * own + link * weights * (weights * own).across()
    with program.range(0, BANDS) as band:
        terms = (mixing.broadcast(band * BANDS + i) * met[i * WIDTH] for i in range(BANDS))
        y[band * WIDTH] = roots[band * WIDTH] * total(terms)


def _lanczos(
    matrix: tuple[Memory, Memory, Memory], work: Memory, diagonal: Memory, beside: Memory
) -> None:
    program = work.program
    now, before, new, spare = (work.at(i * _VECTOR) for i in range(4))
    for place in _PLACES:
        now[place], before[place] = matrix[2][0] * BANDS**-0.5, program.constant(0.0)
    length = Cell(program.constant(0.0))
    with program.range(0, program.counts[1]) as step:
        _multiply(*matrix, now, spare, new)
        along = total(now[place] * new[place] for place in _PLACES).across()
        diagonal.put(step, along)
        beside.put(step, length.get())
        with program.range(0, _VECTOR, WIDTH) as place:
            new[place] -= along * now[place] + length.get() * before[place]
        length.set(total(new[place] * new[place] for place in _PLACES).across().sqrt())
        scale = 1.0 / maximum(length.get(), 1e-150)
        with program.range(0, _VECTOR, WIDTH) as place:
            before[place], now[place] = now[place], new[place] * scale


def _largest_eigenvalue(diagonal: Memory, beside: Memory) -> Any:
    """A guess is too high if taking the matrix from it leaves every pivot positive."""
    program = diagonal.program
    low, high = Cell(program.constant(0.0)), Cell(program.constant(2.0))
    with program.range(0, program.counts[2]):
        guess, pivot = (low.get() + high.get()) * 0.5, Cell(program.constant(1.0))
        with program.range(0, program.counts[1]) as step:
            link = beside.broadcast(step)
            following = guess - diagonal.broadcast(step) - link * link / pivot.get()
            pivot.set(where(pivot.get() > 0.0, following, -1.0))
        high.set(guess, only=pivot.get() > 0.0)
        low.set(guess, only=~(pivot.get() > 0.0))
    return low.get()
