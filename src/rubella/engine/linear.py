"""Solve (shift·I + matrix)·x = b on lanes, for the stiff stepper."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rubella.engine.llvm import WIDTH, Lanes, Mask, Memory, where

Entries = dict[tuple[int, int], Any]
Solver = Callable[[list[Any]], list[Any]]

UNROLLED_OPERATIONS = 1500
_CANCELLED = 1e-4


def factorize(
    matrix: Entries, shift: Lanes, weights: list[Any], workspace: Memory
) -> tuple[Solver, Mask]:
    """A solver, and the lanes where the matrix is too near singular for it to be trusted."""
    size = len(weights)
    entries = matrix | {
        (i, i): matrix[i, i] + shift if (i, i) in matrix else shift for i in range(size)
    }
    order = _elimination_order(set(entries), size)
    if order is None:
        return _dense(entries, weights, workspace)
    return _sparse(entries, order, shift)


def _elimination_order(pattern: set[tuple[int, int]], size: int) -> list[int] | None:
    """Markowitz's order of diagonal pivots, or None if elimination is too long to unroll."""
    rows = {i: {j for row, j in pattern if row == i and j != i} for i in range(size)}
    columns = {j: {i for i in rows if j in rows[i]} for j in range(size)}
    order, operations = [], 0
    while rows:
        pivot = min(rows, key=lambda k: len(rows[k]) * len(columns[k]))
        right, below = rows.pop(pivot), columns.pop(pivot)
        operations += (len(right) + 1) * len(below)
        if operations > UNROLLED_OPERATIONS:
            return None
        for i in below:
            rows[i] = (rows[i] | right) - {i, pivot}
        for j in right:
            columns[j] = (columns[j] | below) - {j, pivot}
        order.append(pivot)
    return order


def _sparse(entries: Entries, order: list[int], shift: Lanes) -> tuple[Solver, Mask]:
    """Elimination on the diagonal, which keeps a compartment of 1e-40 apart from one of 1.

    Where a pivot cancels, the step is refused: a shorter one makes the diagonal dominate.
    """
    rank = {index: position for position, index in enumerate(order)}
    inverses: dict[int, Any] = {}
    singular = shift < 0.0
    for k in order:
        singular = singular | (abs(entries[k, k]) < _CANCELLED * shift)
        inverses[k] = 1.0 / entries[k, k]
        right = [j for j in order[rank[k] + 1 :] if (k, j) in entries]
        for i in [i for i in order[rank[k] + 1 :] if (i, k) in entries]:
            factor = entries[i, k] = entries[i, k] * inverses[k]
            for j in right:
                change = factor * entries[k, j]
                entries[i, j] = entries[i, j] - change if (i, j) in entries else -change

    def solve(side: list[Any]) -> list[Any]:
        x = list(side)
        for i in order:
            for j in order[: rank[i]]:
                x[i] = x[i] - entries[i, j] * x[j] if (i, j) in entries else x[i]
        for i in reversed(order):
            for j in reversed(order[rank[i] + 1 :]):
                x[i] = x[i] - entries[i, j] * x[j] if (i, j) in entries else x[i]
            x[i] = x[i] * inverses[i]
        return x

    return solve, singular


def _dense(entries: Entries, weights: list[Any], workspace: Memory) -> tuple[Solver, Mask]:
    """Elimination in loops, with row exchanges chosen in each lane on rows scaled by `weights`."""
    program, size = workspace.program, len(weights)
    side_column, weight_column = size, size + 1

    def place(row: Any, column: Any) -> Any:
        return (row * (size + 2) + column) * program.width

    def swap_place(row: Any, column: Any) -> Any:
        return place(size + row, column)

    def exchange(mask: Mask, i: Any, k: Any, column: Any) -> None:
        a, b = workspace[place(i, column)], workspace[place(k, column)]
        workspace[place(i, column)], workspace[place(k, column)] = (
            where(mask, b, a),
            where(mask, a, b),
        )

    with program.range(0, size * (size + 2) * program.width, program.width) as offset:
        workspace[offset] = program.constant(0.0)
    for (row, column), value in entries.items():
        workspace[place(row, column)] = value
    for row, weight in enumerate(weights):
        workspace[place(row, weight_column)] = weight

    with program.range(0, size) as k, program.range(k + 1, size) as i:
        below, pivot = (
            abs(workspace[place(r, k)]) * workspace[place(r, weight_column)] for r in (i, k)
        )
        swap = below > 100.0 * pivot
        workspace[swap_place(i, k)] = where(swap, 1.0, 0.0)
        with program.if_any(swap):
            exchange(swap, i, k, weight_column)
            with program.range(k, size) as j:
                exchange(swap, i, k, j)
        entry = workspace[place(i, k)]
        factor = workspace[place(i, k)] = where(
            entry.equals(0.0), 0.0, entry / workspace[place(k, k)]
        )
        with program.if_any(~factor.equals(0.0)), program.range(k + 1, size) as j:
            workspace[place(i, j)] = workspace[place(i, j)] - factor * workspace[place(k, j)]

    def subtract(i: Any, k: Any) -> None:
        known = workspace[place(i, k)] * workspace[place(k, side_column)]
        workspace[place(i, side_column)] = workspace[place(i, side_column)] - known

    def solve(side: list[Any]) -> list[Any]:
        for row, value in enumerate(side):
            workspace[place(row, side_column)] = value
        with program.range(0, size) as k, program.range(k + 1, size) as i:
            exchange(workspace[swap_place(i, k)] > 0.5, i, k, side_column)
            subtract(i, k)
        with program.range(0, size) as back:
            k = size - 1 - back
            workspace[place(k, side_column)] = (
                workspace[place(k, side_column)] / workspace[place(k, k)]
            )
            with program.range(0, k) as i:
                subtract(i, k)
        return [workspace[place(row, side_column)] for row in range(size)]

    return solve, weights[0] < 0.0


def workspace_size(size: int) -> int:
    return 2 * size * (size + 2) * WIDTH
