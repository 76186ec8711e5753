from dataclasses import replace

import country_reference
import numpy as np
import pytest
from scipy.optimize import brentq

from rubella.country.plan import decisions
from rubella.country.population.countries import code_of, countries
from rubella.country.population.demography import (
    AGES,
    MID_AGES,
    YEARS,
    Demography,
    gamma_fertility,
    in_bands,
    national,
)
from rubella.country.transmission.projection import Moment
from rubella.country.transmission.settings import Settings
from rubella.country.vaccination.programme import Campaign, Dose, Programme
from rubella.country.vaccination.strategies import built_in, routine

NOBODY = Programme()


def country(code):
    """With the standard curve of mothers' ages, as the prototype has."""
    return national(code, (28.0, 6.3))


@pytest.fixture(scope="module")
def even():
    """Constant births, a life of exactly 100 years, and even mixing."""
    people = np.full((len(YEARS), 2, AGES), 500.0)
    contacts = np.tile(in_bands(people[0, 0]), (16, 1))
    return Demography(people, np.full(len(YEARS), 12_000.0), gamma_fertility(28, 6.3), contacts)


@pytest.mark.parametrize(("r0", "coverage"), [(5, 0), (12, 0), (12, 0.5)])
def test_closed_forms_under_constant_demography_and_even_mixing(even, r0, coverage):
    left = 1 - 0.93 * coverage

    def susceptible_years(force):
        return (
            -np.expm1(-force / 4) / force
            + left * (np.exp(-force / 4) - np.exp(-99.5 * force)) / force
        )

    force = brentq(lambda force: r0 * susceptible_years(force) / 100 - 1, 1e-4, 1)
    past = Moment.endemic(even, Settings(r0=r0, spread=0))
    for _ in range(6 * bool(coverage)):  # until the cycles that vaccination sets off have died down
        past = replace(past.run(Programme(routine(1950, coverage, 9)), 150).end, year=1950)
    run = past.run(Programme(routine(1950, coverage, 9)), 20)
    at_infection = MID_AGES - 7 / 12
    per_birth = (
        even.mothers[0]
        @ (left * force * np.exp(-force * (at_infection - 0.5)))
        * 16
        * 7
        / 365.25
        * 0.65
    )
    assert run.crs.mean() / 12_000 == pytest.approx(per_birth, rel=2e-3)
    assert run.infections.mean() == pytest.approx(
        12_000 * force * susceptible_years(force), rel=2e-3
    )
    assert run.r_effective.mean() == pytest.approx(1, abs=1e-3)
    if not coverage:
        assert run.mean_age.mean() == pytest.approx(
            0.5 + 1 / force - 99.5 / np.expm1(99.5 * force), rel=2e-3
        )


def test_elimination_coverage_in_closed_form(even):
    expected = (99.5 - 100 / 5) / (99.25 * 0.93)
    assert decisions.elimination_coverage(even, Settings(), 2025, 30, 1) == pytest.approx(
        expected, abs=1e-3
    )
    assert decisions.elimination_coverage(even, Settings(r0=20), 2025, 30, 1) is None


@pytest.mark.parametrize(
    ("programme", "reach", "left"),
    [
        (Programme(routine(1950, 0.8, 9, 18)), "same", 0.2 + 0.8 * 0.07 * 0.03),
        (Programme(routine(1950, 0.8, 9, 18)), "independent", (1 - 0.8 * 0.93) * (1 - 0.8 * 0.97)),
        (
            Programme(routine(1950, 0.5, 9) + routine(1950, 0.8, 18)),
            "same",
            0.2 + 0.3 * 0.03 + 0.5 * 0.07 * 0.03,
        ),
        (Programme(routine(1950, 0.8, 3)), "same", 1),
        (
            Programme(
                (),
                tuple(Campaign(y, 1, 9, 180, c, round="a") for y, c in ((1957, 0.5), (1958, 0.3))),
            ),
            "independent",
            1 - 0.8 * 0.97,
        ),
        (
            Programme(
                (),
                tuple(Campaign(y, 1, 9, 180, c, round="a") for y, c in ((1957, 0.5), (1958, 0.3))),
            ),
            "same",
            1 - 0.8 * 0.97,
        ),
        (
            Programme((), tuple(Campaign(y, 1, 9, 180, 0.9, round="a") for y in (1957, 1958))),
            "independent",
            0.03,
        ),
        (
            Programme((), (Campaign(1957, 1, 9, 180, 0.5), Campaign(1958, 1, 9, 180, 0.3))),
            "independent",
            (1 - 0.5 * 0.97) * (1 - 0.3 * 0.97),
        ),
    ],
)
def test_whom_later_doses_reach(even, programme, reach, left):
    settings = Settings(r0=0.1, imports=0, spread=0, second_dose_reach=reach, campaign_reach=reach)
    cohorts = Moment.after(even, settings, programme, 1960).cohorts
    assert cohorts.susceptible[0, 7 * 12] == pytest.approx(left, abs=1e-9)


def test_shares_stay_within_bounds_and_account_for_everyone():
    generator = np.random.default_rng(3)
    for _ in range(12):
        doses = tuple(
            Dose(int(generator.integers(300)), ((1960, generator.choice([1, 0.6])),))
            for _ in range(3)
        )
        campaigns = tuple(
            Campaign(
                int(generator.integers(1960, 1980)),
                6,
                0,
                600,
                generator.choice([1, 0.7]),
                "female",
                generator.choice(["", "a"]),
            )
            for _ in range(5)
        )
        reach = generator.choice(["same", "independent"], 2)
        settings = Settings(
            r0=generator.uniform(1, 40),
            efficacy=generator.choice([1, 0.9]),
            seasonality=0.3,
            spread=generator.choice([0, 1, 5]),
            second_dose_reach=reach[0],
            campaign_reach=reach[1],
        )
        programme = Programme(doses, campaigns)
        susceptible, never, failed = Moment.after(country("NGA"), settings, programme, 1985).cohorts
        assert min(susceptible.min(), never.min(), failed.min()) >= -1e-15
        assert (susceptible <= never + failed + 1e-12).all() and (never + failed <= 1 + 1e-12).all()
        # With no infection, all who are past their mothers' protection and the vaccine's are susceptible.
        spared = Moment.after(
            country("NGA"), replace(settings, r0=1e-30, imports=0), programme, 1985
        )
        left = (never + failed)[0, 6 : 35 * 12]
        np.testing.assert_allclose(spared.cohorts.susceptible[0, 6 : 35 * 12], left, atol=1e-12)


def test_every_country_runs():
    assert len(countries()) == 198
    for code, name in countries().items():
        run = Moment.endemic(national(code), Settings()).run(NOBODY, 151)
        assert code_of(name) == code and 1 < 1e5 * run.crs.sum() / run.births.sum() < 400


def test_second_order_convergence():
    def infections(step):
        past = Moment.after(country("IDN"), Settings(step_days=step, spread=0), NOBODY, 2025)
        return past.run(decisions.one_dose(2025, 0.6), 30).infections

    coarse, usual, fine = (
        np.abs(infections(step) / infections(0.05) - 1).max() for step in (2.03, 1.015, 0.507)
    )
    assert usual < 1e-3 and (coarse / usual, usual / fine) == pytest.approx((4, 4), rel=0.15)


@pytest.mark.xdist_group("scipy")
@pytest.mark.parametrize(("spread", "link"), [(0, 0.01), (1.5, 0.03)])
def test_agreement_with_plain_scipy(spread, link):
    def doses(year, month):
        given = [((0, 1), [9], 0.6), ((0,), [144], 0.7)] * (year >= 1960)
        return given + [((0, 1), range(9, 60), 0.4)] * ((year, month) == (1970, 3))

    programme = Programme(
        routine(1960, 0.6, 9) + routine(1960, 0.7, 144, sex="female"),
        (Campaign(1970, 3, 9, 60, 0.4),),
    )
    ours = Moment.endemic(national("IDN"), Settings(r0=6, spread=spread, link=link)).run(
        programme, 40
    )
    infections, crs, by_group = country_reference.project(
        national("IDN"), 6, 1989, doses, spread=spread, link=link
    )
    tenth = by_group[:, :4] @ [0.1, 0.2, 0.4, 0.3] if spread else crs
    np.testing.assert_allclose(ours.worst_tenth_crs, tenth, rtol=0.002)
    np.testing.assert_allclose(ours.infections, infections, rtol=0.002)
    np.testing.assert_allclose(ours.crs, crs, rtol=0.002)


@pytest.mark.parametrize(("r0", "prototype"), [(3, 113), (5, 63), (7, 39)])
def test_crs_rates_beside_the_prototype(r0, prototype):
    run = Moment.after(country("IDN"), Settings(r0=r0), NOBODY, 2025).run(NOBODY, 30)
    assert 1e5 * run.crs.sum() / run.births.sum() == pytest.approx(prototype, rel=0.1)


@pytest.mark.parametrize(
    ("code", "r0", "ratios", "safe"),
    [("IDN", 5, [0.88, 0.70, 0.26], 0), ("NGA", 8, [1.26, 1.37, 1.42], 0.88)],
)
def test_one_dose_beside_the_prototype(code, r0, ratios, safe):
    past = Moment.after(country(code), Settings(r0=r0, spread=0), NOBODY, 2025)
    none, *some = (past.run(decisions.one_dose(2025, c), 30).crs.sum() for c in (0, 0.4, 0.6, 0.8))
    assert np.array(some) / none == pytest.approx(ratios, rel=0.1)
    assert decisions.minimum_safe_coverage(past, 30) == pytest.approx(safe, abs=0.02)


def test_a_shared_past_changes_nothing():
    programme, start = built_in(2025, 0.8)["follow-up"], Moment.endemic(country("IDN"), Settings())
    np.testing.assert_array_equal(
        start.run(NOBODY, 75).end.run(programme, 30).crs, start.run(programme, 105).crs[75:]
    )


@pytest.mark.parametrize(
    ("code", "r0", "spread", "ratios"),
    [
        ("IDN", 5, 1, [0.65, 0.39, 0.27, 0.045]),
        ("IDN", 5, 2, [0.60, 0.40, 0.30, 0.084]),
        ("NGA", 8, 1, [1.23, 0.89, 0.48, 0.28]),
        ("NGA", 8, 2, [0.97, 0.68, 0.41, 0.26]),
    ],
)
def test_uneven_coverage_beside_the_prototype(code, r0, spread, ratios):
    past = Moment.after(country(code), Settings(r0=r0, spread=spread), NOBODY, 2025)
    programmes = [decisions.one_dose(2025, c) for c in (0, 0.6, 0.8, 0.9)]
    programmes.append(replace(programmes[-1], campaigns=(Campaign(2025, 1, 9, 180, 0.9),)))
    none, *some = (past.run(programme, 30).crs.sum() for programme in programmes)
    assert np.array(some) / none == pytest.approx(ratios, rel=0.1)


def test_a_vanishing_spread_is_even_coverage():
    even, groups = (
        Moment.endemic(country("NGA"), Settings(spread=s)).run(built_in(1960, 0.6)["follow-up"], 40)
        for s in (0, 1e-9)
    )
    assert (even.end.infected.shape[2], groups.end.infected.shape[2]) == (1, 8)
    for name in ("crs", "worst_tenth_crs", "mean_age", "r_effective", "susceptible_by_age"):
        np.testing.assert_allclose(getattr(groups, name), getattr(even, name), rtol=1e-6)


def test_groups_with_no_link_are_countries_of_their_own():
    def run(coverage, spread):
        start = Moment.endemic(country("IDN"), Settings(spread=spread, link=0))
        return start.run(decisions.one_dose(1960, coverage), 40).crs

    apart = [run(c, 0) for c in country_reference.by_group(0.7, 1.2)]
    np.testing.assert_allclose(run(0.7, 1.2), country_reference.SIZES @ apart, rtol=1e-6)


def test_the_phases_of_a_round_add_up_in_every_group(even):
    phases = tuple(Campaign(y, 1, 9, 180, c, round="a") for y, c in ((1957, 0.5), (1958, 0.3)))
    end = Moment.after(even, Settings(r0=0.1, imports=0, spread=2), Programme((), phases), 1960)
    left = 1 - 0.97 * country_reference.by_group(0.8, 2)
    np.testing.assert_allclose(end.cohorts.susceptible[0, 7 * 12], [left, left], atol=1e-8)


@pytest.mark.parametrize(("spread", "link"), [(0, 0.01), (1, 0.003), (3, 0), (0.3, 1)])
def test_effective_r_is_the_radius_of_the_next_generation_matrix(spread, link):
    demography = country("NGA")
    start = Moment.endemic(demography, Settings(r0=7, spread=spread, link=link))
    run = start.run(built_in(1955, 0.8)["catch-up"], 30)
    between = (1 - link) * np.eye(8) + link * country_reference.SIZES
    for year in range(0, 30, 3):
        matrix = np.kron(demography.exposure[year].T, between)
        matrix *= 7 * run.record.band_susceptible[year].reshape(-1, 1)
        assert run.r_effective[year] == pytest.approx(
            np.abs(np.linalg.eigvals(matrix)).max(), rel=1e-9
        )
