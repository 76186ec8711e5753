"""Write a model as a model file that reads back the same."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from rubella.base.toml_writer import assignments, quoted
from rubella.model.annotations import Written
from rubella.model.model import Claim, Event, FigureRecipe, Model, Parameter, derivatives
from rubella.model.printing import to_text
from rubella.model.reader import FORMAT


def write_model(model: Model) -> str:
    if "pi" in (*model.parameters, *model.initial, *model.definitions):
        model = _with_greek_pi(model)
    head = {
        # The oldest format that can hold it, since its indices are written out.
        "format": FORMAT if any(event.every is not None for event in model.events) else 1,
        "name": model.name,
        "about": model.about,
        "source": model.source,
        "time_unit": model.time_unit,
        "time_name": "" if model.time_name == "time" else model.time_name,
        "infected": model.infected,
        "period": _formula(model.period),
        "until": model.until,
    }
    blocks = [assignments(head)]
    if model.flows and derivatives(model.compartments, model.flows) == model.equations:
        rows = (
            f"{f.source or ''} -> {f.target or ''}".strip() + f": {to_text(f.rate)}"
            for f in model.flows
        )
        blocks.append("flows = [\n" + "".join(f"  {quoted(row)},\n" for row in rows) + "]\n")
    else:
        equations = zip(model.compartments, map(to_text, model.equations), strict=True)
        blocks.append("[equations]\n" + assignments(dict(equations)))
    tables = {
        "define": _labelled(model.definitions, model.labels),
        "parameters": {name: _parameter(p) for name, p in model.parameters.items()},
        "initial": _labelled(model.initial, model.labels),
        "new_infections": {name: to_text(rate) for name, rate in model.new_infections.items()},
        "sets": model.sets,
    }
    blocks += [f"[{name}]\n{assignments(table)}" for name, table in tables.items() if table]
    for event in model.events:
        values = {name: to_text(formula) for name, formula in event.values}
        timing = {"at": _formula(event.at), "every": _formula(event.every)}
        blocks.append("[[event]]\n" + assignments(timing | {"set": values}))
    blocks += [f"[[figure]]\n{assignments(_figure(figure))}" for figure in model.figures]
    blocks += [f"[[claim]]\n{assignments(_claim(claim))}" for claim in model.claims]
    return "\n".join(blocks)


def _with_greek_pi(model: Model) -> Model:
    """Written as pi, the constant would be read back as the model's own name."""

    def greek(formulas: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
        return {name: formula.xreplace(constant) for name, formula in formulas.items()}

    constant = {sp.pi: sp.Symbol("π")}
    return replace(
        model,
        **{t: greek(getattr(model, t)) for t in ("initial", "definitions", "new_infections")},  # type: ignore[arg-type]
        flows=tuple(replace(flow, rate=flow.rate.xreplace(constant)) for flow in model.flows),
        equations=tuple(rate.xreplace(constant) for rate in model.equations),
        period=model.period and model.period.xreplace(constant),
        events=tuple(
            Event(
                e.at.xreplace(constant),
                tuple(greek(dict(e.values)).items()),
                e.every and e.every.xreplace(constant),
            )
            for e in model.events
        ),
    )


def _formula(formula: sp.Expr | None) -> float | str | None:
    if formula is None:
        return None
    return float(formula) if formula.is_Number else to_text(formula)


def _labelled(formulas: Mapping[str, sp.Expr], labels: Mapping[str, str]) -> dict[str, Any]:
    return {
        name: {"value": _formula(f), "about": labels[name]} if labels.get(name) else _formula(f)
        for name, f in formulas.items()
    }


def _parameter(parameter: Parameter) -> Any:
    fields = {k: v for k, v in vars(parameter).items() if v not in ("", math.inf, -math.inf)}
    return fields if len(fields) > 1 else parameter.value


def _figure(figure: FigureRecipe) -> dict[str, Any]:
    fields = {"set" if key == "values" else key: value for key, value in vars(figure).items()}
    return fields | {"separate": figure.separate or None}


def _claim(claim: Claim) -> dict[str, Any]:
    fields = {"set" if key == "values" else key: value for key, value in vars(claim).items()}
    return fields | {"says": said(claim.says)}


def said(says: Any) -> Any:
    """What a claim says, as text that keeps its written digits."""
    if isinstance(says, Written):
        return says.text
    if isinstance(says, sp.Expr):
        return to_text(says)
    return list(map(said, says)) if isinstance(says, tuple) else says
