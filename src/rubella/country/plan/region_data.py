"""A plan's regions, from its files of regions, links and outlines."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rubella.base.errors import InputError
from rubella.country.plan.place import Place
from rubella.country.plan.request import Request
from rubella.country.population.demography import BANDS, Demography
from rubella.country.population.regions import Regions
from rubella.country.sources.regional.coverage import against_history, figures_of
from rubella.country.sources.regional.links import read_links
from rubella.country.sources.regional.merging import read_regions
from rubella.country.sources.regional.names import Names
from rubella.country.sources.regional.outlines import Outlines, read_outlines
from rubella.country.vaccination.regional import RegionalCoverage
from rubella.tables.reading import Account


@dataclass(frozen=True, eq=False)
class Atlas:
    """What is needed only to draw the regions."""

    centres: dict[int, tuple[float, float]]
    outlines: Outlines | None
    has_known_provinces: bool


def with_regions(request: Request, demography: Demography, account: Account) -> tuple[Place, Atlas]:
    data, history = request.data, request.history.programme
    found = read_regions(*data["regions"], account, request.code, demography, request.start)
    names = tuple(region.name for region in found.regions)
    sizes, births = np.array([[region.size, region.births] for region in found.regions]).T
    coverage = RegionalCoverage(
        names,
        births / births.sum(),
        history,
        figures_of(found.coverage, names, request.settings.disease, account),
        _spellings(request, found.names),
    )
    account.remarks += against_history(coverage)
    ages = [np.ones((2, BANDS)) if r.ages is None else r.ages for r in found.regions]
    has_ages = any(region.ages is not None for region in found.regions)
    links = outlines = None
    if "links" in data:
        links = read_links(data["links"][0][0], data["links"][1], account, found.names)
    if "map" in data:
        outlines = read_outlines(data["map"][0][0], found.names, account)
    regions = Regions(
        demography,
        names,
        sizes,
        births,
        coverage.standing,
        np.array(ages) if has_ages else None,
        links,
    )
    centres = {place: r.centre for place, r in enumerate(found.regions) if r.centre}
    atlas = Atlas(centres, outlines, any(region.province for region in found.regions))
    return Place(demography, history, request.start, regions, coverage), atlas


def named_regions(request: Request) -> Iterator[str]:
    for programme in (request.history.programme, *request.own.values()):
        yield from (name for dose in programme.doses for name in dose.regions)
        yield from (name for campaign in programme.campaigns for name, _ in campaign.regions)


def _spellings(request: Request, names: Names) -> dict[str, int]:
    found = {name: names.find(name) for name in named_regions(request)}
    if unknown := [name for name, place in found.items() if place is None]:
        raise InputError(
            f"a dose or campaign names what is not among the regions: {names.with_suggestions(unknown)}",
            "Name them as the regions file does.",
            file=str(request.path or ""),
        )
    return {name: place for name, place in found.items() if place is not None}
