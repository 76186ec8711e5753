"""A plan's history and reported cases: from its own files, else the saved ones, else those included."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from rubella.base.messages import joined, listed, say
from rubella.country.plan.request import Request
from rubella.country.population.demography import Demography
from rubella.country.sources.coverage import Coverage, history_of, read_files, read_saved
from rubella.country.sources.reported_cases import Reported, read_reported
from rubella.country.vaccination.history import History
from rubella.country.vaccination.programme import Dose, Programme
from rubella.tables.reading import Account


def with_history(request: Request, demography: Demography, account: Account) -> Request:
    code, disease, history = request.code, request.settings.disease, request.history
    files = []
    if "coverage" in request.data:
        files = read_files(
            code, *request.data["coverage"], disease, may_lack=request.is_one_of_many
        )
    saved = read_saved(code, request.saved, disease)
    context = [one for one in (*files, *saved) if one.schedule or one.introduction]
    own = history_of(code, demography, disease, files, context)
    # Parts that are not newer, or that the user's files replace, are dropped before anything is said of them.
    last_dose = max((dose.coverage[-1][0] for dose in history.programme.doses), default=0)
    last_campaign = max((campaign.year for campaign in history.programme.campaigns), default=0)
    has_doses = not own.routine and any(
        e.year > last_dose and not e.is_measles_only for one in saved for e in one.entries
    )
    has_campaigns = not own.campaigns and any(
        c.campaign.year > last_campaign for one in saved for c in one.campaigns
    )
    newer = [
        replace(one, entries=one.entries * has_doses, campaigns=one.campaigns * has_campaigns)
        for one in saved
    ]
    if newer := [one for one in newer if one.entries or one.campaigns]:
        read = history_of(code, demography, disease, newer, context)
        account.include(read.account)
        history = _updated(history, read)
    elif history.programme and not files and any(one.entries or one.campaigns for one in saved):
        account.note(say("The saved data is no newer than the included history, which is used."))
    if files:
        account.include(own.account)
        history = _replaced(history, own, account)
    if files or newer:
        account.cautions += _missing_parts(history.programme)
    known = next((one.introduction for one in context if one.introduction), request.introduction)
    return replace(request, history=history, introduction=known)


def _updated(included: History, read: Coverage) -> History:
    """The included history fills the years that the saved data lacks."""
    old, new = included.programme, read.programme
    doses = [
        _extended(ours, theirs) if ours and theirs else ours or theirs
        for ours, theirs in zip_longest(new.doses, old.doses)
    ]
    years = {campaign.year for campaign in new.campaigns}
    campaigns = sorted([*new.campaigns, *(c for c in old.campaigns if c.year not in years)])
    programme = Programme(tuple(doses), tuple(campaigns))
    return History(
        programme, joined([listed(read.names), *[included.source] * (programme != new)], "; ")
    )


def _extended(dose: Dose, older: Dose) -> Dose:
    return replace(
        dose, coverage=tuple(sorted((dict(older.coverage) | dict(dose.coverage)).items()))
    )


def _replaced(known: History, read: Coverage, account: Account) -> History:
    """Files replace the routine doses or the campaigns, whichever they give."""
    old, new = known.programme, read.programme
    programme = Programme(new.doses or old.doses, new.campaigns or old.campaigns)
    if old.doses and not new.doses:
        account.note(say("The files give no routine doses, so those already known are kept."))
    if old.campaigns and not new.campaigns:
        account.note(say("The files give no campaigns, so those already known are kept."))
    if new.doses and (first := _first_year(old.doses)) < _first_year(new.doses):
        account.cautions.append(
            say(
                "The files replace routine doses that are known from {year}, and begin later. The years between count as unvaccinated.",
                year=first,
            )
        )
    if not new.doses and not new.campaigns and old:
        return known
    return History(
        programme, joined([listed(read.names), *[known.source] * (programme != new)], "; ")
    )


def _first_year(doses: Sequence[Dose]) -> int:
    return min((year for dose in doses for year, value in dose.coverage if value), default=9999)


def _missing_parts(programme: Programme) -> list[str]:
    if programme and not programme.campaigns:
        return [
            say(
                "This history has no campaigns. If the country has held any, too many people count as susceptible: give WHO's list of campaigns to `rubella data add` or --coverage."
            )
        ]
    if programme and not programme.doses:
        return [
            say(
                "This history has campaigns only, so there are taken to be no routine doses. If the country gives any, add its coverage with `rubella data add` or --coverage."
            )
        ]
    return []


def with_reported(request: Request, account: Account) -> Request:
    code, disease, included = request.code, request.settings.disease, request.reported
    if "cases" in request.data:
        sources, reading = request.data["cases"]
        return replace(request, reported=read_reported(code, sources, disease, reading, account))
    found = []
    for rows in (rows for rows in request.saved if rows.source.kind == "cases"):
        grid, reading = rows.opened()
        read = read_reported(code, [grid], disease, reading, own := Account())
        if max(read.years, default=0) > max(included.years, default=0):
            found.append(replace(read, source=rows.source.label))
            account.include(own)
    if not found:
        return request
    counts: dict[str, dict[int, int]] = {}
    used = []
    # Provisional counts only fill the years that have no final ones.
    for one in sorted([*found, included], key=lambda one: one.is_provisional):
        merged = {
            s: dict(sorted((dict(years) | counts.get(s, {})).items()))
            for s, years in one.counts.items()
        }
        used += [one.source] * (counts | merged != counts)
        counts |= merged
    return replace(request, reported=Reported(counts, joined(used, "; "), is_included=True))
