"""The reports of sweeps and of global sensitivity."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from rubella.analysis.sweeps.sweep import Sweep
from rubella.base.messages import listed, say
from rubella.report.document import Block, Code, Document, Picture, Table
from rubella.report.documents.models import model_sections
from rubella.report.figures import sweeps

if TYPE_CHECKING:
    from rubella.analysis.sweeps.sensitivity import Sensitivity


def of_sweep(result: Sweep) -> Document:
    table, names = result.table, sweeps.varied(result)
    rows = [
        [
            Code(m),
            float(table[m].min()),
            float(table[m].median()),
            float(table[m].max()),
            int(table[m].isna().sum()),
        ]
        for m in result.measures
    ]
    header = [say("Measure"), say("Lowest"), say("Median"), say("Highest"), say("No value")]
    lead: list[Block] = [
        say("{count:,} sets of {names}.", count=len(table), names=listed(result.axes)),
        Table(header, rows),
    ]
    for measure in result.measures if len(names) <= 2 else ():
        draw, height = (sweeps.line, 3.0) if len(names) == 1 else (sweeps.plane, 4.4)
        caption = say("{measure} against {names}.", measure=measure, names=listed(names))
        lead.append(
            Picture(
                measure.replace(":", "-"),
                caption,
                partial(draw, result=result, measure=measure),
                height,
            )
        )
    return Document(
        title=result.model.name,
        subtitle=say("A sweep"),
        lead=lead,
        sections=model_sections(result.model),
        warnings=result.warnings,
        tables={"sweep": lambda: table},
        inputs=result.model.paths,
    )


def of_sensitivity(result: Sensitivity) -> Document:
    lead: list[Block] = [
        say(
            "From {count:,} samples, with each parameter uniform over its range. Brackets hold 95% intervals.",
            count=result.samples,
        )
    ]
    header = [
        say("Parameter"),
        say("Range"),
        say("partial rank correlation"),
        say("Sobol, first order"),
        say("Sobol, total"),
    ]
    for measure, table in result.table.groupby("measure", sort=False):
        rows = [
            [
                Code(row["parameter"]),
                say(
                    "{low:g} to {high:g}",
                    low=result.ranges[row["parameter"]][0],
                    high=result.ranges[row["parameter"]][1],
                ),
                *(_with_interval(row, key) for key in ("prcc", "first_order", "total")),
            ]
            for row in table.to_dict("records")
        ]
        caption = say("The sensitivity of {measure}", measure=measure)
        draw = partial(sweeps.indices, table=table)
        lead += [
            Table(header, rows, caption),
            Picture(measure.replace(":", "-"), caption, draw, 1.1 + 0.36 * len(rows)),
        ]
    return Document(
        title=result.model.name,
        subtitle=say("Global sensitivity"),
        lead=lead,
        sections=model_sections(result.model),
        warnings=result.warnings,
        tables={"sensitivity": lambda: result.table},
        inputs=result.model.paths,
    )


def _with_interval(row: dict[str, float], key: str) -> str | None:
    if row[key] != row[key]:
        return None
    return say(
        "{value:.2f} ({low:.2f} to {high:.2f})",
        value=row[key],
        low=row[f"{key}_low"],
        high=row[f"{key}_high"],
    )
