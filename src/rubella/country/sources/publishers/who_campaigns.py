"""WHO's list of supplementary immunization activities, in its three layouts.

Coverage is per cent of a campaign's own target, and a later survey may give a truer figure.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from rubella.base.errors import shorten
from rubella.base.messages import say
from rubella.tables.layout import Layout, Row
from rubella.tables.numbers import is_missing
from rubella.tables.table import Table
from rubella.tables.words import sex_named

_SEX_WORD = re.compile(r"(fe)?males?|(wo)?men|girls?|boys?|perempuan|wanita|pria")


def _start(part: str) -> Callable[[Row], Any]:
    """The date on which it was held, or else the last one set for it."""

    def cell(row: Row) -> Any:
        stages = (f"{stage} start" for stage in ("done", "postponed", "plan"))
        stage = next((s for s in stages if not is_missing(row.get(f"{s} year", ""))), "")
        return row.get(f"{stage} {part}", "")

    return cell


SUMMARY = Layout(
    publisher="WHO",
    kind="campaigns",
    signature=("intervention", "extent", "implementation status", "reached population"),
    columns={"status": "implementation status", "comment": "areas comments"},
    unit="percent",
)
FULL = Layout(
    publisher="WHO",
    kind="campaigns",
    signature=("done start year", "intervention", "activity extent", "activity age group"),
    columns={
        "code": "iso3 code",
        "extent": "activity extent",
        "age": "activity age group",
        "status": "activity status",
        "reached": "doses",
        "survey": "post sia cov survey coverage",
        "comment": "activity areas",
    },
    derived={"year": _start("year"), "month": _start("month")},
    unit="percent",
)
API = Layout(
    publisher="WHO",
    kind="campaigns",
    signature=(
        "country",
        "year",
        "intervention",
        "agegroup",
        "extent",
        "status",
        "doses",
        "admin coverage",
    ),
    columns={
        "code": "country",
        "country": "country name",
        "reached": "doses",
        "coverage": "admin coverage",
        "comment": "activity areas comment",
    },
    unit="percent",
)
LAYOUTS = (SUMMARY, FULL, API)


def sex_in_comment(comment: str, table: Table) -> str:
    """WHO's list has no column for sex. A campaign for one says so at the start of its comment."""
    words = ["female" if word == "cbaw" else word for word in comment.split()]
    named = [sex_named(word.removesuffix("s")) for word in words if _SEX_WORD.fullmatch(word)]
    if named and _SEX_WORD.fullmatch(words[0]) and len(set(named)) == 1 and "children" not in words:
        table.account.note(
            say("Where a campaign's comment begins with one sex, it was taken to be for that sex.")
        )
        return named[0]
    if named:
        table.account.cautions.append(
            say(
                "A campaign's comment names a sex, but it was counted for both: '{comment}'.",
                comment=shorten(comment),
            )
        )
    return "both"
