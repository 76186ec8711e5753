"""WHO's list of supplementary immunization activities."""

from __future__ import annotations

import re

from rubella.base.errors import shorten
from rubella.base.messages import say
from rubella.country.sources.publishers.layout import Layout
from rubella.tables.table import Table
from rubella.tables.words import sex_named

_SEX_WORD = re.compile(r"(fe)?males?|(wo)?men|girls?|boys?|perempuan|wanita|pria")


def _is_list(table: Table) -> bool:
    return bool(table.matching("extent") and table.matching("reached"))


LAYOUT = Layout(signature=_is_list, unit="percent")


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
