"""The reports of checked claims, for one model and for the published papers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from rubella.analysis.claims.check import Check, Verdict
from rubella.analysis.claims.reproduce import Panels, Paper, Reproduced
from rubella.base.messages import say, term
from rubella.model.model import FigureRecipe
from rubella.model.printing import to_text
from rubella.model.writer import said
from rubella.report.document import Block, Code, Document, Notice, Picture, Section, Table
from rubella.report.documents import analyses, branches
from rubella.report.documents.models import diagram_blocks, model_sections
from rubella.report.figures import series
from rubella.report.numerals import numeral


def _tally(check: Check) -> str:
    holding = sum(verdict.holds for verdict in check.claims)
    return say("{holding} of {count} claims hold.", holding=holding, count=len(check.claims))


def _value(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return [_value(item) for item in value]
    return numeral(value, 10) if isinstance(value, float | complex) else value


def _failure(verdict: Verdict) -> Table:
    claim, says = verdict.claim, said(verdict.claim.says)
    formula = verdict.correct_formula
    rows: list[list[Any]] = [
        [
            say("Claimed"),
            Code("; ".join(says) if isinstance(says, list) else says)
            if not isinstance(says, bool)
            else says,
        ],
        [say("which gives"), _value(verdict.claimed)],
        [say("Correct"), "" if claim.quantity.startswith("equation.") else _value(verdict.correct)],
        [say("Correct formula"), None if formula is None else Code(to_text(formula))],
        ["", verdict.detail],
        [say("Note"), claim.note],
    ]
    caption = say(
        "Does not hold: {quantity} ({source})", quantity=claim.quantity, source=term(claim.source)
    )
    return Table([], [row for row in rows if row[1] not in (None, "")], caption)


def _claim_blocks(check: Check) -> list[Block]:
    rows = [[v.claim.source, Code(v.claim.quantity), Code(_case(v)), v.holds] for v in check.claims]
    listing = Table([say("Source"), say("Quantity"), say("Case"), say("Holds")], rows)
    return [_tally(check), listing, *(_failure(v) for v in check.claims if not v.holds)]


def _case(verdict: Verdict) -> str:
    values = [f"{name} = {value:g}" for name, value in verdict.claim.values.items()]
    return ", ".join(filter(None, [verdict.claim.use, *values]))


def of_check(check: Check) -> Document:
    return Document(
        title=check.model.name,
        subtitle=check.model.source,
        lead=_claim_blocks(check) if check.claims else [],
        sections=model_sections(check.model),
        warnings=check.warnings,
        tables={"claims": lambda: check.table},
        inputs=check.model.paths,
    )


def of_papers(result: Reproduced) -> Document:
    rows = []
    for paper in result.papers:
        holding, count = sum(v.holds for v in paper.check.claims), len(paper.check.claims)
        rows.append(
            [Code(paper.name), paper.analysis.r0, len(paper.figures), holding, count - holding]
        )
    header = [
        say("Model"),
        "R0",
        say("Figures"),
        say("Claims that hold"),
        say("Claims that do not"),
    ]
    failures = [
        [
            Code(paper.name),
            v.claim.source,
            Code(v.claim.quantity),
            _value(v.correct)
            if isinstance(v.correct, float) or v.claim.quantity.startswith(("bif", "time", "trend"))
            else "",
            v.claim.note,
        ]
        for paper in result.papers
        for v in paper.check.claims
        if not v.holds
    ]
    lead: list[Block] = [
        say("Each figure and claim was worked out again from the model's equations."),
        Table(header, rows),
    ]
    if failures:
        lead.append(
            Table(
                [say("Model"), say("Source"), say("Quantity"), say("Correct"), ""],
                failures,
                say("Claims that do not hold"),
            )
        )
    return Document(
        title=say("Published models, reproduced"),
        lead=lead,
        sections=[Section(p.analysis.model.name, list(_paper(p)), p.name) for p in result.papers],
        inputs=[path for paper in result.papers for path in paper.analysis.model.paths],
    )


def _paper(paper: Paper) -> Iterator[Block]:

    model = paper.analysis.model
    yield from filter(None, (model.source, model.about))
    yield model_sections(model)[0].blocks[0]
    yield from analyses.findings(paper.analysis)
    yield from map(Notice, paper.analysis.warnings)
    for number, (recipe, panels) in enumerate(paper.figures, start=1):
        for index, block in enumerate(_figure(recipe, panels)):
            if isinstance(block, Picture):
                name = f"{paper.name}-{number}-{block.name}" + (
                    f"-{index}" if len(panels) > 1 and index else ""
                )
                caption = say("{title}. {caption}", title=term(recipe.title), caption=block.caption)
                block = replace(block, name=name, caption=caption)
            yield block
    if paper.check.claims:
        yield from _claim_blocks(paper.check)


def _figure(recipe: FigureRecipe, panels: Panels) -> Iterator[Block]:
    results = [result for lines in panels.values() for result in lines.values()]
    if recipe.kind == "series":
        names = recipe.show or series.shown_compartments(results[0].model, results[0].states)
        count = len(panels) * (len(names) if recipe.separate else 1)
        draw = partial(series.comparison, panels=panels, names=names, separate=recipe.separate)
        yield Picture("series", "", draw, (2.4 if count > 2 else 3.0) * -(-count // 3))
        return
    for result in results:
        if recipe.kind == "diagram":
            yield from diagram_blocks(result)
            yield model_sections(result)[0].blocks[-1]
        elif recipe.kind == "orbit":
            yield from analyses.season_blocks(result) if result.seasons else ()
        elif recipe.kind == "bifurcation":
            yield from branches.of_bifurcations(result, recipe.show).lead
        else:
            yield from branches.of_threshold(result).lead[:-1]
