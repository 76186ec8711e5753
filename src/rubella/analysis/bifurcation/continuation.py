"""Pseudo-arclength continuation of one branch, and the bifurcations on it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rubella.analysis.bifurcation.branch_equations import Curve, Point
from rubella.analysis.tools.time_limit import Budget
from rubella.base.arrays import Array

TRANSCRITICAL, FOLD, HOPF, PITCHFORK = "transcritical", "fold", "hopf", "pitchfork"
DOUBLING, TORUS, JUMP = "period-doubling", "torus", "jump"
_LONGEST, _SHORTEST, _LONGEST_SHARE = 0.1, 1e-8, 0.01
_MOST_POINTS = 4000
_UNSTABLE = 50.0
_MOST_UNSTABLE = 1e7  # beyond this, shooting loses the other multipliers in rounding


@dataclass(frozen=True, eq=False)
class Event:
    kind: str
    point: Point
    critical: complex


@dataclass(eq=False)
class Path:
    points: list[Point]
    events: list[Event]
    lost: bool = False
    """Whether it ended for a numerical reason, rather than at an edge."""
    closed: bool = False

    @property
    def is_a_line(self) -> bool:
        """Whether it is a continuum of solutions at one value of the parameter, as between equal strains."""
        shares = [point.share for point in self.points]
        return len(shares) > 5 and max(shares) - min(shares) < 1e-8


def follow(curve: Curve, start: Point, budget: Budget) -> Path:
    """The branch from `start` along its tangent, until it leaves the range or meets another."""
    points, step, cap, capped_until = [start], 1e-3, _LONGEST, 0
    path = Path(points, [])
    while not _has_ended(curve, path) and not budget.check():
        here = points[-1]
        assert here.tangent is not None
        limit = cap if len(points) < capped_until else _LONGEST
        step = min(step, limit, _LONGEST_SHARE / (abs(here.tangent[-1]) + 1e-9))
        there = _advance(curve, here, step)
        if there is None or (step > 1e-5 and not _is_gentle(curve, here, there)):
            step /= 2
            if step < _SHORTEST:
                path.lost = True
                break
            continue
        if _leaves_orthant(there) or _halves_its_period(curve, here, there):
            if step < 1e-3:
                break
            step /= 4
            continue
        points.append(there)
        if step > 1e-5 and _may_hide_events(curve, points[-3:]):
            del points[-2:]
            cap = step = step / 4
            capped_until = len(points) + 10
        else:
            step *= 1.5
    if path.is_a_line:  # one eigenvalue is zero all along, and rounding tips it either way
        return path
    path.points = points[:1]
    for here, there in itertools.pairwise(points):
        # What was reached in time is still looked at, but not without end.
        if budget.is_far_overdrawn:
            break
        events = list(_events(curve, here, there, (here, there)))
        path.events += events
        path.points += [*(event.point for event in events), there]
    return path


def reverse(point: Point) -> Point:
    assert point.tangent is not None
    return replace(point, tangent=-point.tangent)


def _advance(curve: Curve, here: Point, step: float) -> Point | None:
    assert here.tangent is not None
    beyond = here.share + step * here.tangent[-1]
    if 0 <= beyond <= 1:
        there = curve.correct(curve.move(here, step * here.tangent), here.tangent)
        return there if there is None or -1e-12 <= there.share <= 1 + 1e-12 else None
    edge = float(beyond > 1)
    guess = curve.move(here, here.tangent * (edge - here.share) / here.tangent[-1])
    there = curve.pin(replace(guess, share=edge))
    return there if there is None or edge else reverse(there)


def _nearest_margin(curve: Curve, point: Point) -> float:
    return float(np.abs(curve.margins(point)).min())


def _stand_still(*points: Point) -> bool:
    """Whether the parameter does not move, as on a line of equilibria. An eigenvalue is then noise."""
    return all(point.tangent is not None and abs(point.tangent[-1]) < 1e-11 for point in points)


def _is_gentle(curve: Curve, here: Point, there: Point) -> bool:
    """Whether the branch turned little, and no eigenvalue can have crossed and come back."""
    assert here.tangent is not None and there.tangent is not None
    chord = curve.offset(here, there)
    straight = min(here.tangent @ there.tangent, here.tangent @ chord / np.linalg.norm(chord))
    if _stand_still(here, there):
        return bool(straight > 0.99)
    before, after = _nearest_margin(curve, here), _nearest_margin(curve, there)
    return bool(straight > 0.99 and abs(after - before) <= 0.7 * min(before, after) + 0.01)


def _may_hide_events(curve: Curve, points: list[Point]) -> bool:
    """Whether an eigenvalue came so near the boundary that it may have crossed between points."""
    if (
        len(points) < 3
        or _stand_still(*points)
        or len({curve.unstable(point) for point in points}) > 1
    ):
        return False
    first, middle, last = (_nearest_margin(curve, point) for point in points)
    return 1e-9 < middle < min(first, last, (first + last - 2 * middle) / 2)


def _leaves_orthant(point: Point) -> bool:
    return bool(point.state.min() < -1e-9 * np.abs(point.state).max())


def _halves_its_period(curve: Curve, here: Point, there: Point) -> bool:
    """Whether a doubled orbit has passed through the orbit that it doubles."""
    if here.cycles == 1:
        return False
    before, after = (
        curve.offset(point, replace(point, state=curve.visits(point)[point.cycles // 2]))
        for point in (here, there)
    )
    return bool(before @ after < 1e-4 * (before @ before))


def vanishing(curve: Curve, point: Point) -> Array:
    """The free compartments that are running out while all else has come to rest."""
    assert point.tangent is not None
    logs, tangent = curve.logs(point.state), point.tangent[:-1]
    falling = logs & (tangent < -1e-2)
    rare = point.state[curve.totals.free] < 1e-5 * curve.size(point.state)
    resting = abs(point.tangent[-1]) < 1e-5 and np.abs(tangent[~falling]).max(initial=0) < 1e-2
    return falling & resting & rare[falling].all()


def _has_ended(curve: Curve, path: Path) -> bool:
    first, last = path.points[0], path.points[-1]
    assert first.tangent is not None and last.tangent is not None and last.spectrum is not None
    if (last.share >= 1 and last.tangent[-1] > 0) or (last.share <= 0 and last.tangent[-1] < 0):
        return True
    if len(path.points) > 2 and all(vanishing(curve, p).any() for p in path.points[-2:]):
        return True
    if len(path.points) > 10:
        before, after = (curve.offset(first, point) for point in path.points[-2:])
        passed = before @ first.tangent < 0 <= after @ first.tangent
        if passed and np.linalg.norm(after) < 1.1 * np.linalg.norm(after - before):
            path.points[-1], path.closed = first, True
            return True
    growth = np.abs(last.spectrum).max() if curve.forced else 0.0
    # Shooting needs ever shorter steps on a very unstable orbit, which no run would show anyway.
    recent = path.points[-20:]
    crawls = len(recent) == 20 and np.linalg.norm(curve.offset(recent[0], last)) < 0.02
    too_unstable = growth > (_UNSTABLE if crawls or last.cycles > 2 else _MOST_UNSTABLE)
    path.lost = bool(too_unstable) or len(path.points) > _MOST_POINTS
    return path.lost


def _events(curve: Curve, a: Point, b: Point, around: tuple[Point, Point]) -> Iterator[Event]:
    """Bisect wherever the number of unstable directions differs."""
    if curve.unstable(a) == curve.unstable(b):
        return
    chord = curve.offset(a, b)
    length = float(np.linalg.norm(chord))
    if length > 1e-4:
        around = (a, b)
    middle = curve.correct(curve.move(a, chord / 2), chord / length) if length > 1e-9 else None
    if middle is not None and np.linalg.norm(curve.offset(a, middle)) < 0.75 * length:
        yield from _events(curve, a, middle, around)
        yield from _events(curve, middle, b, around)
    elif event := _classify(curve, a, b, around):
        yield event


def _classify(curve: Curve, a: Point, b: Point, around: tuple[Point, Point]) -> Event | None:
    def critical(point: Point) -> tuple[complex, float]:
        assert point.spectrum is not None
        growth = curve.margins(point) if curve.forced else point.spectrum.real
        index = int(np.argmin(np.abs(growth)))
        return complex(point.spectrum[index]), abs(float(growth[index]))

    (value, before), (_, after) = critical(a), critical(b)
    away = max(critical(point)[1] for point in around)
    if away < 1e-9 * abs(value):  # a neutral direction, which rounding tips either way
        return None
    # Where bisection stopped early, near a branch point, the crossing is interpolated.
    crossing = curve.move(a, curve.offset(a, b) * before / (before + after + 1e-300))
    point = replace(a, state=crossing.state, share=crossing.share)
    if before + after > 0.5 * away:
        return Event(JUMP, point, value)
    if abs(value.imag) > 1e-4 * abs(value):
        return Event(TORUS if curve.forced else HOPF, point, value)
    if curve.forced and value.real < 0:
        return Event(DOUBLING, point, value)
    assert around[0].tangent is not None and around[1].tangent is not None
    turns = around[0].tangent[-1] * around[1].tangent[-1] < 0
    return Event(FOLD if turns else TRANSCRITICAL, point, value)
