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
from rubella.analysis.bifurcation.confirmation import is_confirmed
from rubella.analysis.bifurcation.continuation import Event, Path, follow, reverse, vanishing
from rubella.analysis.cycles.orbits import PeriodMap
from rubella.analysis.equilibria.numerical_roots import Roots
from rubella.analysis.r0.number import reproduction
from rubella.analysis.structure.long_run import long_run
from rubella.analysis.structure.roles import structure_of
from rubella.analysis.tools.time_limit import Budget
from rubella.base.errors import ComputationError, InputError
from rubella.base.messages import listed, say, term
from rubella.engine.runs import Runs
from rubella.model.model import Model

BUDGET = 20.0
"""Seconds for finding and following branches."""
LONGEST_ORBIT = 8
_MOST_BRANCHES = 40
_SEED_SHARES = (0.0, 1.0, 0.51, 0.26, 0.76, 0.07, 0.91)
_MORE_SEEDS = 40


def curve_for(model: Model, name: str, low: float, high: float) -> Curve:
    long_run(model).check_varied(name)
    # At a value from inside the range, no total is conserved and no term vanishes by accident.
    generic = model.with_values({name: low + 0.381966 * (high - low)})
    return Curve(long_run(generic), name, low, high)


@dataclass(frozen=True, eq=False)
class Found:
    event: Event
    invasion: Invasion | None = None


class Branches:
    def __init__(self, curve: Curve, budget: Budget) -> None:
        self.curve, self.budget = curve, budget
        self.lost: list[float] = []
        """The values at which a branch ended for a numerical reason."""
        self.lines: list[float] = []
        """The shares at which solutions form a line."""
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
        self._report(Found(event, found))
        if found and (start := after_invasion(self.curve, event.point, found)):
            self._waiting.append(start)
        return found

    def _report(self, found: Found) -> None:
        if is_confirmed(self.curve, found.event):
            self.found.append(found)
        else:
            self.warnings.append(
                say(
                    "There may be a {kind} point near {name} = {value:.6g}, but the spectra on its two sides do not confirm it, so it is left out.",
                    kind=term(found.event.kind),
                    name=self.curve.name,
                    value=self.curve.value(found.event.point.share),
                )
            )

    def search(self) -> None:
        """Follow what is queued, and whatever is found at values across the range."""
        curve, structure = self.curve, self.curve.structure
        # Where infection needs numbers to spread, no threshold leads to its branches, and they may be small loops.
        is_hidden = curve.model.infected and structure.spreading != structure.linearized[0]
        more = (
            (np.arange(_MORE_SEEDS) + 0.5) / _MORE_SEEDS if is_hidden and not curve.forced else ()
        )
        for done, share in enumerate(shares := [*_SEED_SHARES, *more]):
            self.budget.done = done / (len(shares) + 1)
            self.follow_all(longest=1)
            spans = ([point.share for point in path.points] for path in self.paths)
            is_spanned = any(min(span) <= share <= max(span) for span in spans)
            if not self.budget.check() and (share in _SEED_SHARES or not is_spanned):
                self.seed(share)
        self.follow_all()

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

    def follow_all(self, longest: int = LONGEST_ORBIT) -> None:
        """Shorter orbits first, as they matter most if the budget runs out."""
        while any(p.cycles <= longest for p in self._waiting) and not self.budget.check():
            self._waiting.sort(key=lambda point: point.cycles)
            start = self._waiting.pop(0)
            is_valid = -1e-12 <= start.share <= 1 + 1e-12 and self.curve.stays_empty(start.state)
            if not is_valid or self._line_of(start) is not None or self._is_known(start):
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
            if path.is_a_line:
                self._note_line(start.share)
                continue
            for event in path.events:
                self._switch(event)

    def _note_line(self, share: float) -> None:
        self.lines.append(share)
        self.warnings.append(
            say(
                "At {name} = {value:.6g} the equilibria form a line, along which none is stable or unstable. One strain displaces another there, or the population is closed.",
                name=self.curve.name,
                value=self.curve.value(share),
            )
        )

    def _line_of(self, point: Point) -> float | None:
        return next((share for share in self.lines if abs(point.share - share) < 1e-7), None)

    @property
    def shortfalls(self) -> list[str]:
        lost = say(
            "A branch could not be followed past {name} = {values}, so points beyond may be missing.",
            name=self.curve.name,
            values=listed(
                dict.fromkeys(say("{value:.6g}", value=value) for value in sorted(self.lost))
            ),
        )
        return [lost] * bool(self.lost) + [self.budget.warning] * self.budget.is_spent

    @property
    def points(self) -> list[Found]:
        """Both ends of a line are one exchange of stability."""
        kept, ends = list[Found](), dict[float, Found]()
        for found in self.found:
            if (line := self._line_of(found.event.point)) is None:
                kept.append(found)
            else:  # a line is neither forward nor backward
                ends.setdefault(line, Found(found.event))
        return [*kept, *ends.values()]

    def _follow(self, start: Point) -> Path:
        curve = self.curve
        path = follow(curve, start, self.budget)
        last = path.points[-1]
        if path.lost and not path.is_a_line and 1e-4 < last.share < 1 - 1e-4:
            self.lost.append(curve.value(last.share))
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
        on_it = (
            f.event.point for f in self.found if not f.event.point.state[curve.spreading].any()
        )
        is_known = any(abs(point.share - share) < 1e-4 for point in on_it)
        if 1e-4 < share < 1 - 1e-4 and not is_known and has_simple_disease_free_branch(curve):
            point = disease_free_point(curve, curve.value(float(share)))
            if np.allclose(point.state, last.state, rtol=0, atol=1e-3 * curve.size(point.state)):
                self.leave_disease_free(curve.value(float(share)))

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
        self._report(Found(event))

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
