"""A serosurvey: people tested and found positive, by age."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import shorten
from rubella.base.messages import say
from rubella.tables.ages import OLDEST, age_columns, age_groups, group_ends
from rubella.tables.finding import Wanted, read_table
from rubella.tables.grid import Source
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table
from rubella.tables.words import key, names_role, text_of, words_of
from rubella.tables.years import year_of

_SUM = re.compile(r"both( sexes)?|all|total|overall|combined|semua|jumlah|l p")
ROLES = ("age", "min_age", "max_age", "positive", "negative", "total")
_WANTED = Wanted(ROLES, [["positive", "negative"]])


@dataclass(frozen=True, eq=False)
class Serosurvey:
    low: Array
    high: Array
    """Equal to `low` where an age is a point."""
    positive: Array
    total: Array
    year: int | None
    """If the file has a column of years, with one year in it."""
    account: Account


def read_serosurvey(
    source: Source,
    reading: Reading,
    completed_years: bool = False,
    choose: Callable[[Table], Table] = lambda table: table,
) -> Serosurvey:
    """`choose` may keep one country's rows."""
    account = Account()
    table = choose(_ages_down(read_table(source, _WANTED, reading, account)))
    for column in table.matching("country"):
        if len({key(cell) for cell in table.cells(column)} - {""}) > 1:
            account.remarks.append(
                say(
                    "Rows of more than one '{name}' were added together. Choose one with --where.",
                    name=shorten(table.header[column]),
                )
            )
    table, groups = age_groups(_without_subtotals(table))
    positive, total = _counts(table)
    low, high = np.array([g.low for g in groups]), np.array(group_ends(groups))
    points = np.array([g.is_point for g in groups], dtype=bool)
    whole = all(abs(g.low / g.step - round(g.low / g.step)) < 1e-6 for g in groups if g.is_point)
    # Among groups, or beside an age 0, a single age can only mean that whole year.
    if points.any() and (completed_years or (whole and (not points.all() or low.min() == 0))):
        account.note(say("A single age, such as 3, was read as the whole year from 3 to 4."))
    elif points.any():
        high = np.where(points, low, high)
        account.note(
            say(
                "Ages were read as exact. If 3 means from 3 to 4, write it as 3-3, or give `fit serology` --completed-years."
            )
            if whole
            else say("Ages were read as exact.")
        )
    if (is_open := (high >= OLDEST) & ~points).any():
        width = float(np.clip((high - low)[~is_open].max(initial=0.0), 10, 20))
        high = np.where(is_open, low + width, high)
        account.note(
            say(
                "The open group was read as ages {low:g} to {high:g}.",
                low=low[is_open][0],
                high=high[is_open][0],
            )
        )
    usable = np.isfinite(positive) & (total > 0)
    table.only(usable, say("a count is missing, or nobody was tested"))
    if not usable.any():
        raise table.error("no row has both an age and counts")
    ages, group = np.unique(np.column_stack([low, high])[usable], axis=0, return_inverse=True)
    spans = ages[ages[:, 1] > ages[:, 0]]
    for first in np.flatnonzero(spans[1:, 0] < np.maximum.accumulate(spans[:-1, 1]) - 1e-6):
        raise table.error(
            f"the age group from {spans[first + 1, 0]:g} to {spans[first + 1, 1]:g} overlaps another",
            "Remove any row that sums others, or choose rows with --rows.",
        )
    if len(ages) < usable.sum():
        account.note(say("Rows of the same age were added together."))
    positive, total = (np.bincount(group.ravel(), counts[usable]) for counts in (positive, total))
    account.note(
        say(
            "{people:,.0f} people in {count} age groups, {positive:,.0f} of them positive.",
            people=total.sum(),
            count=len(ages),
            positive=positive.sum(),
        )
    )
    years = {year_of(cell) for column in table.matching("year") for cell in table.cells(column)}
    is_dated = None not in years
    if is_dated and len(years) > 1:
        account.cautions.append(
            say("Surveys of different years were added together. Choose one with --where.")
        )
    year = int(years.pop() or 0) if is_dated and len(years) == 1 else None
    return Serosurvey(ages[:, 0], ages[:, 1], positive, total, year, account)


def _ages_down(table: Table) -> Table:
    """A table with the ages across, and a row each for the tested and the positive, is turned."""
    across, chosen = age_columns(table), set(map(key, table.reading.columns.values()))
    labels = [text_of(cell) for cell in table.cells(0)]
    if not across or not any(
        key(label) in chosen or names_role(key(label), role)
        for label in labels
        for role in ROLES[3:]
    ):
        return table
    table.account.note(say("The ages are across, so rows were read as columns."))
    table.account.found |= {
        f"column {n}" for n in table.reading.columns.values() if key(n) in map(key, labels)
    }
    return replace(
        table,
        header=[table.header[0] if table.matching("age") == [0] else "age", *labels],
        rows=[[table.header[column], *table.cells(column)] for column in across],
        lines=[table.lines[0]] * len(across),
    )


def _without_subtotals(table: Table) -> Table:
    """Where a column such as sex has rows for its parts, the rows for their sum go."""
    for column in range(len(table.header)):
        is_sum = [bool(_SUM.fullmatch(key(cell))) for cell in table.cells(column)]
        if 1 < sum(is_sum) <= len(is_sum) / 2:
            table = table.only((not flag for flag in is_sum), say("a total"))
    return table


def _counts(table: Table) -> tuple[Array, Array]:
    def counted(column: int) -> Array:
        values = table.numbers(column, whole=True)
        signed = ["%" in str(cell) for cell in table.cells(column)]
        for row in np.flatnonzero((values < 0) | (values % 1 > 0) | signed):
            raise table.error(f"'{table.header[column]}' must be a whole number of people", row=row)
        return values

    pairs = [table.matching(role) for role in ("positive", "total")]
    if len(pairs[0]) == len(pairs[1]) > 1 and all(
        len({table.header[c] for c in cs}) == 1 for cs in pairs
    ):
        table.account.note(
            say("Columns with the same header, as for each sex, were added together.")
        )
        positive, total = (np.sum([counted(c) for c in columns], axis=0) for columns in pairs)
        for row in np.flatnonzero(positive > total):
            raise table.error(
                "there are more results than people tested", "Correct the counts.", row
            )
        return positive, total
    shares = [
        c
        for c in table.matching("positive")
        if words_of(table.header[c]) & {"percent", "persen", "pct", "fraction"}
    ]
    column = table.find("positive", [c for c in table.matching("positive") if c not in shares])
    if column is None and table.matching("negative") and table.matching("total"):
        unclear = table.find("equivocal")
        total = counted(table.need("total")) - (
            0 if unclear is None else np.nan_to_num(counted(unclear))
        )
        positive = total - counted(table.need("negative"))
        for row in np.flatnonzero(positive < 0):
            raise table.error(
                "there are more results than people tested", "Correct the counts.", row
            )
        table.account.note(say("The positives are those tested who were not negative."))
        return positive, total
    if column is None and shares:
        raise table.error(
            "the positives are percentages", "Give the number of people who were positive."
        )
    positive, negative = (
        counted(table.need("positive") if column is None else column),
        table.find("negative"),
    )
    if negative is not None and table.find("total") is None:
        return positive, positive + counted(negative)
    total = counted(table.need("total"))
    for row in np.flatnonzero(
        positive + (0 if negative is None else np.nan_to_num(counted(negative))) > total
    ):
        raise table.error("there are more results than people tested", "Correct the counts.", row)
    if negative is not None and (positive + counted(negative) < total).any():
        table.account.note(say("Results that are neither positive nor negative were not counted."))
        return positive, np.fmin(positive + counted(negative), total)
    return positive, total
