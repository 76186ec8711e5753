"""The report of stochastic runs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from rubella.analysis.runs.ensemble import EXACT, Ensemble
from rubella.base.messages import say
from rubella.report.document import Block, Code, Document, Picture, Table
from rubella.report.documents.models import model_sections
from rubella.report.figures import ensembles, series


def of_ensemble(result: Ensemble, show: Sequence[str] = ()) -> Document:
    model = result.model
    names = (
        [model.output(n) for n in show]
        or list(result.names[len(model.states) :])
        or series.shown_compartments(model, np.nan_to_num(result.deterministic))
    )
    method = say("exact steps") if result.method == EXACT else say("tau-leaping")
    lead: list[Block] = [
        say(
            "{runs:,} runs in whole people, by {method}, with seed {seed}.",
            runs=result.runs,
            method=method,
            seed=result.seed,
        )
    ]
    rows = [
        [Code(name), *map(float, result.quantiles[name][[2, 0, 4], -1].round())] for name in names
    ]
    if model.infected:
        lead += _fade_out(result)
        rows.append(
            [
                say("Infections in the run"),
                *map(float, np.quantile(result.outbreak_sizes, [0.5, 0.025, 0.975]).round()),
            ]
        )
    caption = say("At t = {end:g}", end=result.times[-1])
    lead += [
        Table(["", say("Median"), say("2.5% point"), say("97.5% point")], rows, caption),
        Picture(
            "bands",
            say("The runs beside the differential equations."),
            partial(ensembles.bands, result=result, names=names),
            0.4 + 2.1 * -(-len(names) // 3),
        ),
    ]
    if model.infected:
        caption = say(
            "The sizes of the outbreaks, and the share of runs in which infection has faded out."
        )
        lead.append(Picture("outbreaks", caption, partial(ensembles.outbreaks, result=result), 2.6))
    return Document(
        title=model.name,
        subtitle=say("Stochastic runs"),
        lead=lead,
        sections=model_sections(model),
        warnings=result.warnings,
        tables={"runs": lambda: result.table},
        inputs=model.paths,
    )


def _fade_out(result: Ensemble) -> list[str]:
    keys = ("share", "low", "high")
    sentences = [
        say(
            "Infection fades out by the end in {share:.1%} of runs (95% interval {low:.1%} to {high:.1%}).",
            **dict(zip(keys, result.fade_out, strict=True)),
        )
    ]
    if result.fade_out[0]:
        low, median, high = np.nanquantile(result.fade_out_times, [0.025, 0.5, 0.975])
        sentences += [
            say(
                "In those, it does so at a median time of {median:.3g}, and in 95% between {low:.3g} and {high:.3g}.",
                median=median,
                low=low,
                high=high,
            ),
            say(
                "It dies out early, with at most {size:,} infections, in {share:.1%} of runs ({low:.1%} to {high:.1%}).",
                size=result.minor_size,
                **dict(zip(keys, result.early_fade_out, strict=True)),
            ),
        ]
    return list(sentences)
