"""Whether a table counts people, thousands or millions, checked against the UN's figure."""

from __future__ import annotations

import re
from collections.abc import Iterable

from rubella.base.messages import say
from rubella.country.sources.country_rows import places
from rubella.tables.table import Table

_FACTORS = {"people": 1.0, "thousands": 1e3, "millions": 1e6}
_WORDS = {
    1e3: r"thousands?|ribu(?:an)?|['’]?000'?s?|x ?1[.,]?000|1[.,]?000s",
    1e6: r"millions?|juta(?:an)?",
}
_PEOPLE = r"people|persons|jiwa|orang"
# A unit stands alone, in brackets, after 'in', or before 'people'. Thousand Islands is a place.
_AS_UNIT = r"(?:^|[(\[:,]|\b(?:in|dalam))\s*(?:{unit})(?:\s+(?:of\s+)?(?:{people}))?\s*(?:$|[)\].,;])|(?<![\d ]) (?:{unit}) (?:of )?(?:{people})\b"
_NEAR = 1.25
_IMPOSSIBLE = 20


def stated_factor(table: Table, columns: Iterable[int]) -> float | None:
    """The people in a unit, by the user, the headers, a column of units, the title or the publisher."""
    if table.reading.unit in _FACTORS:
        return _FACTORS[table.reading.unit]
    headers = "\n".join(map(table.heading, columns))
    loose = {
        f
        for f, unit in _WORDS.items()
        if re.search(rf"(?<![^\W_]|[.,])(?:{unit})(?![^\W_])", headers, re.I)
    }
    found = loose or _units_in("\n".join(set(table.texts("unit"))))
    found = found or _units_in(f"{table.title}\n{table.footer}")
    if len(found) > 1:
        raise table.error(
            "both thousands and millions are named", "Give --unit thousands or --unit millions."
        )
    return found.pop() if found else _FACTORS.get(table.layout.unit or "")


def _units_in(text: str) -> set[float]:
    text = re.sub(r"(?<=\d)[,. ](?=000\b)", "", text)  # 600,000 is no unit
    patterns = {f: _AS_UNIT.format(unit=unit, people=_PEOPLE) for f, unit in _WORDS.items()}
    return {f for f, pattern in patterns.items() if re.search(pattern, text, re.I | re.M)}


def checked_factor(table: Table, stated: float | None, total: float, national: float) -> float:
    """`total` is the table's sum in one year, and `national` the UN's population then."""
    account, is_whole_country = table.account, any(places(table) or [])
    fitting = [f for f in _FACTORS.values() if 1 / _NEAR < f * total / national < _NEAR]
    if (
        not fitting
        and (99 < total < 101 or 0.99 < total < 1.01)
        and table.reading.unit not in _FACTORS
    ):
        raise table.error(
            "the population is in per cent", "Give numbers of people, or --unit thousands."
        )
    factor = stated or 1.0
    facts = {"people": factor * total, "national": national}
    if stated is None and fitting not in ([], [1.0]) and is_whole_country:
        factor = fitting[0]
        account.remarks.append(
            say(
                "The file names no unit. Each was read as {factor:,.0f} people, which agrees with the UN's population.",
                factor=factor,
            )
        )
    elif stated is None and fitting not in ([], [1.0]):
        account.cautions.append(
            say(
                "The population was read as {people:,.0f}, but in units of {factor:,.0f} it would be the whole country's. "
                "Say which with --unit people, thousands or millions.",
                people=total,
                factor=fitting[0],
            )
        )
    elif factor * total > _IMPOSSIBLE * national:
        raise table.error(
            f"the population comes to {factor * total:,.0f}, and the UN's is {national:,.0f}",
            "Check the country, or give --unit people, thousands or millions.",
        )
    elif factor * total > _NEAR * national or (is_whole_country and factor not in fitting):
        account.cautions.append(
            say(
                "The population comes to {people:,.0f}, and the UN's is {national:,.0f}. Check the country, the sexes and --unit.",
                **facts,
            )
        )
    if factor != 1:
        account.note(
            say("Each unit of the population was read as {factor:,.0f} people.", factor=factor)
        )
    return factor
