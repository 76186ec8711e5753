"""The model's past beside what the country reported."""

from __future__ import annotations

from functools import partial
from typing import Any

import pandas as pd

from rubella.base.messages import say
from rubella.country.plan.hindcast import BACKGROUND
from rubella.country.plan.result import Plan
from rubella.report.document import Block, Picture, Table
from rubella.report.documents.brief.wording import rounded
from rubella.report.figures import hindcast
from rubella.report.numerals import Numeral


def blocks(plan: Plan) -> list[Block]:
    if not plan.hindcast:
        return []
    caption = say(
        "Reported cases and the model's past, on a logarithmic scale. Source: {source}.",
        source=plan.request.reported.source or say("the plan file"),
    )
    return [
        say(
            "Nothing was fitted to these reports. Most cases are never reported, so reports can show that the model is too low, "
            "but not that it is too high. A year is not consistent if a report is clearly above the most that any run gives. "
            "For CRS that is the most in that year or the one before, as the child is born months after the infection. "
            "Confirmed cases up to {share:.0%} of those discarded are put down to false positives and recent vaccination.",
            share=BACKGROUND,
        ),
        Picture("hindcast", caption, partial(hindcast.beside_reports, plan=plan), 3.2),
        table(plan),
    ]


def _count(count: int | None) -> Numeral | None:
    return None if count is None else Numeral(f"{count:,}")


def _modelled(mean: float, most: float) -> str:
    value, top = rounded(mean), rounded(most)
    return value if value == top else say("{value} (at most {top})", value=value, top=top)


def table(plan: Plan) -> Table:
    header = [
        say("Year"),
        say("Consistent"),
        say("Confirmed"),
        say("Discarded"),
        say("Infections in the model"),
    ]
    header += [say("CRS reported"), say("CRS in the model")] * plan.request.settings.has_crs
    rows = []
    for past in plan.hindcast:
        row: list[Any] = [
            past.year,
            past.consistent,
            _count(past.confirmed),
            _count(past.discarded),
        ]
        most = past.most_infections if past.too_many_confirmed else past.infections
        row.append(_modelled(past.infections, most))
        if past.crs is not None and past.most_crs is not None:
            row += [_count(past.reported_crs), _modelled(past.crs, past.most_crs)]
        rows.append(row)
    return Table(header, rows, say("The model beside reported cases"))


def data(plan: Plan) -> pd.DataFrame:
    rows = []
    for past in plan.hindcast:
        row = {
            name: getattr(past, name) for name in ("year", "confirmed", "discarded", "reported_crs")
        }
        for name in ("infections", "crs"):
            low, high = getattr(past, f"{name}_interval") or (None, None)
            row |= {name: getattr(past, name), f"{name}_low": low, f"{name}_high": high}
            row[f"most_{name}"] = getattr(past, f"most_{name}")
        rows.append(row | {"consistent": past.consistent})
    return pd.DataFrame(rows).astype(
        dict.fromkeys(("confirmed", "discarded", "reported_crs"), "Int64")
    )
