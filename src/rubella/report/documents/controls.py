"""The report of an optimal control problem."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from rubella.analysis.control.control import Control
from rubella.analysis.control.problem import Problem
from rubella.base.messages import listed, say
from rubella.model.printing import name_to_latex, to_latex
from rubella.report.document import Block, Document, Formulas, Notice, Picture, Section, Table
from rubella.report.documents.models import model_sections
from rubella.report.figures import controls
from rubella.report.numerals import numeral


def of_control(result: Control) -> Document:
    model, problem = result.model, result.problem
    levels = listed(
        say("{name} = {value:.4g}", name=n, value=v) for n, v in result.constant_controls.items()
    )
    rows = [
        [
            say("The optimal controls") if result.converged else say("The best controls found"),
            numeral(result.cost),
        ],
        [say("The best constant controls: {levels}", levels=levels), numeral(result.constant_cost)],
        [say("No control, or the least that is allowed"), numeral(result.uncontrolled_cost)],
    ]
    caption = say("The controls, and the compartments with them and without.")
    height = 2.3 * controls.rows(result)
    return Document(
        title=model.name,
        subtitle=say("Optimal control to t = {end:g}", end=problem.until),
        lead=[
            *map(Notice, result.warnings * (not result.converged)),
            Table(["", say("Cost")], rows),
            Picture("control", caption, partial(controls.overview, result=result), height),
        ],
        sections=[
            Section(say("Pontryagin's conditions"), list(_conditions(problem)), "conditions"),
            Section(say("The method"), [_method(result)], "method"),
            *model_sections(model),
        ],
        warnings=result.warnings * result.converged,
        tables={"control": lambda: result.table},
        inputs=model.paths,
    )


def _conditions(problem: Problem) -> Iterator[Block]:
    yield say(
        "The cost is the integral of L from 0 to {end:g}. The Hamiltonian is H.", end=problem.until
    )
    yield Formulas([("L", problem.running_cost), ("H", problem.hamiltonian)])
    yield say("The adjoint equations run backwards from zero at the end:")
    slopes = problem.adjoint_equations.items()
    yield Formulas([(rf"\frac{{d{name_to_latex(name)}}}{{dt}}", slope) for name, slope in slopes])
    for control, (name, (low, high)) in zip(problem.controls, problem.bounds.items(), strict=True):
        lines = [(rf"\frac{{\partial H}}{{\partial {to_latex(control)}}}", problem.switching[name])]
        facts = {"name": name, "low": low, "high": high}
        if (formula := problem.formula(name)) is not None:
            yield say("At each time {name} minimises H between {low:g} and {high:g}:", **facts)
            lines.append((name_to_latex(f"{name}*"), formula))
        elif problem.is_linear(name):
            yield say(
                "H is linear in {name}. So {name} is {high:g} where this slope is negative, and {low:g} where it is positive. "
                "It lies between only while the slope stays zero.",
                **facts,
            )
        else:
            yield say(
                "At each time {name} minimises H between {low:g} and {high:g}. It is at a bound, or this slope is zero:",
                **facts,
            )
        yield Formulas(lines)


def _method(result: Control) -> str:
    return say(
        "The controls are straight between {count:,} times. L-BFGS-B minimised the cost from several starts, with the gradient from the adjoint. "
        "The costs shown are from a separate run under the controls that are returned. The conditions are necessary, not sufficient, so a lower minimum is not ruled out.",
        count=len(result.times),
    )
