"""Arithmetic that is recorded once and replayed, which spares walking large formulas again."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any


def _recording(function: Callable[..., Any], reflected: bool = False) -> Any:
    def method(self: Slot, *others: Any) -> Slot:
        return self.tape.call(function, *((*others, self) if reflected else (self, *others)))

    return method


class Slot:
    """Stands for a value that is not known yet."""

    def __init__(self, tape: Tape, place: int) -> None:
        self.tape, self.place = tape, place

    __array_ufunc__ = None  # so that NumPy's numbers leave the operation to us
    __add__, __radd__ = _recording(operator.add), _recording(operator.add, True)
    __sub__, __rsub__ = _recording(operator.sub), _recording(operator.sub, True)
    __mul__, __rmul__ = _recording(operator.mul), _recording(operator.mul, True)
    __truediv__, __rtruediv__ = _recording(operator.truediv), _recording(operator.truediv, True)
    __lt__, __gt__, __ge__ = (_recording(f) for f in (operator.lt, operator.gt, operator.ge))
    __abs__ = _recording(abs)


class Tape:
    """It also serves as the functions of `maths`."""

    def __init__(self, inputs: int, maths: Any) -> None:
        self._maths, self._blank = maths, list[Any]([None] * inputs)
        self._steps: list[tuple[Callable[..., Any], int, list[int]]] = []
        self.inputs = [Slot(self, place) for place in range(inputs)]

    def __getattr__(self, name: str) -> Callable[..., Slot]:
        function = getattr(self._maths, name)
        return lambda *arguments: self.call(function, *arguments)

    def _slot(self, value: Any) -> Slot:
        if isinstance(value, Slot):
            return value
        self._blank.append(value)
        return Slot(self, len(self._blank) - 1)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Slot:
        places, result = [self._slot(one).place for one in arguments], self._slot(None)
        self._steps.append((function, result.place, places))
        return result

    def replay(self, inputs: Sequence[Any], wanted: Sequence[Slot]) -> list[Any]:
        values = [*inputs, *self._blank[len(inputs) :]]
        for function, place, arguments in self._steps:
            if len(arguments) == 2:
                values[place] = function(values[arguments[0]], values[arguments[1]])
            else:
                values[place] = function(*(values[one] for one in arguments))
        return [values[slot.place] for slot in wanted]
