"""Read the data files that a plan names, and put what they say into it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from rubella.base.errors import InputError
from rubella.base.files import StrPath
from rubella.base.messages import listed, say
from rubella.country.plan.request import Request
from rubella.country.plan.serosurvey_r0 import SurveyR0, estimate_r0
from rubella.country.population.demography import Demography, national
from rubella.country.sources.contacts import with_contacts
from rubella.country.sources.coverage import read_coverage
from rubella.country.sources.fertility import with_fertility
from rubella.country.sources.population import with_population
from rubella.country.sources.reported_cases import read_reported
from rubella.country.vaccination.history import History
from rubella.country.vaccination.programme import Programme
from rubella.tables.grid import path_of
from rubella.tables.reading import Account
from rubella.tables.serosurvey import read_serosurvey


@dataclass(frozen=True, eq=False)
class Inputs:
    request: Request
    """With the history, the reported cases and R0 from any files of those."""
    demography: Demography
    survey: SurveyR0 | None
    account: Account
    paths: tuple[StrPath | None, ...]
    warnings: tuple[str, ...]


def gather(request: Request) -> Inputs:
    settings, data, code = request.settings, dict(request.data), request.code
    account, warnings, survey = Account(), list[str](), None
    paths = request.paths
    demography = whole_country = national(code, settings.mothers)
    one = {kind: (sources[0], reading, account) for kind, (sources, reading) in data.items()}
    if "fertility" in one:
        demography = with_fertility(demography, *one["fertility"], code)
    if "population" in one:
        demography = with_population(demography, *one["population"], code, request.start)
    if "contacts" in one:
        demography = with_contacts(demography, *one["contacts"], request.start)
    if "coverage" in data:
        sources, reading = data.pop("coverage")
        read = read_coverage(code, whole_country, sources, settings.disease, reading)
        account.include(read.account)
        warnings += read.warnings
        history = _merged(
            request.history, read.programme, read.has_routine_table, listed(read.names), account
        )
        request = replace(request, history=history)
        if history.programme and not history.programme.campaigns:
            warnings.append(
                say(
                    "This history has no campaigns. If the country has held any, too many people count as susceptible: add WHO's list of campaigns to --coverage."
                )
            )
    if "cases" in data:
        sources, reading = data.pop("cases")
        reported = read_reported(code, sources, settings.disease, reading, account)
        request = replace(request, reported=reported)
    if "serology" in data:
        (source, *_), reading = data.pop("serology")
        sero = read_serosurvey(source, reading)
        account.include(sero.account)
        warnings += sero.account.warnings
        survey = estimate_r0(
            sero, demography, settings, request.history.programme, request.survey_year
        )
        if survey.failure:
            name = str(path_of(source) or getattr(source, "name", ""))
            raise InputError(survey.failure, "Or give R0 with --r0 instead.", file=name)
        warnings += survey.warnings
        account.note(
            say(
                "The serosurvey gives R0 = {r0:.3g} ({low:.3g} to {high:.3g}).",
                r0=survey.r0,
                low=survey.widened[0],
                high=survey.widened[1],
            )
        )
        request = replace(
            request,
            settings=replace(settings, r0=survey.r0),
            ranges={**request.ranges, "r0": survey.widened},
        )
    return Inputs(
        replace(request, data=data),
        demography,
        survey,
        account,
        paths,
        (*account.warnings, *warnings),
    )


def _merged(
    known: History, read: Programme, has_routine: bool, names: str, account: Account
) -> History:
    """Files replace the routine doses or the campaigns, whichever they give."""
    doses = read.doses if has_routine else known.programme.doses
    campaigns = read.campaigns or known.programme.campaigns
    if kept := (doses and not has_routine) or (campaigns and not read.campaigns):
        account.note(
            say("The files give no campaigns, so those already known are kept.")
            if has_routine
            else say("The files give no routine doses, so those already known are kept.")
        )
    elif campaigns and not has_routine:
        account.note(
            say("The files give campaigns only, so there are taken to be no routine doses.")
        )
    return History(Programme(doses, campaigns), f"{names}; {known.source}" if kept else str(names))
