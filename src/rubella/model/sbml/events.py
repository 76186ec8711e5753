"""SBML's timed events, as switching parameters or as jumps of the state."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rubella.base.errors import InputError
from rubella.model.expression import parse_number


@dataclass(frozen=True)
class Event:
    time: str
    is_strict: bool
    values: dict[str, str]

    @property
    def moment(self) -> str:
        """'time > 4' fires just after 4, so a row at 4 shows the values before it."""
        return f"{self.time} * (1 + 1e-14)" if self.is_strict else self.time


Changes = tuple[str, list[tuple[Event, str]]]
"""A parameter's first value, and each event with the value that it gives."""


def before(event: Event, first: str, changes: list[tuple[Event, str]]) -> str:
    """The parameter's value just before an event."""
    return _latest(first, [(e.moment, value) for e, value in changes], event.moment, ">")


def switched(first: str, changes: list[tuple[Event, str]]) -> str:
    """A parameter that takes the value of the latest event so far."""
    return _latest(first, [(e.time, value) for e, value in changes], "t", ">=")


def _latest(first: str, changes: list[tuple[str, str]], now: str, passed: str) -> str:
    with suppress(InputError):
        ordered = sorted(changes, key=lambda change: parse_number(change[0]))
        return (
            "piecewise("
            + "".join(f"{now} {passed} {time}, {value}, " for time, value in ordered[::-1])
            + f"{first})"
        )
    cases = []
    for i, (time, value) in enumerate(changes):
        latest = [
            f"({now} {'<' if passed == '>=' else '<='} {other} or {other} {'<=' if j < i else '<'} {time})"
            for j, (other, _) in enumerate(changes)
            if j != i
        ]
        cases.append(f"{' and '.join([f'{now} {passed} {time}', *latest])}, {value}, ")
    return f"piecewise({''.join(cases)}{first})"


def state_events(events: list[Event], moving: set[str]) -> list[dict[str, Any]]:
    """Events at one time all see the values from before any of them."""
    merged: dict[str, dict[str, str]] = defaultdict(dict)
    for event in events:
        merged[event.moment] |= {
            name: value for name, value in event.values.items() if name in moving
        }
    return [{"at": time, "set": values} for time, values in merged.items() if values]
