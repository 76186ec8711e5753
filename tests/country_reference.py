"""The country model written plainly with SciPy, sharing only its input data with the package.

Every monthly cohort of each sex and coverage group is a state of one system of differential equations.
"""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import expit
from scipy.stats import norm

BAND = np.minimum(np.arange(1200) // 60, 15)
SIZES = np.array([1, 2, 4, 8, 15, 20, 25, 25]) / 100
_SETTLED = {}  # a long settling takes most of the time, and no coverage changes it


@cache
def scores():
    edges = norm.ppf([0, 0.01, 0.03, 0.07, 0.15, 0.3, 0.5, 0.75, 1])
    return np.array([norm.expect(lb=a, ub=b, conditional=True) for a, b in pairwise(edges)])


@cache
def by_group(coverage, spread):
    middle = brentq(lambda m: SIZES @ expit(m + spread * scores()) - coverage, -40, 40, xtol=1e-14)
    return expit(middle + spread * scores())


def project(
    demography,
    r0,
    last_year,
    doses=lambda year, month: (),
    settling=200,
    amplitude=0.0,
    spread=0,
    link=0.01,
):
    """Infections and CRS for each year from 1950, and CRS by group as if each were the whole country.

    `doses` gives (sexes, ages in months, coverage) for a month. Each dose is independent.
    """
    onset, recovery = 365.25 / 10, 365.25 / 11
    susceptible = np.tile(np.exp(-np.arange(1200) / 100) * (np.arange(1200) >= 6), (1, 2, 1))
    infected, groups = np.full((2, 1, 16), 1e-3), np.ones(1)
    infections, crs = [], []
    start_of = demography, r0, settling, amplitude
    if start_of in _SETTLED:
        (susceptible, infected), settling = _SETTLED[start_of], 0
    for year in range(1950 - settling, last_year + 1):
        if year == 1950 and settling > 100:
            _SETTLED[start_of] = susceptible, infected
        if year == 1950 and spread:
            susceptible, infected, groups = susceptible.repeat(8, 0), infected.repeat(8, 1), SIZES
        row = max(year - 1950, 0)
        people = demography.people[row]
        sizes = np.bincount(BAND, people.sum(axis=0))
        met = demography.contacts * sizes[:, None]
        contacts = (met + met.T) / 2 / sizes[:, None]
        beta = r0 * recovery / np.abs(np.linalg.eigvals(contacts)).max()
        births = np.broadcast_to(demography.fertility, (151, 1200))[row] * people[0]
        births *= demography.births[row] / births.sum()

        def slope(t, y, people=people, sizes=sizes, contacts=contacts, beta=beta, groups=groups):
            s, (e, i) = (
                y[: -32 * len(groups)].reshape(-1, 2, 1200),
                y[-32 * len(groups) :].reshape(2, -1, 16),
            )
            felt = (1 - link) * i + link * (groups @ i)
            force = beta * (1 + amplitude * np.cos(2 * np.pi * t)) * felt @ contacts.T + 1e-6
            new = s * force[:, None, BAND]
            incidence = (
                np.add.reduceat((new * people).sum(axis=1), np.arange(16) * 60, axis=1) / sizes
            )
            return np.concatenate(
                [-new, incidence - onset * e, onset * e - recovery * i], axis=None
            )

        infections.append(0.0)
        crs.append(np.zeros(len(groups)))
        for month in range(12):
            susceptible = np.roll(susceptible, 1, axis=2)
            susceptible[..., 0], susceptible[..., 6] = 0.0, 1.0
            for sexes, ages, coverage in doses(year, month + 1):
                reached = by_group(coverage, spread) if spread else np.array([coverage])
                takes = np.where(np.array(ages) < 12, 0.93, 0.97)
                susceptible[np.ix_(range(len(groups)), sexes, ages)] *= (
                    1 - reached[:, None, None] * takes
                )
            start = np.concatenate([susceptible, infected], axis=None)
            span = month / 12, (month + 1) / 12
            end = solve_ivp(slope, span, start, rtol=1e-6, atol=1e-14).y[:, -1]
            caught = susceptible - end[: susceptible.size].reshape(susceptible.shape)
            susceptible, infected = (
                susceptible - caught,
                end[susceptible.size :].reshape(infected.shape),
            )
            infections[-1] += groups @ (caught * people).sum(axis=(1, 2))
            # Those infected in early pregnancy give birth seven months older.
            crs[-1] += 0.65 * (16 * 7 / 365.25) * (caught[:, 0, :-7] @ births[7:])
    by_groups = np.array(crs[settling:])
    return np.array(infections[settling:]), by_groups @ groups, by_groups
