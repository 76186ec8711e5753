"""Read SBML by rewriting it as a model file, so that the same checks and limits hold."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from rubella.base.errors import InputError, shorten
from rubella.base.toml_writer import assignments
from rubella.model.expression import KEYWORDS, LENGTH_LIMIT
from rubella.model.model import Model
from rubella.model.reader import read_model
from rubella.model.sbml import library, time_unit
from rubella.model.sbml.event_reader import NAME, EventReader
from rubella.model.sbml.events import Changes, state_events, switched
from rubella.model.sbml.mathml import Translator, unsupported
from rubella.model.sbml.screening import screen

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'


def read_sbml(text: str, name: str) -> Model:
    libsbml, (text, extras) = library(), screen(text, name)
    document = libsbml.readSBMLFromString(_DECLARATION + re.sub(r"^\s*<\?xml[^>]*>", "", text))
    for error in map(document.getError, range(document.getNumErrors())):
        if (error.isError() or error.isFatal()) and error.getPackage() not in ("layout", "render"):
            raise InputError(
                f"this is not valid SBML ({shorten(error.getShortMessage(), 200)})",
                shorten(" ".join(error.getMessage().split()), 300),
                file=name,
                line=error.getLine(),
            )
    if document.getModel() is None:
        raise InputError("the SBML file holds no model", file=name)
    converter = _Converter(document)
    try:
        return read_model(assignments({"name": Path(name).stem} | converter.convert() | extras), "")
    except InputError as error:
        line = None if converter.current is None else converter.current.getLine()
        raise InputError(error.cause, error.remedy, file=name, line=line) from None


class _Converter:
    """A species keeps the meaning that it has in formulas: a concentration, or else an amount."""

    def __init__(self, document: Any) -> None:
        self.model = model = document.getModel()
        self.current: Any = None
        self.variables = {
            x.getId(): x
            for kind in (
                model.getListOfSpecies(),
                model.getListOfParameters(),
                model.getListOfCompartments(),
            )
            for x in kind
        }
        self.names: dict[str, str] = {}
        self.taken = {
            "t",
            *KEYWORDS,
            *self.variables,
            *(r.getId() for r in model.getListOfReactions()),
        }
        for old in [*self.variables, *(r.getId() for r in model.getListOfReactions())]:
            self.names[old] = self._fresh(old) if old in ("t", *KEYWORDS) else old
        self.math = Translator(model, self.names)
        self.rules: dict[str, str] = {}
        self.slopes: dict[str, str] = {}
        self.starts: dict[str, str] = {}

    def _fresh(self, name: str) -> str:
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def _each(self, elements: Any) -> Any:
        """Errors get the line of the element in hand."""
        for self.current in elements:
            yield self.current
        self.current = None

    def convert(self) -> dict[str, Any]:
        model = self.model
        for _ in self._each(model.getListOfConstraints()):
            raise unsupported("a constraint")
        if any(x.isSetConversionFactor() for x in (model, *model.getListOfSpecies())):
            raise unsupported("a conversion factor")
        self._read_rules()
        for assignment in self._each(model.getListOfInitialAssignments()):
            self.starts[self.target(assignment.getSymbol())] = self.math.text(assignment.getMath())
        for variable in self._each(self.variables.values()):
            if (name := self.names[variable.getId()]) not in self.rules and name not in self.starts:
                self.starts[name] = self._given_value(variable)
        (changes, rates), timing = self._read_reactions(), EventReader(self, self.math)
        events = [
            event
            for element in self._each(model.getListOfEvents())
            if (event := timing.read(element))
        ]
        floating = {
            self.names[s.getId()]
            for s in model.getListOfSpecies()
            if not (s.getBoundaryCondition() or s.getConstant())
        }
        moving = (floating - set(self.rules)) | set(self.slopes)
        assigned = {name for event in events for name in event.values}
        self._check_sizes(moving | assigned)
        moving |= {
            n
            for e in events
            for n, v in e.values.items()
            if self.reach(v) & {"t", *moving, *assigned}
        }
        initial = {name: self._at_start(name) for name in self.starts if name in moving}
        fixed = {name: self._at_start(name) for name in self.starts if name not in moving}
        switches: dict[str, Changes] = {}
        for name in [name for name in fixed if name in assigned]:
            fixed[first := self._fresh(f"{name}_start")] = fixed.pop(name)
            switches[name] = first, [(e, e.values[name]) for e in events if name in e.values]
        events = [
            replace(e, values={n: timing.as_before(v, e, switches) for n, v in e.values.items()})
            for e in events
        ]
        self.rules |= {name: switched(*changed) for name, changed in switches.items()}
        timing.check_ties(events, moving)
        dynamics = self._dynamics(changes, rates, list(initial))
        # Only the rates of reactions that a formula names are kept as definitions.
        used = set(
            NAME.findall(
                " ".join(
                    map(
                        str,
                        [
                            dynamics,
                            *self.rules.values(),
                            *(v for e in events for v in e.values.values()),
                        ],
                    )
                )
            )
        )
        definitions = {n: f for n, f in self.rules.items() if n not in rates or n in used}
        return {
            **({"name": title} if (title := model.getName() or model.getId()) else {}),
            "time_unit": time_unit(model),
            **dynamics,
            "define": definitions,
            "parameters": {n: self._labelled(n, v) for n, v in fixed.items()},
            "initial": {n: self._labelled(n, v) for n, v in initial.items()},
            "event": state_events(events, moving),
        }

    def _labelled(self, name: str, value: str) -> Any:
        label = self.variables[name].getName() if name in self.variables else ""
        return {"value": value, "about": "" if label == name else label}

    def target(self, identifier: str) -> str:
        if identifier not in self.variables:
            raise unsupported(f"a stoichiometry that is set by a formula ('{shorten(identifier)}')")
        return self.names[identifier]

    def _read_rules(self) -> None:
        for rule in self._each(self.model.getListOfRules()):
            if rule.isAlgebraic():
                raise unsupported("an algebraic rule")
            (self.slopes if rule.isRate() else self.rules)[self.target(rule.getVariable())] = (
                self.math.text(rule.getMath())
            )

    def _size(self, species: Any) -> str:
        """What an amount is divided by to give the species' value."""
        if (home := self.model.getCompartment(species.getCompartment())) is None:
            raise InputError(f"the compartment of '{species.getId()}' does not exist")
        is_amount = species.getHasOnlySubstanceUnits() or home.getSpatialDimensionsAsDouble() == 0
        return "" if is_amount else self.names[home.getId()]

    def _given_value(self, variable: Any) -> str:
        kind = variable.getElementName()
        if kind == "compartment":
            value, scale = variable.getSize() if variable.isSetSize() else 1.0, ""
        elif kind == "parameter":
            value, scale = variable.getValue() if variable.isSetValue() else math.nan, ""
        elif variable.isSetInitialConcentration():
            value, scale = (
                variable.getInitialConcentration(),
                "" if self._size(variable) else f" * {self.names[variable.getCompartment()]}",
            )
        else:
            value, scale = (
                variable.getInitialAmount() if variable.isSetInitialAmount() else math.nan,
                self._size(variable) and f" / {self._size(variable)}",
            )
        if not math.isfinite(value):
            raise InputError(f"'{shorten(variable.getId())}' has no finite value", "Give it one.")
        return f"({value!r}{scale})"

    def _read_reactions(self) -> tuple[dict[str, dict[str, float]], dict[str, str]]:
        changes, rates = {}, {}
        for reaction in self._each(self.model.getListOfReactions()):
            name, law, net = (
                self.names[reaction.getId()],
                reaction.getKineticLaw(),
                defaultdict[str, float](float),
            )
            if reaction.getFast() or law is None:
                raise unsupported(
                    f"a {'fast reaction' if law else 'reaction with no kinetic law'} ('{shorten(name)}')"
                )
            local = {}
            for parameter in map(law.getParameter, range(law.getNumParameters())):
                local[parameter.getId()] = own = self._fresh(f"{name}_{parameter.getId()}"[:90])
                if not parameter.isSetValue():
                    raise InputError(
                        f"the local parameter '{shorten(parameter.getId())}' has no value"
                    )
                self.starts[own] = repr(parameter.getValue())
            rates[name] = self.rules[name] = self.math.text(law.getMath(), local)
            for sign, references in (
                (-1, reaction.getListOfReactants()),
                (1, reaction.getListOfProducts()),
            ):
                for reference in references:
                    if reference.isSetStoichiometryMath() or not math.isfinite(
                        reference.getStoichiometry()
                    ):
                        raise unsupported(
                            f"a stoichiometry that is not a number ('{shorten(name)}')"
                        )
                    if (species := self.model.getSpecies(reference.getSpecies())) is None:
                        raise InputError(
                            f"the species '{shorten(reference.getSpecies())}' does not exist"
                        )
                    if not (species.getBoundaryCondition() or species.getConstant()):
                        net[species.getId()] += sign * reference.getStoichiometry()
            changes[name] = {species: count for species, count in net.items() if count}
        return changes, rates

    def reach(self, formula: str) -> set[str]:
        """The names that a formula depends on, through any rules."""
        found, waiting = set(), NAME.findall(formula)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += NAME.findall(self.rules.get(name, ""))
        return found

    def _check_sizes(self, changing: set[str]) -> None:
        for compartment in self._each(self.model.getListOfCompartments()):
            if self.reach(self.names[compartment.getId()]) & {"t", *changing}:
                raise unsupported(
                    f"a compartment whose size changes ('{shorten(compartment.getId())}')"
                )

    def _at_start(self, name: str, depth: int = 0) -> str:
        """A value at t = 0, in terms of what never changes."""
        changing = {
            "t",
            *self.rules,
            *self.slopes,
            *(self.names[s.getId()] for s in self.model.getListOfSpecies()),
        }
        changing |= {
            self.names.get(a.getVariable(), "")
            for e in self.model.getListOfEvents()
            for a in e.getListOfEventAssignments()
        }

        def written_out(match: re.Match[str]) -> str:
            word = match.group()
            return (
                word
                if word not in changing
                else "0"
                if word == "t"
                else f"({self._at_start(word, depth + 1)})"
            )

        if (
            depth > 30
            or len(text := NAME.sub(written_out, self.starts.get(name) or self.rules[name]))
            > LENGTH_LIMIT
        ):
            raise InputError(f"the starting value of '{shorten(name)}' is circular or too long")
        return text

    def _dynamics(
        self, changes: dict[str, dict[str, float]], rates: dict[str, str], states: list[str]
    ) -> dict[str, Any]:
        flows, terms = [], {name: [self.slopes.get(name, "0")] for name in states}
        for reaction, net in changes.items():
            moved: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
            for species, count in net.items():
                if (name := self.names[species]) not in terms:
                    raise InputError(f"'{shorten(species)}' is set by both a rule and a reaction")
                size = self._size(self.variables[species])
                rate = f"{abs(count)!r} * {rates[reaction]}" + (size and f" / {size}")
                moved[rate][count > 0].append(name)
                terms[name].append(f"{'+' if count > 0 else '-'} {rate}")
            for rate, (sources, targets) in moved.items():
                for i in range(max(len(sources), len(targets))):
                    flows.append(
                        f"{''.join(sources[i : i + 1])} -> {''.join(targets[i : i + 1])}: {rate}"
                    )
        return (
            {"flows": flows}
            if flows and not self.slopes
            else {"equations": {n: " ".join(t) for n, t in terms.items()}}
        )
