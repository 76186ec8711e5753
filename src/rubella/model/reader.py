"""Read a model file, checking every value where it stands."""

from __future__ import annotations

import math
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import numpy as np
import sympy as sp

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.toml_reader import NESTING_LIMIT, Key, TomlFile
from rubella.model import expression, unsupported
from rubella.model.annotations import read_claims, read_figures, read_sets
from rubella.model.calculus import subexpressions, symbols_in
from rubella.model.expansion import FLOW, Expansion
from rubella.model.expression import exact, normalize
from rubella.model.functions import TIME
from rubella.model.indexed_form import indexed_form
from rubella.model.model import COMPARTMENT_LIMIT, Event, Flow, Model, Parameter, derivatives
from rubella.model.terms import infer_flows

FORMAT = 2
_SIZE_LIMIT = 100_000  # operations in one formula once its definitions are written out
_TEXT_KEYS = ("about", "source", "time_unit")
_TOP_KEYS = ("format", "name", *_TEXT_KEYS, "time_name", "until", "infected", "period", "flows")
_TABLES = ("equations", "define", "parameters", "initial", "new_infections", "sets")


def read_model(text: str, name: str, folder: Path | None = None) -> Model:
    """`folder` is where any files that it names are looked for. Without one, it may name none."""
    file = TomlFile(text, name)
    file.check_format(FORMAT)
    if file.get(("format",), int) == 1:
        events = enumerate(file.items(("event",), dict))
        newer: list[Key] = [("event", n, "every") for n, event in events if "every" in event]
        for key in [("index",)] * ("index" in file.data) + newer:
            raise file.error(key, f"'{key[-1]}' is not part of format 1", "Write format = 2.")
    return _Reader(file, Expansion(file, folder) if "index" in file.data else None).read()


class _Reader:
    def __init__(self, file: TomlFile, expansion: Expansion | None) -> None:
        self.file, self.expansion = expansion.file if expansion else file, expansion
        self.places: dict[str, Key] = {}
        self.labels: dict[str, str] = {}
        self.expanded: dict[sp.Expr, sp.Expr] = {}
        self.extent: dict[sp.Expr, tuple[int, int]] = {}

    def read(self) -> Model:
        file = self.file
        self._refuse_other_kinds()
        file.allow((), [*_TOP_KEYS, *_TABLES, "event", "claim", "figure"])
        self.compartments = self._declare_compartments()
        named = [*self._declare("parameters"), *self._declare("define")]
        self.constants = {name for name in named if self.places[name][0] == "parameters"}
        parameters, formulas = self._read_parameters(named)
        definitions = self._order_definitions(formulas)
        flows, equations = self._read_dynamics()
        model = Model(
            name=file.get(("name",), str, "") or Path(file.name).stem,
            **{key: file.get((key,), str, "") for key in _TEXT_KEYS},
            time_name=file.get(("time_name",), str, "time"),
            until=self._read_until(),
            infected=self._read_infected(),
            period=self._constant(("period",)) if "period" in file.data else None,
            parameters=parameters,
            initial={name: self._read_start(name) for name in self.compartments},
            labels=self.labels,
            definitions=definitions,
            flows=flows,
            equations=equations,
            new_infections=self._read_new_infections(),
            events=tuple(
                self._read_event(("event", i)) for i in range(len(file.items(("event",), dict)))
            ),
        )
        if self.expansion:
            files = tuple(self.expansion.files)
            model = replace(model, indexed=indexed_form(self.expansion), value_files=files)
        self._check_misplaced(model)
        self._check_values(model)
        model = replace(model, flows=flows or infer_flows(model), sets=read_sets(file, model))
        return replace(model, claims=read_claims(file, model), figures=read_figures(file, model))

    def _refuse_other_kinds(self) -> None:
        for name in self.file.data:
            with self.file.at(name):
                if name in ("delay", "delays", "lags", "history"):
                    raise unsupported.delay(f"'{name}'")
                unsupported.check_word(name)
        starts = self.file.get(("initial",), dict, {})
        for name in self.file.get(("equations",), dict, {}):
            with self.file.at("equations", name):
                if name not in starts:
                    unsupported.check_word(normalize(name))

    def _declare(self, table: str) -> list[str]:
        names = []
        for written in self.file.get((table,), dict, {}):
            name, key = normalize(written), (table, written)
            if name in _TOP_KEYS and isinstance(self.file.data[table][written], list):
                raise self.file.error(
                    key, f"'{name}' stands under [{table}]", "Move it above the first [table]."
                )
            if not expression.is_name(name):
                raise self.file.error(
                    key,
                    f"'{shorten(written)}' cannot be a name",
                    "A name has letters, digits and _, and starts with a letter."
                    + " Indices are listed under [index]." * ("[" in name),
                )
            if name in ("t", *expression.KEYWORDS):
                raise self.file.error(key, f"'{name}' is reserved", "Choose another name.")
            if name in self.places:
                raise self.file.error(
                    key, f"'{name}' is already in [{self.places[name][0]}]", "Rename one of them."
                )
            self.places[name] = key
            names.append(name)
        return names

    def _declare_compartments(self) -> list[str]:
        count = len(self.file.get(("initial",), dict, {}))
        if not count:
            raise self.file.error(
                (), "the model has no compartments", "List each under [initial], as S = 0.99."
            )
        if count > COMPARTMENT_LIMIT:
            raise self.file.error(
                ("initial",), f"{count} compartments is over the limit of {COMPARTMENT_LIMIT}"
            )
        return self._declare("initial")

    def _value_key(self, name: str, extra: tuple[str, ...] = ()) -> Key:
        """Where a value stands, whether it is given bare or as { value = ... }."""
        key = self.places[name]
        entry = self.file.get(key, object)
        if not isinstance(entry, dict):
            return key
        self.file.allow(key, ("value", "about", *extra))
        if "value" not in entry:
            raise self.file.error(key, f"'{name}' has no value", "Add value = ... to it.")
        self.labels[name] = self.file.get((*key, "about"), str, "")
        return (*key, "value")

    def _formula(self, key: Key) -> sp.Expr:
        text = self.file.get(key, object)
        if not isinstance(text, str):
            return exact(self.file.get(key, float))
        with self.file.at(*key):
            return expression.parse(text, self.places, self.constants)

    def _read_parameters(self, names: list[str]) -> tuple[dict[str, Parameter], dict[str, sp.Expr]]:
        parameters, formulas = {}, {}
        for name in names:
            place = self.places[name]
            is_parameter = place[0] == "parameters"
            key = self._value_key(name, ("unit", "min", "max") if is_parameter else ())
            formula = self._formula(key)
            if formula.free_symbols or not is_parameter:
                formulas[name] = formula
                continue
            parameter = Parameter(float(formula), self.labels.pop(name, ""))
            if key != place:
                parameter = replace(
                    parameter,
                    unit=self.file.get((*place, "unit"), str, ""),
                    min=self.file.get((*place, "min"), float, -math.inf),
                    max=self.file.get((*place, "max"), float, math.inf),
                )
            with self.file.at(*key):
                parameter.check(name, parameter.value)
            parameters[name] = parameter
        return parameters, formulas

    def _order_definitions(self, formulas: dict[str, sp.Expr]) -> dict[str, sp.Expr]:
        uses = {
            name: sorted(s.name for s in formula.free_symbols if s.name in formulas)
            for name, formula in formulas.items()
        }
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            raise self.file.error(
                self.places[cycle[0]],
                "circular definition: " + shorten(" → ".join(cycle), 200),
                "A name cannot be defined through itself.",
            ) from None
        for name in order:
            self.expanded[sp.Symbol(name)] = self._written_out(formulas[name], self.places[name])
        return {name: formulas[name] for name in order}

    def _written_out(self, formula: sp.Expr, key: Key) -> sp.Expr:
        """The formula without definitions, built with the same guards as a parsed one."""
        with self.file.at(*key):
            for node in subexpressions([formula]):
                if not node.args or node in self.expanded:
                    continue
                sizes, depths = zip(*(self.extent.get(a, (1, 0)) for a in node.args), strict=True)
                self.extent[node] = (1 + sum(sizes), 1 + max(depths))
                if sum(sizes) > _SIZE_LIMIT or max(depths) > NESTING_LIMIT:
                    raise InputError(
                        "with its definitions written out, the formula has more than "
                        f"{NESTING_LIMIT} levels of nesting or {_SIZE_LIMIT:,} operations",
                        "Simplify the definitions.",
                    )
                parts = tuple(self.expanded.get(part, part) for part in node.args)
                build = expression.power if node.is_Pow else node.func
                self.expanded[node] = (
                    node if parts == node.args else expression.checked(build(*parts))
                )
        if key[0] in ("define", "parameters"):
            self.extent[sp.Symbol(normalize(str(key[1])))] = self.extent.get(formula, (1, 0))
        return self.expanded.get(formula, formula)

    def _constant(self, key: Key) -> sp.Expr:
        formula = self._written_out(self._formula(key), key)
        for symbol in formula.free_symbols:
            if symbol == TIME or symbol.name in self.compartments:
                raise self.file.error(
                    key, f"this value cannot depend on {symbol}", "Use numbers and parameters."
                )
        return formula

    def _read_start(self, name: str) -> sp.Expr:
        return self._constant(self._value_key(name))

    def _compartment(self, written: str, key: Key) -> str:
        name = normalize(written)
        if name not in self.compartments:
            remedy = f"{suggest(name, self.compartments)} Compartments are listed under [initial]."
            raise self.file.error(key, f"unknown compartment '{shorten(name)}'", remedy)
        return name

    def _read_dynamics(self) -> tuple[tuple[Flow, ...], tuple[sp.Expr, ...]]:
        file = self.file
        lines, table = file.items(("flows",), str), file.get(("equations",), dict, {})
        if bool(lines) == bool(table):
            raise file.error(
                ("equations",),
                "give either flows or [equations]" + (", not both" if lines else ""),
                'For example: flows = ["S -> I: beta * S * I"], above the first [table].',
            )
        self.checks: list[tuple[Key, sp.Expr]] = []
        if lines:
            flows = tuple(self._read_flow(line, ("flows", i)) for i, line in enumerate(lines))
            return flows, derivatives(self.compartments, flows)
        equations = self._read_by_compartment("equations")
        for name in self.compartments:
            if name not in equations:
                misplaced = f" If it is the file's own '{name}', move it above the first [table]."
                raise file.error(
                    self.places[name],
                    f"{name} has no equation",
                    f'Add {name} = "..." to [equations].' + misplaced * (name in _TOP_KEYS),
                )
        return (), tuple(equations[name] for name in self.compartments)

    def _read_by_compartment(self, table: str) -> dict[str, sp.Expr]:
        formulas = {}
        for written in self.file.get((table,), dict, {}):
            key = (table, written)
            formula = formulas[self._compartment(written, key)] = self._formula(key)
            self.checks.append((key, self._written_out(formula, key)))
        return formulas

    def _read_flow(self, line: str, key: Key) -> Flow:
        match = FLOW.fullmatch(normalize(line))
        if not match:
            raise self.file.error(
                key, "this is not a flow", 'Write "S -> I: rate", "-> S: rate" or "S ->: rate".'
            )
        source, target = (
            self._compartment(end, key) if end.strip() else None
            for end in match.group("source", "target")
        )
        if source == target:
            raise self.file.error(key, "a flow needs two different ends", "Check its arrow.")
        with self.file.at(*key):
            rate = expression.parse(match["rate"], self.places, self.constants)
        self.checks.append((key, self._written_out(rate, key)))
        return Flow(source, target, rate)

    def _read_infected(self) -> tuple[str, ...]:
        written = self.file.items(("infected",), str)
        names = [self._compartment(name, ("infected", i)) for i, name in enumerate(written)]
        return tuple(name for name in self.compartments if name in names)

    def _read_new_infections(self) -> dict[str, sp.Expr]:
        formulas = self._read_by_compartment("new_infections")
        for name in formulas:
            if name not in self._read_infected():
                raise self.file.error(
                    ("new_infections", name), f"{name} is not infected", "Add it to 'infected'."
                )
        return formulas

    def _read_event(self, key: Key) -> Event:
        self.file.allow(key, ("at", "set", "every"))
        if not (given := self.file.get(key, dict)).keys() >= {"at", "set"}:
            raise self.file.error(
                key, "an event needs 'at' and 'set'", 'Write at = 10 and set = { S = "S / 2" }.'
            )
        values = (
            (
                self._compartment(name, place := (*key, "set", name)),
                self._written_out(self._formula(place), place),
            )
            for name in self.file.get((*key, "set"), dict)
        )
        every = self._constant((*key, "every")) if "every" in given else None
        return Event(self._constant((*key, "at")), tuple(values), every)

    def _read_until(self) -> float | None:
        until: float | None = self.file.get(("until",), float)
        if until is not None and until <= 0:
            raise self.file.error(("until",), "'until' must be above zero")
        return until

    def _check_misplaced(self, model: Model) -> None:
        """TOML gives `until = 100` at the end of a file to the last table."""
        timing = (part for event in model.events for part in (event.at, event.every or sp.S.One))
        formulas = [*model.rhs, *model.initial.values(), model.period or sp.S.One, *timing]
        used = {symbol.name for symbol in symbols_in(formulas)}
        for name in {"until", "period", "format"} & set(self.places) - used:
            if name not in model.initial or model.equations[model.compartments.index(name)] == 0:
                key = self.places[name]
                raise self.file.error(
                    key, f"'{name}' stands under [{key[0]}]", "Move it above the first [table]."
                )

    def _check_values(self, model: Model) -> None:
        for name, value in zip(model.compartments, model.start, strict=True):
            if not 0 <= value < math.inf:
                with self.file.at(*self.places[name]):
                    model.check_start()
        if model.period is not None and not 0 < model.evaluate([model.period])[0] < math.inf:
            raise self.file.error(("period",), "the period must be above zero")
        for number, event in enumerate(model.events):
            if event.every is not None and not 0 < model.evaluate([event.every])[0] < math.inf:
                raise self.file.error(("event", number, "every"), "'every' must be above zero")
        values = model.evaluate([formula for _, formula in self.checks], model.start)
        for (key, _), value in zip(self.checks, values, strict=True):
            if not np.isfinite(value):
                raise self.file.error(
                    key,
                    "this has no finite value at the start",
                    "Look for a division by zero, or a root or logarithm of a negative number.",
                )
