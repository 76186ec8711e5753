"""The immutable symbolic model."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

from rubella.base.arrays import Array
from rubella.base.errors import InputError, shorten, suggest
from rubella.base.toml_reader import finite_number
from rubella.model.calculus import substitute, symbols_in
from rubella.model.evaluate import common_shape, evaluate_at
from rubella.model.expression import exact, normalize, parse
from rubella.model.functions import TIME
from rubella.model.indices import Indices

COMPARTMENT_LIMIT = 200


class FrozenDict(dict[str, Any]):
    """A dict that cannot be changed, and that can still be pickled."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> Any:
        raise TypeError("a model cannot be changed; use with_values()")

    __setitem__ = __delitem__ = __ior__ = _refuse
    update = pop = popitem = clear = setdefault = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


@dataclass(frozen=True)
class Parameter:
    value: float
    about: str = ""
    unit: str = ""
    min: float = -math.inf
    max: float = math.inf

    def check(self, name: str, value: float) -> None:
        if not self.min <= value <= self.max:
            raise InputError(
                f"{name} = {value:g} is out of range",
                f"Give a value from {self.min:g} to {self.max:g}, or change its min and max.",
            )


@dataclass(frozen=True)
class Flow:
    """People moving between compartments at `rate`. None stands for outside the model."""

    source: str | None
    target: str | None
    rate: sp.Expr

    @property
    def arrow(self) -> str:
        return f"{self.source or ''} → {self.target or ''}".strip()


@dataclass(frozen=True)
class Event:
    """At time `at`, compartments jump to new values. The formulas hold no definitions."""

    at: sp.Expr
    values: tuple[tuple[str, sp.Expr], ...]
    every: sp.Expr | None = None
    """If it is set, the event comes again at this interval."""


@dataclass(frozen=True, eq=False)
class IndexedForm:
    """How a file with indices wrote the model."""

    indices: Indices
    members: Mapping[str, tuple[str, ...]]
    """The names that each indexed name stands for."""
    equations: tuple[tuple[str, sp.Expr], ...]
    definitions: tuple[tuple[str, sp.Expr], ...]
    flows: tuple[str, ...]


@dataclass(frozen=True)
class Claim:
    """What a paper or a draft says of a quantity, at the given values."""

    source: str
    quantity: str
    says: Any
    use: str = ""
    values: Mapping[str, float] = field(default_factory=dict)
    note: str = ""


@dataclass(frozen=True)
class FigureRecipe:
    """A figure that `reproduce` draws."""

    title: str
    kind: str
    show: tuple[str, ...] = ()
    use: tuple[str, ...] = ()
    values: Mapping[str, float] = field(default_factory=dict)
    vary: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    until: float | None = None
    separate: bool = False


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Model:
    """A compartment model with values for its parameters. Get one from `rubella.load`."""

    name: str
    about: str = ""
    source: str = ""
    time_unit: str = ""
    time_name: str = "time"
    until: float | None = None
    infected: tuple[str, ...] = ()
    period: sp.Expr | None = None
    parameters: Mapping[str, Parameter]
    initial: Mapping[str, sp.Expr]
    labels: Mapping[str, str] = field(default_factory=dict)
    definitions: Mapping[str, sp.Expr] = field(default_factory=dict)
    """Named expressions, each after those that it uses."""
    flows: tuple[Flow, ...]
    equations: tuple[sp.Expr, ...]
    """The derivatives as written, with the names of definitions still in them."""
    new_infections: Mapping[str, sp.Expr] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    pulses: tuple[Event, ...] = ()
    """Only in a model of the long run: the events that repeat, as if they always had."""
    sets: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    claims: tuple[Claim, ...] = ()
    figures: tuple[FigureRecipe, ...] = ()
    path: Path | None = None
    value_files: tuple[Path, ...] = ()
    indexed: IndexedForm | None = None

    def __post_init__(self) -> None:
        for name in ("parameters", "initial", "labels", "definitions", "new_infections", "sets"):
            object.__setattr__(self, name, FrozenDict(getattr(self, name)))

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {', '.join(self.compartments)}>"

    @property
    def compartments(self) -> tuple[str, ...]:
        return tuple(self.initial)

    @property
    def values(self) -> dict[str, float]:
        """Each parameter's value."""
        return {name: parameter.value for name, parameter in self.parameters.items()}

    def with_values(self, values: Mapping[str, float] | None = None, /, **more: float) -> Model:
        """A copy with other parameter values or, by a compartment's name, starting values."""
        parameters, initial = dict(self.parameters), dict(self.initial)
        for given, raw in {**(values or {}), **more}.items():
            name = self.settable(given)
            value = finite_number(raw, name)
            self.bounds(name).check(name, value)
            if name in parameters:
                parameters[name] = replace(parameters[name], value=value)
            else:
                initial[name] = exact(value)
        changed = replace(self, parameters=parameters, initial=initial)
        changed.check_start()
        return changed

    def with_set(self, name: str) -> Model:
        """A copy with one of the file's named parameter sets."""
        if name not in self.sets:
            remedy = suggest(name, self.sets) or "This model has no named sets."
            raise InputError(f"unknown parameter set '{shorten(name)}'", remedy)
        return self.with_values(self.sets[name])

    # What follows is internal.

    @property
    def paths(self) -> list[Path | None]:
        """The files that it was read from."""
        return [self.path, *self.value_files]

    def plain_name(self, given: str) -> str:
        """S[young] is S_young."""
        return (
            self.indexed.indices.formula(given).strip()
            if self.indexed and "[" in given
            else normalize(given)
        )

    def members(self, given: str) -> tuple[str, ...]:
        """The names that an indexed name stands for, or else the name itself."""
        name = self.plain_name(given)
        return (self.indexed.members if self.indexed else {}).get(name, (name,))

    def parse(self, text: str, *more_names: str) -> sp.Expr:
        names = {*self.parameters, *self.definitions, *self.initial, *more_names}
        return parse(self.indexed.indices.formula(text) if self.indexed else text, names)

    def output(self, given: str) -> str:
        """The compartment or named formula that a user's word names."""
        name, known = self.plain_name(given), [*self.initial, *self.definitions]
        if name not in known:
            kind = "compartment or named formula" if self.definitions else "compartment"
            raise InputError(f"unknown {kind} '{shorten(name)}'", suggest(name, known))
        return name

    def outputs(
        self,
        names: Iterable[str],
        state: Array,
        time: Array | float = 0.0,
        vector: Array | None = None,
    ) -> Array:
        """Compartments or named formulas, as `evaluate` gives them."""
        return self.evaluate(self.expand(map(sp.Symbol, names)), state, time, vector)

    def settable(self, given: str) -> str:
        """The parameter or compartment that a user's word names."""
        name = self.plain_name(given)
        if (members := self.members(name)) != (name,):
            raise InputError(f"'{name}' has an index", f"Name one of its values, as {members[0]}.")
        if name in self.definitions:
            raise InputError(
                f"'{name}' is a named expression", "Set one of the parameters that it uses."
            )
        if name not in self.parameters and name not in self.initial:
            known = [*self.parameters, *self.initial]
            raise InputError(f"unknown parameter '{shorten(name)}'", suggest(name, known))
        return name

    def parameter(self, given: str) -> str:
        name = self.settable(given)
        if name not in self.parameters:
            raise InputError(f"'{name}' is a compartment", suggest("", self.parameters))
        return name

    def compartment(self, given: str) -> str:
        name = self.plain_name(given)
        if name not in self.initial:
            raise InputError(f"unknown compartment '{shorten(name)}'", suggest(name, self.initial))
        return name

    def bounds(self, name: str) -> Parameter:
        return self.parameters.get(name) or Parameter(0.0, min=0.0)

    def check_range(self, name: str, low: float, high: float) -> None:
        for value in (low, high):
            self.bounds(name).check(name, finite_number(value, name))
        if not low < high:
            raise InputError(
                f"the range of {name}, {low:g} to {high:g}, is empty", "Give the lower end first."
            )

    def check_start(self) -> None:
        for name, value in zip(self.compartments, self.start, strict=True):
            if not 0 <= value < math.inf:
                raise InputError(
                    f"{name} starts at {value:g}", "A starting value must be zero or more."
                )

    @cached_property
    def states(self) -> tuple[sp.Symbol, ...]:
        return tuple(map(sp.Symbol, self.compartments))

    @cached_property
    def constants(self) -> tuple[sp.Symbol, ...]:
        return tuple(map(sp.Symbol, self.parameters))

    @cached_property
    def vector(self) -> Array:
        """The parameter values in order."""
        return np.array(list(self.values.values()), dtype=float)

    def vectors(self, columns: Mapping[str, Any]) -> Array:
        """Parameter vectors in which some parameters take the values of arrays, which broadcast."""
        shape = common_shape(map(np.shape, columns.values()))
        vectors = np.full((*shape, len(self.vector)), self.vector)
        for index, name in enumerate(self.parameters):
            if name in columns:
                vectors[..., index] = columns[name]
        return vectors

    def starts(self, vectors: Array) -> Array:
        return self.evaluate(self.initial.values(), vector=vectors)

    def starts_with(self, vectors: Array, columns: Mapping[str, Any]) -> Array:
        """A start for each row of `vectors`, in which some compartments take the values of arrays."""
        starts = (
            self.start[None].repeat(len(vectors), 0)
            if self._has_fixed_start
            else self.starts(vectors)
        )
        for index, name in enumerate(self.compartments):
            if name in columns:
                starts[:, index] = columns[name]
        return starts

    @cached_property
    def _has_fixed_start(self) -> bool:
        return all(formula.is_Number for formula in self.initial.values())

    @cached_property
    def start(self) -> Array:
        if self._has_fixed_start:
            return np.array([float(number) for number in self.initial.values()])
        return self.evaluate(self.initial.values())

    @cached_property
    def _expanded(self) -> dict[sp.Symbol, sp.Expr]:
        expanded: dict[sp.Symbol, sp.Expr] = {}
        for name, formula in self.definitions.items():
            (expanded[sp.Symbol(name)],) = substitute([formula], expanded)
        return expanded

    def expand(self, formulas: Iterable[sp.Expr]) -> list[sp.Expr]:
        """The formulas with every definition written out."""
        return substitute(formulas, self._expanded)

    @cached_property
    def rhs(self) -> tuple[sp.Expr, ...]:
        return tuple(self.expand(self.equations))

    @cached_property
    def rates(self) -> tuple[sp.Expr, ...]:
        return tuple(self.expand(flow.rate for flow in self.flows))

    @cached_property
    def depends_on_time(self) -> bool:
        return TIME in symbols_in(self.rhs)

    def evaluate(
        self,
        formulas: Iterable[sp.Expr],
        state: Array | None = None,
        time: Array | float = 0.0,
        vector: Array | None = None,
    ) -> Array:
        """Expanded formulas at states, times and parameter vectors, which broadcast."""
        constants = (self.constants, self.vector if vector is None else vector)
        states = [] if state is None else [(self.states, state)]
        return evaluate_at(formulas, time, constants, *states)

    def transformed(self, change: Any, **fields: Any) -> Model:
        """A copy with `change` applied to the list of all expanded rates and equations."""
        overrides = self.expand(self.new_infections.values())
        formulas = iter(change([*self.rhs, *self.rates, *overrides]))
        return replace(
            self,
            definitions={},
            equations=tuple(next(formulas) for _ in self.rhs),
            flows=tuple(replace(flow, rate=next(formulas)) for flow in self.flows),
            new_infections={name: next(formulas) for name in self.new_infections},
            **fields,
        )


def derivatives(compartments: Iterable[str], flows: Iterable[Flow]) -> tuple[sp.Expr, ...]:
    """Each compartment's inflows minus its outflows."""
    terms: dict[str | None, list[sp.Expr]] = {name: [] for name in (*compartments, None)}
    for flow in flows:
        terms[flow.source].append(-flow.rate)
        terms[flow.target].append(flow.rate)
    return tuple(sp.Add(*parts) for name, parts in terms.items() if name is not None)
