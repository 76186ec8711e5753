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


def switched(first: str, changes: list[tuple[str, str]]) -> str:
    """A parameter that takes the value of the latest event so far."""
    with suppress(InputError):
        ordered = sorted(changes, key=lambda change: parse_number(change[0]))
        return (
            "piecewise("
            + "".join(f"t >= {time}, {value}, " for time, value in ordered[::-1])
            + f"{first})"
        )
    cases = []
    for i, (time, value) in enumerate(changes):
        latest = [
            f"(t < {other} or {other} {'<=' if j < i else '<'} {time})"
            for j, (other, _) in enumerate(changes)
            if j != i
        ]
        cases.append(f"{' and '.join([f't >= {time}', *latest])}, {value}, ")
    return f"piecewise({''.join(cases)}{first})"


def state_events(events: list[Event], moving: set[str]) -> list[dict[str, Any]]:
    """Events at one time all see the values from before any of them."""
    merged: dict[str, dict[str, str]] = defaultdict(dict)
    for event in events:
        # 'time > 4' fires just after 4, so a row at 4 shows the values before it.
        time = f"{event.time} * (1 + 1e-14)" if event.is_strict else event.time
        merged[time] |= {name: value for name, value in event.values.items() if name in moving}
    return [{"at": time, "set": values} for time, values in merged.items() if values]
