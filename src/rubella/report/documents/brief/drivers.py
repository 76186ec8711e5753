"""Which assumptions move a brief's answer most."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import pandas as pd

from rubella.base.messages import say
from rubella.country.plan.drivers import Driver
from rubella.country.plan.request import CURRENT
from rubella.country.plan.result import Plan
from rubella.country.transmission.settings import INDEPENDENT, SAME
from rubella.report.document import Block, Picture
from rubella.report.documents.brief.wording import BUILT_IN, burden, setting_value
from rubella.report.figures import drivers

_SETTINGS = {
    "r0": "R0",
    "infant_efficacy": say("Efficacy before 12 months"),
    "efficacy": say("Efficacy from 12 months"),
    "crs_risk": say("Risk of CRS"),
    "spread": say("Spread of coverage"),
    "link": say("Link between groups"),
}


def blocks(plan: Plan, names: Mapping[str, str]) -> list[Block]:
    ranges = {name: ends for name, ends in plan.request.ranges.items() if ends[0] < ends[1]}
    if not ranges:
        return []
    settings = {
        name: say(
            "{value} ({low} to {high})",
            value=_SETTINGS[name],
            low=setting_value(name, low),
            high=setting_value(name, high),
        )
        for name, (low, high) in ranges.items()
    }
    bars = {name: list(found) for name, found in plan.drivers_by_strategy.items()}
    independent, same = plan.by_reach[INDEPENDENT], plan.by_reach[SAME]
    if set(bars) <= set(same) and any(same[name] != independent[name] for name in bars):
        settings["reach"] = say("Whom later doses reach (anyone to the same people)")
        for name, found in bars.items():
            found.append(Driver("reach", independent[name], same[name]))
    outcome = burden(plan)[1]
    caption = say(
        "Total {outcome} with one assumption at each end of its range, and the others as stated. The vertical line is the run at the stated settings.",
        outcome=outcome,
    )
    labels = {CURRENT: BUILT_IN[CURRENT], **names}
    draw = partial(
        drivers.swings, plan=plan, found=bars, strategies=labels, settings=settings, measure=outcome
    )
    note = say(
        "Whom later doses reach is a choice, not a range, so the intervals leave it out. If campaigns reach only those whom routine doses reached, they add little."
    )
    return [
        *[note] * ("reach" in settings),
        Picture("drivers", caption, draw, 1.2 + 0.34 * len(settings)),
    ]


def data(plan: Plan) -> pd.DataFrame:
    found = plan.drivers_by_strategy.items()
    rows = [{"strategy": name, **vars(driver)} for name, swings in found for driver in swings]
    return pd.DataFrame(rows, columns=["strategy", "setting", "low", "high"])
