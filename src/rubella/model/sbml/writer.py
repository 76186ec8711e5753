"""Write a model as SBML Level 3 Version 2."""

from __future__ import annotations

import re
from functools import reduce
from typing import Any
from xml.sax.saxutils import quoteattr

import sympy as sp

from rubella.base.errors import InputError
from rubella.model import functions as f
from rubella.model.model import Model
from rubella.model.printing import GREEK_LETTERS, to_text
from rubella.model.sbml import NAMESPACE, SECONDS, library

_CALLS = {
    sp.Add: "PLUS", sp.Mul: "TIMES", sp.Pow: "POWER", sp.exp: "FUNCTION_EXP", sp.log: "FUNCTION_LN",
    sp.sin: "FUNCTION_SIN", sp.cos: "FUNCTION_COS", sp.tan: "FUNCTION_TAN", sp.tanh: "FUNCTION_TANH",
    f.Absolute: "FUNCTION_ABS", f.Floor: "FUNCTION_FLOOR", f.Minimum: "FUNCTION_MIN", f.Maximum: "FUNCTION_MAX",
}  # fmt: skip


def write_sbml(model: Model) -> str:
    return _Writer(model).write()


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


class _Writer:
    def __init__(self, model: Model) -> None:
        self.model, self.libsbml, self.ids = model, library(), dict[str, str]()
        names = [*model.compartments, *model.parameters, *model.definitions]
        for name in sorted(names, key=lambda name: not name.isascii()):
            self.ids[name] = self._fresh(
                re.sub(r"[^\x00-\x7f]", lambda c: GREEK_LETTERS.get(c[0], "u"), name)
            )
        self.document = self.libsbml.SBMLDocument(3, 2)
        self.sbml = self.document.createModel()

    def _fresh(self, name: str) -> str:
        while name in self.ids.values():
            name += "_"
        return name

    def _node(self, kind: str, *children: Any) -> Any:
        node = self.libsbml.ASTNode(getattr(self.libsbml, f"AST_{kind}"))
        for child in children:
            node.addChild(
                child if isinstance(child, self.libsbml.ASTNode) else self._math(sp.S(child))
            )
        return node

    def _math(self, formula: sp.Expr) -> Any:
        node, parts = self._node, formula.args
        if formula.is_Symbol:
            leaf = node("NAME_TIME" if formula == f.TIME else "NAME")
            leaf.setName(self.ids.get(formula.name, "time"))
            return leaf
        if formula == sp.pi:
            return node("CONSTANT_PI")
        if not parts:
            leaf = node("REAL")
            leaf.setValue(float(formula))
            return leaf
        if isinstance(formula, f.Step):
            return node("FUNCTION_PIECEWISE", 1, node("RELATIONAL_GEQ", parts[0], 0), 0)
        if isinstance(formula, f.Choose):
            return node(
                "FUNCTION_PIECEWISE", parts[1], node("RELATIONAL_GT", parts[0], 0.5), parts[2]
            )
        if isinstance(formula, f.Modulo):
            return self._math(parts[0] - parts[1] * f.Floor(parts[0] / parts[1]))
        if formula.is_Mul and (under := [1 / p for p in parts if p.is_Pow and p.exp.is_negative]):
            over = [p for p in parts if not (p.is_Pow and p.exp.is_negative)]
            return reduce(lambda top, bottom: node("DIVIDE", top, bottom), under, sp.Mul(*over))
        if formula.func not in _CALLS:
            raise InputError(f"{formula.func.__name__} cannot be written as SBML")
        return node(_CALLS[formula.func], *parts)

    def _named(self, element: Any, name: str, label: str = "") -> Any:
        element.setId(self.ids.setdefault(name, self._fresh(name.lstrip("#"))))
        element.setName(_printable(label) or name.lstrip("#"))
        return element

    def write(self) -> str:
        model, sbml = self.model, self.sbml
        sbml.setName(_printable(model.name))
        self._annotate()
        home = self._named(sbml.createCompartment(), "#population")
        home.setConstant(True)
        home.setSize(1)
        home.setSpatialDimensions(3)
        for name, value in zip(model.compartments, model.start, strict=True):
            species = self._named(sbml.createSpecies(), name, model.labels.get(name, ""))
            species.setCompartment(home.getId())
            species.setInitialAmount(float(value))
            species.setHasOnlySubstanceUnits(True)
            species.setBoundaryCondition(False)
            species.setConstant(False)
            if model.initial[name].free_symbols:
                assignment = sbml.createInitialAssignment()
                assignment.setSymbol(species.getId())
                assignment.setMath(self._math(model.initial[name]))
        for name, given in model.parameters.items():
            parameter = self._named(sbml.createParameter(), name, given.about)
            parameter.setConstant(True)
            parameter.setValue(given.value)
        for name, formula in model.definitions.items():
            self._named(sbml.createParameter(), name, model.labels.get(name, "")).setConstant(False)
            rule = sbml.createAssignmentRule()
            rule.setVariable(self.ids[name])
            rule.setMath(self._math(formula))
        self._write_reactions()
        self._write_events()
        return str(self.libsbml.writeSBMLToString(self.document))

    def _write_reactions(self) -> None:
        for number, flow in enumerate(self.model.flows, start=1):
            reaction = self._named(
                self.sbml.createReaction(), f"#flow{number}", flow.arrow.replace("→", "to")
            )
            reaction.setReversible(False)
            for end, create in (
                (flow.source, reaction.createReactant),
                (flow.target, reaction.createProduct),
            ):
                if end:
                    reference = create()
                    reference.setSpecies(self.ids[end])
                    reference.setStoichiometry(1)
                    reference.setConstant(True)
            for name in self.model.compartments:
                if sp.Symbol(name) in flow.rate.free_symbols and name not in (
                    flow.source,
                    flow.target,
                ):
                    reaction.createModifier().setSpecies(self.ids[name])
            reaction.createKineticLaw().setMath(self._math(flow.rate))

    def _write_events(self) -> None:
        for number, given in enumerate(self.model.events, start=1):
            if given.every is not None:
                raise InputError(
                    f"{self.model.name}: a repeating event ('every') cannot be exported to SBML",
                    "Write each time that it comes as an event of its own.",
                )
            event = self._named(self.sbml.createEvent(), f"#event{number}")
            event.setUseValuesFromTriggerTime(True)
            trigger = event.createTrigger()
            trigger.setInitialValue(False)
            trigger.setPersistent(True)
            trigger.setMath(self._node("RELATIONAL_GEQ", f.TIME, given.at))
            for name, formula in given.values:
                assignment = event.createEventAssignment()
                assignment.setVariable(self.ids[name])
                assignment.setMath(self._math(formula))

    def _annotate(self) -> None:
        model, renamed = (
            self.model,
            {sp.Symbol(old): sp.Symbol(new) for old, new in self.ids.items()},
        )
        kept = {
            "infected": " ".join(self.ids[name] for name in model.infected),
            "period": "" if model.period is None else to_text(model.period.xreplace(renamed)),
            "time_unit": model.time_unit,
            "time_name": model.time_name,
            "until": str(model.until or ""),
        }
        attributes = " ".join(
            f"{key}={quoteattr(_printable(value))}" for key, value in kept.items() if value
        )
        self.sbml.setAnnotation(f'<rubella:model xmlns:rubella="{NAMESPACE}" {attributes}/>')
        if seconds := SECONDS.get(name := model.time_unit.lower().removesuffix("s")):
            definition = self.sbml.createUnitDefinition()
            definition.setId(name)
            self.sbml.setTimeUnits(name)
            unit = definition.createUnit()
            unit.setKind(self.libsbml.UNIT_KIND_SECOND)
            unit.setExponent(1)
            unit.setScale(0)
            unit.setMultiplier(seconds)
