"""Linked regions against the national model, and chance against theory."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from rubella.country.population.demography import AGES, BANDS, YEARS, Demography, national
from rubella.country.population.regions import Regions
from rubella.country.transmission.arguments import Cohorts
from rubella.country.transmission.projection import Moment
from rubella.country.transmission.settings import Settings
from rubella.country.vaccination.programme import Campaign, Dose, Programme
from rubella.country.vaccination.regional import RegionalCoverage

DOSES = Programme((Dose(9, ((2025, 0.7),)),), (Campaign(2027, 3, 9, 120, 0.8),))


def regions(*sizes, demography=None, **more):
    sizes, names = np.array(sizes, float), tuple("ABCDEFGHIJ"[: len(sizes)])
    return Regions(demography or national("IDN"), names, sizes, sizes, 0 * sizes, **more)


def project(place, programme=DOSES, luck=None, **settings):
    if isinstance(place, Regions):
        shares = place.births / place.births.sum()
        programme = RegionalCoverage(place.names, shares, Programme()).of(programme)
    start = Moment.endemic(place, Settings(**settings), luck).run(Programme(), 75).end
    return start.run(programme, 20)


def only_in(*names):
    return Programme((Dose(9, ((2025, 0.9),), regions=names),))


def test_alike_regions_give_the_national_result_and_add_up_to_it():
    whole, parts = project(national("IDN")), project(regions(0.5, 0.3, 0.2))
    for name in ("crs", "infections", "doses", "r_effective", "worst_tenth_crs"):
        assert getattr(parts, name) == pytest.approx(getattr(whole, name), rel=1e-9)
    assert parts.crs_by_region == pytest.approx(np.outer(whole.crs, [0.5, 0.3, 0.2]), rel=1e-9)


def test_regions_with_no_link_are_separate_countries():
    both = project(regions(0.6, 0.4), only_in("B"), link=0).crs_by_region
    alone = [Programme(), Programme((Dose(9, ((2025, 0.9),)),))]
    for column, size, programme in zip(both.T, (0.6, 0.4), alone, strict=True):
        assert column == pytest.approx(size * project(national("IDN"), programme, link=0).crs)


def test_a_matrix_of_shares_can_be_the_national_pool():
    sizes, link = np.array([0.6, 0.3, 0.1]), 0.2
    matrix = (1 - link) * np.eye(3) + link * sizes
    pooled = project(regions(*sizes), only_in("A"), link=link, spread=0)
    linked = project(regions(*sizes, links=matrix), only_in("A"), link=link, spread=0)
    assert linked.crs_by_region == pytest.approx(pooled.crs_by_region, rel=1e-8)


def test_a_region_with_its_own_ages_is_a_country_with_those_ages():
    usual, ratios = national("IDN"), np.tile(np.linspace(1.5, 0.6, BANDS), (2, 1))
    people = usual.people * np.repeat(ratios, [60] * 15 + [300], axis=1)
    start = Moment.after(replace(usual, people=people), Settings(), Programme(), 2025)
    young = start.run(DOSES, 20)
    region = replace(start, regions=regions(1.0, own_ages=ratios[None])).run(DOSES, 20)
    for name in ("infections", "r_effective", "doses", "women_susceptible"):
        assert getattr(region, name) == pytest.approx(getattr(young, name), rel=1e-9)
    # A region weights mothers by their band in early pregnancy, and a country by that at the birth.
    assert region.crs == pytest.approx(young.crs, rel=2e-3)


def test_chance_in_large_regions_averages_to_the_run_without_it():
    place, settings = regions(0.6, 0.4), {"step_days": 4, "spread": 0}
    exact = project(place, Programme(), **settings).crs.sum()
    runs = [project(place, Programme(), luck, **settings).crs.sum() for luck in (1, 1, 2, 3)]
    assert runs[0] == runs[1] != runs[2]
    assert runs == pytest.approx([exact] * 4, rel=0.01)


def test_rubella_dies_out_in_a_small_region_and_is_caught_later_in_life():
    place, settings = regions(*[1e-4] * 8), {"step_days": 4, "link": 0, "imports": 1e-5}
    exact, lucky = (project(place, Programme(), luck, **settings) for luck in (None, 1))
    by_year = lucky.infections_in_regions.sum(axis=2)
    assert (by_year == 0).mean() > 0.3 and (by_year.max(axis=0) > 100).sum() > 4
    age = [run.age_at_infection.sum() / run.infections.sum() for run in (exact, lucky)]
    assert age[1] > 1.2 * age[0]


@pytest.mark.parametrize("r0", [1.5, 3.0])
def test_one_case_starts_an_outbreak_as_a_branching_process_does(r0):
    count, people = 1000, np.full((len(YEARS), 2, AGES), 1e5 / (2 * AGES))
    mixing = np.tile(np.array([60.0] * 15 + [300]), (BANDS, 1))
    town = Demography(people, np.full(len(YEARS), 1e3), np.ones(AGES), mixing)
    ones = np.ones(count)
    settings = Settings(r0=r0, imports=0, link=0, spread=0, maternal_months=0, step_days=4)
    infected = np.zeros((count, 2, 1, BANDS))
    infected[:, 0] = 1e-5
    shape = Moment.endemic(town, settings).cohorts
    susceptible = Cohorts(*(np.broadcast_to(1.0, (count, *c.shape[1:])) for c in shape))
    place = Regions(town, tuple(map(str, range(count))), ones, ones, 0 * ones)
    run = Moment(place, settings, 2000, susceptible, infected, luck=4).run(Programme(), 2)
    outbreaks = int((run.infections_in_regions.sum(axis=(0, 2)) > 200).sum())
    assert stats.binomtest(outbreaks, count, 1 - 1 / r0).pvalue > 0.001
