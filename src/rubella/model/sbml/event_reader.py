"""Read SBML's events: when each fires, and what its assignments see."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol

from rubella.base.errors import InputError, shorten
from rubella.model.expression import LENGTH_LIMIT, parse_number
from rubella.model.sbml.events import Changes, Event, before
from rubella.model.sbml.mathml import Translator, unsupported

NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*(?![\w(])")
_TIME_SIDES = {
    f"RELATIONAL_{k}": v
    for k, v in {"GT": (0,), "GEQ": (0,), "LT": (1,), "LEQ": (1,), "EQ": (0, 1)}.items()
}
"""Where time stands in a comparison that turns true as time passes."""


class Known(Protocol):
    """What has been read of the model, as formulas by name."""

    names: dict[str, str]
    variables: dict[str, Any]
    rules: dict[str, str]
    starts: dict[str, str]

    def reach(self, formula: str) -> set[str]: ...

    def target(self, identifier: str) -> str: ...


@dataclass(frozen=True)
class EventReader:
    known: Known
    math: Translator

    def read(self, element: Any) -> Event | None:
        label, trigger = shorten(element.getId() or element.getName()), element.getTrigger()
        test: Any = trigger.getMath() if trigger else None
        if (begins := None if test is None else self._begins(test)) is None:
            raise unsupported(f"an event that is not at a fixed time ('{label}')")
        if element.isSetPriority():
            raise unsupported(f"an event with a priority ('{label}')")
        time, is_strict = begins
        delay = self.math.text(element.getDelay().getMath()) if element.isSetDelay() else "(0.0)"
        values = {
            self.known.target(a.getVariable()): self.math.text(a.getMath())
            for a in element.getListOfEventAssignments()
        }
        if self._may_change(f"{time} {delay}"):
            raise unsupported(f"an event that is not at a fixed time ('{label}')")
        if (
            delay != "(0.0)"
            and element.getUseValuesFromTriggerTime()
            and self._may_change(" ".join(values.values()))
        ):
            raise unsupported(f"a delayed event that uses values from its trigger time ('{label}')")
        ends = self.math.kind(test) in ("LOGICAL_AND", "RELATIONAL_EQ")
        if delay != "(0.0)" and ends and not trigger.getPersistent():
            raise unsupported(
                f"a delayed event that is cancelled when its trigger ends ('{label}')"
            )
        with suppress(InputError):  # a trigger that is already true at the start never fires
            if trigger.getInitialValue() and (
                (when := parse_number(self._number(time))) < 0 or (when == 0 and not is_strict)
            ):
                return None
        return Event(time if delay == "(0.0)" else f"({time} + {delay})", is_strict, values)

    def _begins(self, test: Any) -> tuple[str, bool] | None:
        """When a trigger turns true, and whether only just after that time."""
        kind, sides = self.math.kind(test), [test.getChild(i) for i in range(test.getNumChildren())]
        if len(sides) != 2:
            return None
        if kind == "LOGICAL_AND":  # a window, as in time >= 5 and time < 9
            for opening, closing in (sides, sides[::-1]):
                begins, ends = self._begins(opening), self._bound(closing, lower=False)
                with suppress(InputError):
                    if begins and ends and not self._may_change(ends):
                        first, last = (parse_number(self._number(t)) for t in (begins[0], ends))
                        return begins if first < last else None
            return None
        time = self._bound(test, lower=True)
        return None if time is None else (time, kind.endswith("T"))

    def _bound(self, test: Any, lower: bool) -> str | None:
        """What a comparison has as the lower, or the upper, limit of time."""
        for side in _TIME_SIDES.get(self.math.kind(test), ()) if test.getNumChildren() == 2 else ():
            place = side if lower else 1 - side
            if self.math.kind(test.getChild(place)) == "NAME_TIME":
                return self.math.text(test.getChild(1 - place))
        return None

    def as_before(self, formula: str, event: Event, changes: Mapping[str, Changes]) -> str:
        """With the parameters that events switch as they are just before this event."""

        def earlier(match: re.Match[str]) -> str:
            if (name := match.group()) in changes:
                return f"({before(event, *changes[name])})"
            if name in self.known.rules and self.known.reach(name) & set(changes):
                return f"({self.as_before(self.known.rules[name], event, changes)})"
            return name

        if len(text := NAME.sub(earlier, formula)) > LENGTH_LIMIT:
            raise InputError("an event's formula is too long with its rules written out")
        return text

    def check_ties(self, events: list[Event], moving: set[str]) -> None:
        """Times that are written differently stay apart, and the later would see the earlier's values."""
        for a, b in itertools.permutations(events, 2):
            reads = self.known.reach(" ".join(b.values.values())) & set(a.values) & moving
            if reads and a.time != b.time and self._coincide(a, b):
                raise unsupported(
                    "two events that happen to coincide, of which one reads what the other sets"
                )

    def _coincide(self, *events: Event) -> bool:
        try:
            return len({(parse_number(self._number(e.time)), e.is_strict) for e in events}) == 1
        except InputError:
            return False

    def _may_change(self, formula: str) -> bool:
        changing = {
            self.known.names[name]
            for name, x in self.known.variables.items()
            if not x.getConstant()
        }
        return bool(self.known.reach(formula) & {"t", *changing})

    def _number(self, formula: str) -> str:
        return NAME.sub(lambda match: self.known.starts.get(match.group(), match.group()), formula)
