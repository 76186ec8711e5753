"""All branches of a model over a parameter's range: where to start them, and where they meet."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rubella.analysis.bifurcation import continuation as kinds
from rubella.analysis.bifurcation.branch_equations import Curve, Point
from rubella.analysis.bifurcation.branch_switching import (
    Invasion,
    after_branching,
    after_invasion,
    disease_free_point,
    invasion,
)
from rubella.analysis.bifurcation.continuation import Event, Path, follow, reverse, vanishing
from rubella.analysis.cycles.orbits import PeriodMap
from rubella.analysis.equilibria.numerical_roots import Roots
from rubella.analysis.r0.number import reproduction
from rubella.analysis.structure.long_run import long_run
from rubella.analysis.structure.roles import structure_of
from rubella.base.errors import ComputationError, InputError
from rubella.base.messages import say
from rubella.engine.runs import Runs
from rubella.model.model import Model

LONGEST_ORBIT = 8
_MOST_BRANCHES = 40
SEED_SHARES = (0.0, 1.0, 0.51, 0.26, 0.76, 0.07, 0.91)


def curve_for(model: Model, name: str, low: float, high: float) -> Curve:
    # At a value from inside the range, no total is conserved and no term vanishes by accident.
    generic = model.with_values({name: low + 0.381966 * (high - low)})
    return Curve(long_run(generic), name, low, high)


@dataclass(frozen=True, eq=False)
class Found:
    event: Event
    invasion: Invasion | None = None


class Branches:
    def __init__(self, curve: Curve) -> None:
        self.curve = curve
        self.paths: list[Path] = []
        self.found: list[Found] = []
        self.warnings: list[str] = []
        self._waiting: list[Point] = []

    def leave_disease_free(self, value: float) -> Invasion | None:
        """Note the point at which R0 is 1, and queue the endemic branch that leaves it."""
        curve = self.curve
        point = disease_free_point(curve, value)
        shares = np.clip([point.share - 1e-5, point.share + 1e-5], 0, 1)
        around = [disease_free_point(curve, curve.value(share)) for share in shares]
        return self._invade(Event(kinds.TRANSCRITICAL, point, 0j), around)

    def _invade(self, event: Event, around: list[Point]) -> Invasion | None:
        found = invasion(self.curve, event.point, around)
        self.found.append(Found(event, found))
        if found and (start := after_invasion(self.curve, event.point, found)):
            self._waiting.append(start)
        return found

    def seed(self, share: float) -> None:
        """Queue every solution that a search finds at one value of the parameter."""
        curve = self.curve
        try:
            states = _solutions(
                curve, curve.run.original.with_values({curve.name: curve.value(share)})
            )
        except (InputError, ComputationError):  # the model breaks down at this value
            return
        self._waiting += filter(None, (curve.pin(Point(state, share)) for state in states))

    def follow_all(self) -> None:
        while self._waiting:
            start = self._waiting.pop(0)
            if not -1e-12 <= start.share <= 1 + 1e-12 or self._is_known(start):
                continue
            if len(self.paths) == _MOST_BRANCHES:
                self.warnings.append(
                    say("Only the first {count} branches were followed.", count=_MOST_BRANCHES)
                )
                return
            path = self._follow(start)
            if not path.closed:
                back = self._follow(reverse(start))
                path = Path(back.points[:0:-1] + path.points, back.events + path.events)
            self.paths.append(path)
            for event in path.events:
                self._switch(event)

    def _follow(self, start: Point) -> Path:
        curve = self.curve
        path = follow(curve, start)
        last = path.points[-1]
        if path.lost and 1e-4 < last.share < 1 - 1e-4:
            self.warnings.append(
                say(
                    "A branch could not be followed past {name} = {value:.6g}, so points beyond "
                    "may be missing.",
                    name=curve.name,
                    value=curve.value(last.share),
                )
            )
        if (gone := vanishing(curve, last)).any():  # one strain has left; another may remain
            state = last.state.copy()
            state[np.array(curve.totals.free)[gone]] = 0.0
            if state[curve.spreading].any():
                share = last.share + (1e-3 if last.share < 0.5 else -1e-3)
                self._waiting += filter(None, [curve.pin(Point(state, share, last.cycles))])
            else:  # a strain's own threshold, which R0 does not show while another's is higher
                self._meet_disease_free(path)
        return path

    def _meet_disease_free(self, path: Path) -> None:
        curve, (before, last) = (
            self.curve,
            (path.points[max(len(path.points) - 2, 0)], path.points[-1]),
        )
        far, near = (point.state[curve.spreading].sum() for point in (before, last))
        share = last.share + (last.share - before.share) * near / (far - near) if far > near else -1
        is_known = any(abs(found.event.point.share - share) < 1e-4 for found in self.found)
        if 1e-4 < share < 1 - 1e-4 and not is_known and has_simple_disease_free_branch(curve):
            point = disease_free_point(curve, curve.value(float(share)))
            if np.allclose(point.state, last.state, rtol=0, atol=1e-3 * point.state.max()):
                self.found.append(Found(Event(kinds.TRANSCRITICAL, point, 0j)))

    def _switch(self, event: Event) -> None:
        curve, point = self.curve, event.point
        if event.kind == kinds.JUMP:
            self.warnings.append(
                say(
                    "Stability changes at {name} = {value:.6g} without a smooth crossing, as at "
                    "a switch in a rate.",
                    name=curve.name,
                    value=curve.value(point.share),
                )
            )
            return
        if any(self._is_same(event, other.event) for other in self.found):
            return
        if event.kind == kinds.TRANSCRITICAL and self._is_invasion(event):
            around = [curve.pin(replace(point, share=point.share + d)) for d in (-1e-5, 1e-5)]
            if all(around):
                self._invade(event, list(filter(None, around)))
                return
        if event.kind == kinds.DOUBLING and point.cycles == LONGEST_ORBIT:
            self.warnings.append(
                say("Orbits of more than {count} periods were not followed.", count=LONGEST_ORBIT)
            )
        elif event.kind in (kinds.DOUBLING, kinds.TRANSCRITICAL):
            starts = after_branching(curve, event)
            self._waiting += starts
            sides = [start.share > point.share for start in starts]
            if sides in ([True, True], [False, False]):
                event = replace(event, kind=kinds.PITCHFORK)
        self.found.append(Found(event))

    def _is_invasion(self, event: Event) -> bool:
        assert event.point.spectrum is not None
        held = int(self.curve.held(event.point.state).sum())
        return event.critical in event.point.spectrum[:held]

    def _is_same(self, event: Event, other: Event) -> bool:
        branching = {event.kind, other.kind} <= {kinds.TRANSCRITICAL, kinds.PITCHFORK}
        return (branching or event.kind == other.kind) and self._meet(
            event.point, other.point, 1e-3
        )

    def _meet(self, a: Point, b: Point, within: float) -> bool:
        """Whether two points are one solution, perhaps seen in different years of its cycle."""
        if a.cycles != b.cycles or abs(a.share - b.share) > 1e-6:
            return False
        offsets = (self.curve.offset(a, replace(b, state=s)) for s in self.curve.visits(b))
        return any(np.abs(offset).max() < within for offset in offsets)

    def _is_known(self, start: Point) -> bool:
        curve = self.curve
        for path in self.paths:
            for a, b in zip(path.points, path.points[1:], strict=False):
                spans = min(a.share, b.share) <= start.share <= max(a.share, b.share)
                if spans and a.cycles == start.cycles and a.share != b.share:
                    part = (start.share - a.share) / (b.share - a.share)
                    guess = replace(curve.move(a, part * curve.offset(a, b)), share=start.share)
                    if self._meet(start, curve.pin(guess) or guess, 1e-4):
                        return True
        return False


def has_simple_disease_free_branch(curve: Curve) -> bool:
    """Whether R0 alone decides the stability of the disease-free state."""
    if not curve.model.infected or np.isnan(reproduction(curve.run.original).r0[0]):
        return False
    structure = curve.structure
    if curve.forced or structure.is_closed or structure.healthy_system.is_linear:
        return True
    return curve.pin(disease_free_point(curve, curve.model.values[curve.name])) is None


def _solutions(curve: Curve, model: Model) -> list[np.ndarray]:
    run = long_run(model)
    structure = structure_of(run.averaged)
    reference = reproduction(run.averaged).states[0] if model.infected else model.start
    states = Roots(structure).search(reference[structure.core])
    if curve.forced:
        period_map = PeriodMap(curve.run)
        runs = Runs(curve.system, model.start[structure.core], model.vector, tolerance=1e-8)
        late = runs.advance(curve.run.periods(model.vector) * np.arange(300.0, 304.0))[0]
        guesses = np.vstack([*states, late, np.sqrt(np.abs(late[1:] * late[:-1]))])
        states = [state for state, _ in period_map.annual_orbits(guesses, model.vector)]
    if has_simple_disease_free_branch(curve):
        # Between the epidemics of a dying run, shooting can stall at a vanishing level.
        least = 0.0 if not curve.forced or reproduction(model).r0[0] > 1 else 1e-9
        return [state for state in states if state[curve.spreading].sum() > least * state.sum()]
    return states
