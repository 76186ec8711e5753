"""A model's equations, diagram and values, and one run of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from rubella.analysis.runs.trajectory import Simulation
from rubella.analysis.structure.roles import structure_of
from rubella.base.messages import say
from rubella.model.model import Event, Model
from rubella.model.printing import name_to_latex, to_text
from rubella.report.document import Block, Code, Document, Formulas, Picture, Section, Table
from rubella.report.figures import diagram, series


def of_model(model: Model) -> Document:
    return Document(
        title=model.name,
        subtitle=model.source,
        lead=[model.about] if model.about else [],
        sections=model_sections(model),
        inputs=model.paths,
    )


def diagram_blocks(model: Model) -> list[Block]:
    if len(model.compartments) > diagram.MOST_COMPARTMENTS:
        return [say("The model has too many compartments for a diagram.")]
    caption = say(
        "The compartments, with the infected in orange. An arrow carries its rate for each person "
        "in the compartment that it leaves, or its number in the table of flows. A dashed arrow "
        "does not drain its source."
    )
    return [
        Picture("diagram", caption, partial(diagram.diagram, model=model), diagram.height(model))
    ]


def _equations(model: Model) -> Iterator[Block]:
    equations: Any = zip(model.compartments, model.equations, strict=True)
    definitions: Any = model.definitions.items()
    if (indexed := model.indexed) and indexed.equations:
        equations, definitions = indexed.equations, indexed.definitions
    lines = [(rf"\frac{{d{name_to_latex(name)}}}{{dt}}", formula) for name, formula in equations]
    yield Formulas(lines + [(name_to_latex(name), formula) for name, formula in definitions])
    if indexed:
        rows = [[Code(i), Code(", ".join(labels))] for i, labels in indexed.indices.labels.items()]
        yield Table([say("Index"), say("Values")], rows)
        yield say(
            "A 1 with a condition under it is 1 where that holds, and otherwise 0. What lies past either end of an index is 0."
        )


def _flows(model: Model) -> Table:
    if model.indexed and model.indexed.flows and len(model.states) > diagram.MOST_COMPARTMENTS:
        return Table([say("Flow")], [[Code(line)] for line in model.indexed.flows])
    infections = structure_of(model).infection_flows
    return Table(
        ["", say("Flow"), say("Rate"), say("New infection")],
        [
            [number, Code(flow.arrow), Code(to_text(flow.rate)), True if flow in infections else ""]
            for number, flow in enumerate(model.flows, start=1)
        ],
    )


def model_sections(model: Model) -> list[Section]:
    parameters = Table(
        [say("Parameter"), say("Value"), say("Unit"), say("Meaning")],
        [[Code(name), p.value, p.unit, p.about] for name, p in model.parameters.items()],
    )
    start = Table(
        [say("Compartment"), say("Start"), say("Meaning")],
        [
            [Code(name), float(value), model.labels.get(name, "")]
            for name, value in zip(model.compartments, model.start, strict=True)
        ],
    )
    jumps = [
        [_timing(event), Code(f"{name} = {to_text(formula)}")]
        for event in model.events
        for name, formula in event.values
    ]
    events = Table([say("Time"), say("New value")], jumps, say("Events"))
    return [
        Section(
            say("The model"),
            [*_equations(model), events, *diagram_blocks(model), _flows(model)],
            "model",
        ),
        Section(say("Values"), [parameters, start], "values"),
    ]


def _timing(event: Event) -> str:
    if event.every is None:
        return Code(to_text(event.at))
    return say("{first}, and then every {gap}", first=to_text(event.at), gap=to_text(event.every))


def run_picture(run: Simulation, pinned: Simulation | None = None) -> Picture:
    caption = say("The run from the starting values.")
    if len(run.model.compartments) > series.MOST_LINES and series.compartment_groups(run.model):
        caption = say("The run from the starting values, summed over the indices.")
    elif len(run.model.compartments) > series.MOST_LINES:
        caption = say(
            "The run from the starting values: the {count} largest compartments.",
            count=series.MOST_LINES,
        )
    return Picture("series", caption, partial(series.overview, run=run, pinned=pinned), 3.0)


def of_simulation(run: Simulation, show: Sequence[str] = ()) -> Document:
    model, picture = run.model, run_picture(run)
    if show := show or run.formulas:
        names = [model.output(name) for name in show]
        chosen = partial(series.comparison, panels={"": {"": run}}, names=names, separate=False)
        picture = Picture(picture.name, picture.caption, chosen)
    rows = [
        [Code(name), float(column[0]), float(column[-1]), float(column.min()), float(column.max())]
        for name in (*run.formulas, *model.compartments)
        for column in [run.column(name)]
    ]
    header = [say("Compartment"), say("First"), say("Last"), say("Lowest"), say("Highest")]
    summary = say(
        "{count:,} output times, to t = {end:g}.", count=len(run.times), end=run.times[-1]
    )
    return Document(
        title=model.name,
        subtitle=model.source,
        lead=[summary, Table(header, rows), picture],
        sections=model_sections(model),
        warnings=run.warnings,
        tables={"run": lambda: run.table},
        inputs=model.paths,
    )
