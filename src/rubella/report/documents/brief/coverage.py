"""What coverage is enough: to do no harm, and to end transmission."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from rubella.base.messages import joined, say
from rubella.country.plan.result import Plan
from rubella.report.document import Block, Picture
from rubella.report.documents.brief.wording import burden, coverage_needed
from rubella.report.figures import plans
from rubella.report.numerals import numeral


def blocks(plan: Plan) -> list[Block]:
    facts = {"outcome": burden(plan)[1], "r0": numeral(plan.request.settings.r0, 3)}
    caption = say(
        "Total {outcome} with one routine dose, relative to no vaccination. Orange, inside the solid line, "
        "is worse than none. The dashed line is the R0 of this brief, {r0}.",
        **facts,
    )
    if plan.has_vaccinated:
        # Stopping brings outbreaks, and whether a low coverage beats it is a matter of their timing.
        caption = say(
            "Total {outcome} if only one routine dose went on, relative to stopping. The dashed line is the R0 of this brief, {r0}. "
            "Values near 1 depend on how many outbreaks fall within the horizon, and are no guide.",
            **facts,
        )
    picture = Picture("coverage-map", caption, partial(plans.coverage_map, plan=plan), 3.8)
    return [*([] if plan.has_vaccinated else [safe(plan)]), elimination(plan), picture]


def elimination(plan: Plan) -> str:
    return say(
        "To eliminate transmission with routine doses alone, coverage in every district must be {one} with one dose, or {two} with two.",
        one=coverage_needed(plan, "elimination_one_dose"),
        two=coverage_needed(plan, "elimination_two_doses"),
    )


def safe(plan: Plan) -> str:
    """For the country as a whole, which a strategy can help while it harms the worst covered."""
    if not plan.request.settings.spread:
        return _safe_nationally(plan)
    caveat = say("That is for the country as a whole: the worst covered can need more.")
    return joined([_safe_nationally(plan), caveat], " ")


def _safe_nationally(plan: Plan) -> str:
    facts = {
        "outcome": burden(plan)[1],
        "coverage": coverage_needed(plan, "minimum_safe_coverage"),
    }
    highest = plan.intervals.get("minimum_safe_coverage", (0, 0))[1]
    if plan.minimum_safe_coverage is None:
        return say(
            "No coverage of one routine dose is safe: even at 100% there are more {outcome} than with no vaccination.",
            **facts,
        )
    if plan.minimum_safe_coverage == 0 and highest == 0:
        return say(
            "At no coverage does one routine dose leave more {outcome} than no vaccination.",
            **facts,
        )
    if plan.minimum_safe_coverage == 0:
        return say(
            "At the stated settings no coverage of one routine dose leaves more {outcome} than no vaccination, but within their ranges the minimum safe coverage is {coverage}.",
            **facts,
        )
    return say(
        "The minimum safe coverage of one routine dose is {coverage}: less can leave more {outcome} than no vaccination.",
        **facts,
    )


def map_table(plan: Plan) -> pd.DataFrame:
    found = plan.coverage_map
    r0, coverage = np.meshgrid(found.r0, found.coverage, indexing="ij")
    columns = {
        "r0": r0,
        "coverage": coverage,
        burden(plan)[0]: found.burden,
        "relative_to_none": found.ratio,
    }
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})
