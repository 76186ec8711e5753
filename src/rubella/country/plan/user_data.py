"""Read the data files that a plan names, and put what they say into it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from rubella.base.errors import InputError, shorten
from rubella.base.files import StrPath
from rubella.base.messages import say
from rubella.base.results import unique
from rubella.country.plan.known_past import with_history, with_reported
from rubella.country.plan.place import Place
from rubella.country.plan.region_data import Atlas, named_regions, with_regions
from rubella.country.plan.request import Request
from rubella.country.plan.serosurvey_r0 import SurveyR0, estimate_r0
from rubella.country.plan.valuing import present_coverage, with_national_burden
from rubella.country.population.demography import Demography, national
from rubella.country.sources.contacts import with_contacts
from rubella.country.sources.country_rows import needed_rows, places
from rubella.country.sources.fertility import with_fertility
from rubella.country.sources.population import with_population
from rubella.country.sources.reported_cases import Reported
from rubella.tables.grid import Source, name_of
from rubella.tables.reading import Account, Reading
from rubella.tables.serosurvey import Serosurvey, read_serosurvey
from rubella.tables.table import Table

_MOST_OF_THE_NATION = 0.9
"""With less, the nation's reported cases say nothing of the regions."""


@dataclass(frozen=True, eq=False)
class Inputs:
    request: Request
    """With the history, the reported cases and R0 from any files of those."""
    place: Place
    atlas: Atlas | None
    survey: SurveyR0 | None
    account: Account
    paths: tuple[StrPath | None, ...]
    warnings: tuple[str, ...]
    """Those that could change a decision. The account's remarks are the others."""

    @property
    def demography(self) -> Demography:
        return self.place.demography


def country_survey(
    source: Source, reading: Reading, code: str, completed_years: bool = False
) -> Serosurvey:
    """Its places may be countries, or districts of the one in hand."""

    def choose(table: Table) -> Table:
        found = places(table) or []
        return needed_rows(table, code) if 2 * sum(map(bool, found)) > len(found) else table

    return read_serosurvey(source, reading, completed_years, choose)


def _with_raised_level(request: Request) -> Request:
    costs = request.costs
    if not costs or costs.raised_dose is None or costs.raised_above is not None:
        return request
    level = present_coverage(request.history.programme, request.start) or request.target_coverage
    return replace(request, costs=replace(costs, raised_above=level))


def gather(request: Request) -> Inputs:
    code, start, paths = request.code, request.start, request.paths
    settings = with_national_burden(request.settings, code, start)
    account, warnings, survey = Account(), list[str](), None
    demography = whole_country = national(code, settings.mothers)
    one = {kind: (sources[0], reading) for kind, (sources, reading) in request.data.items()}
    if "fertility" in one:
        demography = with_fertility(demography, *one["fertility"], account, code)
    if "population" in one:
        demography = with_population(demography, *one["population"], account, code, start)
    if "contacts" in one:
        demography = with_contacts(demography, *one["contacts"], account, code, start)
    request = with_reported(with_history(request, whole_country, account), account)
    request = _with_raised_level(replace(request, settings=settings))
    place, atlas = Place(demography, request.history.programme, start), None
    if "regions" in one:
        place, atlas = with_regions(request, demography, account)
        assert place.regions
        if request.reported.is_included and place.regions.sizes.sum() < _MOST_OF_THE_NATION:
            request = replace(request, reported=Reported())
    elif name := next(named_regions(request), None):
        raise InputError(
            f"a dose or campaign is for the region '{shorten(name)}', but the plan has no regions",
            "Give --regions FILE, or regions under [data].",
            file=str(request.path or ""),
        )
    if "serology" in one:
        sero = country_survey(*one["serology"], code)
        account.include(sero.account)
        survey = estimate_r0(
            sero, demography, place.as_one(settings), place.national.history, request.survey_year
        )
        if survey.failure:
            name = name_of(one["serology"][0])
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
    for kind, (sources, reading) in request.data.items():
        if kind != "map":
            account.check_followed(reading, ", ".join(map(name_of, sources)))
    data = {
        kind: entry
        for kind, entry in request.data.items()
        if kind not in ("coverage", "cases", "serology")
    }
    return Inputs(
        replace(request, data=data, saved=()),
        place,
        atlas,
        survey,
        account,
        paths,
        unique([*account.cautions, *warnings]),
    )
