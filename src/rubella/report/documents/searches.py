"""The brief of a search for the best programme."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from rubella.base.messages import joined, say
from rubella.country.plan.request import CURRENT, NONE
from rubella.country.search.result import Optimum, Option
from rubella.country.search.verdict import amount
from rubella.report.document import Block, Document, Notice, Picture, Section, Table
from rubella.report.documents.brief import assumptions, burden
from rubella.report.documents.brief.wording import (
    BUILT_IN,
    description,
    known_labels,
    rounded,
    spanning,
)
from rubella.report.documents.readings import account_blocks
from rubella.report.figures import frontier
from rubella.report.numerals import numeral

_RAISING = BUILT_IN.keys() - {CURRENT}
"""Their routine doses have the target coverage, and not the present one."""


def of_optimum(found: Optimum) -> Document:
    request, known = found.request, known_labels(found.request)
    labels = {
        option.name: known.get(option.name, option.name)
        if option.entry.is_standard
        else option.name
        for option in (*found.frontier, *found.standard, *[found.best] * bool(found.best))
        if option
    }
    caption = say(
        "Each step down is a programme that leaves less CRS than any cheaper one that was tried."
    )
    draw = partial(frontier.frontier, found=found, labels=labels)
    return Document(
        title=say(
            "The best rubella programme for {place}, {first}–{last}",
            place=request.name,
            first=request.start,
            last=request.last_year,
        ),
        lead=[
            *map(Notice, found.decisive_warnings),
            *_findings(found, labels),
            Picture("frontier", caption, draw, 4.4),
            _table(found, found.frontier, labels, say("The frontier, by rising cost")),
            *_about_delays(found),
        ],
        sections=[
            Section(
                say("The standard strategies"), [_table(found, found.standard, labels)], "standard"
            ),
            Section(
                say("How the search was made"), [*_method(found), burden.sources(request)], "method"
            ),
            *assumptions.closing_sections(found.inputs, has_campaigns=True),
        ],
        warnings=[one for one in found.warnings if one not in found.decisive_warnings],
        tables={
            "frontier": lambda: found.table,
            "standard": lambda: found.table_of(found.standard),
        },
        echo=account_blocks(found.inputs.account),
        texts={"best.toml": found.plan_file} if found.plan_file else {},
        inputs=found.inputs.paths,
    )


def _findings(found: Optimum, labels: Mapping[str, str]) -> Iterator[str]:
    request, best = found.request, found.best
    if not best:
        yield found.reason or ""
        return
    if found.target is None:
        budget = amount(found.budget or 0, request)
        yield say(
            "The best programme for {budget} is '{name}'.", budget=budget, name=labels[best.name]
        )
    else:
        yield say(
            "The cheapest programme that keeps CRS to {target} per 100,000 births is '{name}'.",
            target=numeral(found.target),
            name=labels[best.name],
        )
    yield say(
        "It gives {what}.", what=description(best.entry.programme, request.start, request.last_year)
    )
    parts = [
        say(
            "Over {years} years it takes {cost}, and leaves about {count} cases of CRS, or {rate} per 100,000 births.",
            years=request.years,
            cost=amount(best.cost, request),
            count=spanning(best.expected_crs, best.interval),
            rate=rounded(best.crs_per_100k, 0.1),
        )
    ]
    standard = {option.name: option for option in found.standard}
    if (current := standard.get(CURRENT)) and current.entry is not best.entry:
        facts = {"cost": amount(current.cost, request), "count": rounded(current.expected_crs)}
        parts.append(say("The current programme takes {cost}, and leaves {count}.", **facts))
    elif best.name != NONE:
        parts.append(
            say("No vaccination leaves {count}.", count=rounded(standard[NONE].expected_crs))
        )
    yield joined(parts, " ")
    yield from _recheck(found)


def _recheck(found: Optimum) -> Iterator[str]:
    if not (again := found.recheck):
        return
    first = say(
        "On {count} fresh draws it leaves {crs}. When those are resampled, it still wins {wins:.0%} of the time against its {rivals} nearest rivals.",
        count=again.draws,
        crs=rounded(again.expected_crs),
        wins=again.wins,
        rivals=again.rivals,
    )
    second = (
        say("It leaves the least CRS in {share:.0%} of the single draws.", share=again.draws_won)
        if found.target is None
        else say("It meets the target in {share:.0%} of the single draws.", share=again.draws_won)
    )
    yield joined([first, second], " ")


def _table(
    found: Optimum, options: Sequence[Option], labels: Mapping[str, str], caption: str = ""
) -> Table:
    def label(option: Option) -> str:
        marks = ["★"] * (option is found.best) + ["†"] * bool(option.delays_outbreak)
        is_marked = option.name in _RAISING and options is found.frontier
        return joined([labels[option.name], *[say("(standard)")] * is_marked, *marks], " ")

    rows: list[list[Any]] = [
        [
            label(option),
            numeral(option.cost, 3),
            rounded(option.expected_crs),
            rounded(option.crs_per_100k, 0.1),
            rounded(option.dalys),
            rounded(option.cost_per_daly_averted, 0.01),
        ]
        for option in options
    ]
    spent, each = say("Doses"), say("Doses per DALY averted")
    if costs := found.request.costs:
        spent = say("Cost {currency}", currency=costs.currency and f"({costs.currency})")
        each = say("Cost per DALY averted")
    header = [say("Programme"), spent, say("Cases of CRS"), say("Per 100,000 births"), say("DALYs")]
    return Table([*header, each], rows, caption)


def _about_delays(found: Optimum) -> Iterator[Block]:
    if any(option.delays_outbreak for option in found.frontier):
        yield say(
            "† It only puts an outbreak off: the rate of CRS in the ten years after {year} is more than twice that before.",
            year=found.request.last_year,
        )


def _method(found: Optimum) -> Iterator[str]:
    request = found.request
    if found.is_exhaustive:
        yield say(
            "All {count} programmes were run, the standard strategies among them.",
            count=found.tried,
        )
    else:
        yield say(
            "Programmes were screened on a few draws. The {count} most promising, with the standard strategies, were then run on all, and only those runs are shown. "
            "A slightly better programme may have been missed.",
            count=found.tried,
        )
    yield say(
        "Routine doses keep their present coverage, unless a programme names another or is a standard strategy. "
        "New doses and campaigns reach {level:.0%}. Campaigns begin at 9 months, and follow-ups are for those under 5. "
        "Girls are vaccinated at 12, and women at 20.",
        level=request.target_coverage,
    )
    if not request.costs:
        yield say(
            "No prices were given, so every dose counts alike. Give them with --price or under [costs]."
        )
