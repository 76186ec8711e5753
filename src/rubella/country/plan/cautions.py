"""A plan's warnings. The decisive ones could change what a country does, and stand above the headline."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence

from rubella.base.messages import listed, say, year_runs
from rubella.country.plan.draws import few_draws_warning, significant
from rubella.country.plan.hindcast import PastYear
from rubella.country.plan.outcomes import Outcome
from rubella.country.plan.request import CURRENT, NONE, Request
from rubella.country.population.borrowed import NEIGHBOURS
from rubella.country.population.countries import countries
from rubella.country.population.demography import FIRST_YEAR, Demography
from rubella.country.vaccination.programme import AFTER, CAMPAIGN, KIND, MONTH

_WELL_BEFORE = 3  # years; a country often reports a vaccine a year or two before its coverage
_SMALL = 200_000
GET_HISTORY = say(
    "Get WHO's data with `rubella data download`, give its files to `rubella data add` or --coverage FILE, or write a [history] in a plan file."
)


def decisive(
    request: Request, outcomes: Mapping[str, Outcome], past: Sequence[PastYear]
) -> Iterator[str]:
    yield from about_inputs(request)
    yield from _contradictions(request, past)
    yield from _above_the_mean(past)
    yield from _steps_back(request)
    yield from _harms(request, outcomes)
    yield from start_has_passed(request)


def about_inputs(request: Request) -> Iterator[str]:
    yield from () if request.outdated else _even_coverage(request)
    yield from about_history(request)
    yield from _perfect_campaigns(request)


def _even_coverage(request: Request) -> Iterator[str]:
    if not request.settings.spread:
        yield say(
            "With spread = 0, every child has the same chance of a dose. That can understate what a programme leaves a thousandfold. The default is 1."
        )


def _steps_back(request: Request) -> Iterator[str]:
    """A strategy takes the place of the current programme. It does not add to it."""
    doses = request.history.programme.doses
    present = max((dose.by_year()[request.start - FIRST_YEAR] for dose in doses), default=0.0)
    if present > request.target_coverage + 0.005 and set(request.compare) - {CURRENT}:
        yield say(
            "The standard strategies have {target:.0%} coverage, which is below the current {present:.0%}. Set target_coverage in a plan file.",
            target=request.target_coverage,
            present=present,
        )
    for name, programme in request.own.items():
        if not present or name in request.keeping:
            continue
        if programme.campaigns and not programme.doses:
            yield say(
                "The strategy '{name}' has no routine doses, so it stops the current ones. To keep them, give it keep_current = true.",
                name=name,
            )
        elif programme.doses and all(dose.regions for dose in programme.doses):
            yield say(
                "The strategy '{name}' has doses only for some regions, so it stops them in the others. To keep them, give it keep_current = true.",
                name=name,
            )


def start_has_passed(request: Request) -> Iterator[str]:
    if request.start < (now := datetime.date.today().year):
        yield say(
            "The strategies begin in January {start}, which has passed. To plan ahead, give --start {year}.",
            start=request.start,
            year=now + 1,
        )


def about_history(request: Request) -> Iterator[str]:
    programme, place = request.history.programme, request.name
    known = request.introduction if request.settings.has_crs else None
    if request.history_was_dropped and not programme:
        yield say("As asked, {place} is treated as never vaccinated.", place=place)
    elif not programme and known and known.year and known.year < request.start:
        yield say(
            "{place} is treated as never vaccinated, as no history is given. But WHO lists rubella vaccine there "
            "since {year}, so these numbers do not describe it. {remedy}",
            remedy=GET_HISTORY,
            place=place,
            year=known.year,
        )
    elif not programme and known and known.none_until:
        yield say(
            "{place} is treated as never vaccinated: WHO lists no rubella vaccine there up to {year}. "
            "It may have begun since. {remedy}",
            remedy=GET_HISTORY,
            place=place,
            year=known.none_until,
        )
    elif not programme:
        yield say(
            "No vaccination history is given for {place}, so it is treated as never vaccinated. If it has "
            "vaccinated, these numbers do not describe it. {remedy}",
            remedy=GET_HISTORY,
            place=place,
        )
    elif known:
        first = int(programme.begins)
        has_girls = any(dose.sex == "female" for dose in programme.doses)
        if known.schoolgirls and not has_girls:
            yield say(
                "{place} vaccinated schoolgirls from {year}, which this history lacks, as WHO's coverage estimates do. "
                "So too many women count as susceptible. Add it to a plan file's [history].",
                place=place,
                year=known.schoolgirls,
            )
        elif known.year and known.year <= first - _WELL_BEFORE:
            yield say(
                "WHO gives {year} as the year that {place} introduced rubella vaccine, but this history begins in {first}. "
                "Coverage estimates leave out early years and school programmes for girls, so too many women may count "
                "as susceptible. Add those doses to a plan file's [history].",
                place=place,
                year=known.year,
                first=first,
            )


def _perfect_campaigns(request: Request) -> Iterator[str]:
    """Doses over a target often pass 100%. That leaves no group out, whatever the spread."""
    schedule = request.history.programme.schedule
    events = schedule.events[schedule.events[:, KIND] == CAMPAIGN]
    years = FIRST_YEAR + events[schedule.levels[events[:, AFTER]].min(axis=1) > 0.995, MONTH] // 12
    if request.settings.spread and len(years):
        yield say(
            "Campaigns in {years} count as reaching 100%, so the model has them miss nobody, even among the worst covered. "
            "Such figures are rarely true, and the burden is then far too low. Give a survey's coverage in a plan file's [history].",
            years=year_runs(years.tolist()),
        )


def _contradictions(request: Request, past: Sequence[PastYear]) -> Iterator[str]:
    def years(found: Iterable[PastYear]) -> str:
        return year_runs(one.year for one in found)

    parts = []
    if confirmed := [one for one in past if one.too_many_confirmed]:
        parts.append(say("the confirmed cases of {years}", years=years(confirmed)))
    if crs := [one for one in past if one.too_many_crs]:
        parts.append(say("the CRS reported in {years}", years=years(crs)))
    if parts and request.draws:
        yield say(
            "The model cannot have produced {reports}: they are more than its draws allow, so it is too low there, and may be in future. "
            "Coverage may be lower or less even than assumed.",
            reports=listed(parts),
        )
    elif parts:
        yield say(
            "At the stated settings the model cannot have produced {reports}, so it is too low there, and may be in future. "
            "With draws, other settings are tried too.",
            reports=listed(parts),
        )


def _harms(request: Request, outcomes: Mapping[str, Outcome]) -> Iterator[str]:
    for name, found in outcomes.items():
        if found.raises:
            facts = {"name": name, "rise": found.totals["relative_to_none"] - 1}
            yield (
                say(
                    "The strategy '{name}' raises CRS: {rise:.0%} more than with no vaccination.",
                    **facts,
                )
                if request.settings.has_crs
                else say(
                    "The strategy '{name}' raises infections: {rise:.0%} more than with no vaccination.",
                    **facts,
                )
            )
        elif request.settings.has_crs and request.settings.spread:
            rate, usual = (o.totals["worst_tenth_crs_per_100k"] for o in (found, outcomes[NONE]))
            if rate > 1.01 * usual > 0:
                yield say(
                    "The strategy '{name}' lowers CRS in the country, but raises it by {rise:.0%} in the worst-covered tenth.",
                    name=name,
                    rise=rate / usual - 1,
                )


def lesser(
    request: Request, demography: Demography, outcomes: Mapping[str, Outcome]
) -> Iterator[str]:
    yield from _about_population(request, demography)
    doses, last = request.history.programme.doses, request.history.last_year
    if doses and last and last < request.start - 1:
        yield say("The history ends in {year}. Its last coverage is taken to go on.", year=last)
    if later := [year for year in request.reported.years if year >= request.start]:
        yield say(
            "The cases reported in {years} are not set beside the model, whose past ends before {start}.",
            years=year_runs(later),
            start=request.start,
        )
    usual = outcomes[NONE].yearly["infections"].mean()
    building = [
        f"'{name}'"
        for name, found in outcomes.items()
        if found.yearly["r_effective"][-1] > 1.02
        and found.yearly["infections"][-3:].mean() < 0.01 * usual
        and (name != CURRENT or found.programme)
    ]
    if building:
        yield say(
            "Under {names}, infection is rare at the end but the effective R is above 1, so an outbreak "
            "is building up after the last year.",
            names=listed(building),
        )
    yield from few_draws_warning(request.draws)


def _above_the_mean(past: Sequence[PastYear]) -> Iterator[str]:
    """Reports that only the highest draws reach are no contradiction, but they are a sign."""
    above = [y for y in past if (y.reported_crs or 0) > 2 * (y.crs or 0) + 5]
    if above and not any(year.too_many_crs for year in past):
        yield say(
            "In {years}, {reported:,} CRS cases were reported, and the model expects {expected:,.0f}. Only its higher draws reach the reports, "
            "so it is probably too low there.",
            years=year_runs(year.year for year in above),
            reported=sum(year.reported_crs or 0 for year in above),
            expected=significant(sum(year.crs or 0 for year in above)),
        )


def _about_population(request: Request, demography: Demography) -> Iterator[str]:
    if request.code in NEIGHBOURS and "contacts" not in request.data:
        yield say(
            "{place} has no contact matrix of its own, so that of {neighbour} is borrowed.",
            place=countries()[request.code],
            neighbour=countries()[NEIGHBOURS[request.code]],
        )
    people = demography.people[request.start - FIRST_YEAR].sum()
    if people < _SMALL and not request.data.keys() & {"population", "regions"}:
        yield say(
            "In so small a country infection dies out and returns by chance, which this model leaves out."
        )
        if request.code in NEIGHBOURS:
            yield say(
                "The UN's counts are rounded to thousands in each age group, so the population and births are rough. Supply a census with --population."
            )
