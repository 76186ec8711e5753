"""From a plan's terms to the arrays that the compiled step takes."""

from __future__ import annotations

import math

import numpy as np

from rubella.base.arrays import Array
from rubella.country.population.demography import BAND_EDGES, BANDS, MID_AGES, Demography
from rubella.country.population.regions import Regions
from rubella.country.transmission.arguments import Doses, Given, Places, Rates
from rubella.country.transmission.compiled import aligned
from rubella.country.transmission.settings import DAYS, SAME, Settings
from rubella.country.vaccination.groups import SIZES, coverage_by_group
from rubella.country.vaccination.programme import CHILDHOOD_DOSE, Programme
from rubella.engine.chance import WORDS, seeds
from rubella.engine.llvm import WIDTH


def mothers_at_risk(demography: Demography, settings: Settings) -> Array:
    """Each year's births, as shares by the mother's month of age in early pregnancy."""
    return demography.mothers_before(round((40 - settings.crs_weeks / 2) * 7 * 12 / DAYS))


def steps_in_a_month(settings: Settings) -> int:
    """Short stages and fierce transmission need shorter steps for the same accuracy."""
    latent, infectious = settings.latent_days, settings.infectious_days
    growth = math.sqrt(settings.r0 * (1 + settings.seasonality) / (latent * infectious))
    days = settings.step_days * min(1, latent / 8, infectious / 8, 0.4 / growth)
    return round(DAYS / 12 / days)


def given_for(demography: Demography, settings: Settings, rows: Array, steps: int) -> Given:
    recovery, turns = DAYS / settings.infectious_days, np.arange(24 * steps) / (24 * steps)
    rates = Rates(
        onset=DAYS / settings.latent_days,
        recovery=recovery,
        imports=settings.imports,
        step=1 / (12 * steps),
        infant_efficacy=settings.infant_efficacy,
        efficacy=settings.efficacy,
    )
    return Given(
        rows=rows,
        people=np.ascontiguousarray(demography.people, float),
        band_edges=BAND_EDGES,
        mid_ages=MID_AGES,
        mothers=mothers_at_risk(demography, settings),
        seasons=settings.r0 * recovery * (1 + settings.seasonality * np.cos(2 * np.pi * turns)),
        rates=np.array(rates, dtype=float),
        group_sizes=SIZES,
    )


def doses_for(programme: Programme, settings: Settings, regions: int) -> Doses:
    schedule, nests = programme.schedule, np.full(3, float(settings.campaign_reach == SAME))
    nests[CHILDHOOD_DOSE] = settings.second_dose_reach == SAME
    by_group = coverage_by_group(schedule.levels.ravel(), settings.spread)
    levels = np.empty((len(schedule.levels), regions, WIDTH))
    # One region serves for all only in years without a dose.
    levels[:] = by_group.reshape(len(levels), -1, WIDTH)[:, :regions]
    return Doses(
        schedule.events, schedule.first_of_month, schedule.first_band_without, levels, nests
    )


def places_for(regions: Regions, rows: Array, link: float, luck: int | None, year: int) -> Places:
    """With `luck`, the seed of a run with chance, each starting year has streams of its own."""
    count, blocks = len(regions), -(-len(regions) // WIDTH)
    if regions.links is None:
        local, pooled = np.full(count, 1 - link), np.full(count, link)
        takers = givers = np.zeros(0, np.int64)
        shares = np.zeros(0)
    else:
        # The link then joins the groups of one region.
        local, pooled = regions.links.diagonal() * (1 - link), np.zeros(count)
        takers, givers = np.nonzero(regions.links)
        shares = regions.links[takers, givers] * np.where(takers == givers, link, 1.0)
    streams = np.zeros((WORDS, 0)) if luck is None else seeds(luck, year << 20, blocks * WIDTH)
    exposure = aligned(len(regions.ages), len(rows), BANDS, BANDS)
    exposure[:] = regions.exposure[:, rows]
    places = Places(
        structure=np.arange(count, dtype=np.int64) * (regions.own_ages is not None),
        ages=regions.ages,
        band_sizes=regions.band_sizes[:, rows],
        exposure=exposure,
        sizes=regions.sizes,
        weights=regions.weights,
        pool_weights=regions.weights.mean(axis=1),
        local=local,
        pooled=pooled,
        first_link=np.searchsorted(takers, np.arange(count + 1)),
        link_regions=givers,
        link_shares=shares,
        streams=streams.reshape(WORDS, streams.shape[1] // WIDTH, WIDTH).transpose(1, 0, 2),
    )
    whole = ("structure", "first_link", "link_regions")
    return Places._make(
        np.ascontiguousarray(array, np.int64 if name in whole else float)
        for name, array in places._asdict().items()
    )
