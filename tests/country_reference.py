"""The country model written plainly with SciPy, sharing only its input data with the package.

Every monthly cohort of each sex is a state of one system of differential equations.
"""

import numpy as np
from scipy.integrate import solve_ivp

BAND = np.minimum(np.arange(1200) // 60, 15)


def project(demography, r0, last_year, doses=lambda year, month: (), settling=200, amplitude=0.0):
    """Infections and CRS for each year from 1950, at the default settings.

    `doses` gives (sexes, ages in months, coverage) for a month. Each dose is independent.
    """
    onset, recovery = 365.25 / 10, 365.25 / 11
    susceptible = np.tile(np.exp(-np.arange(1200) / 100) * (np.arange(1200) >= 6), (2, 1))
    exposed, infectious = np.full(16, 1e-3), np.full(16, 1e-3)
    infections, crs = [], []
    for year in range(1950 - settling, last_year + 1):
        row = max(year - 1950, 0)
        people = demography.people[row]
        sizes = np.bincount(BAND, people.sum(axis=0))
        met = demography.contacts * sizes[:, None]
        contacts = (met + met.T) / 2 / sizes[:, None]
        beta = r0 * recovery / np.abs(np.linalg.eigvals(contacts)).max()
        births = demography.fertility * people[0]
        births *= demography.births[row] / births.sum()

        def slope(t, y, people=people, sizes=sizes, contacts=contacts, beta=beta):
            s, e, i = y[:2400].reshape(2, 1200), y[2400:2416], y[2416:]
            force = beta * (1 + amplitude * np.cos(2 * np.pi * t)) * contacts @ i + 1e-6
            new = s * force[BAND]
            incidence = np.bincount(BAND, (new * people).sum(axis=0)) / sizes
            return np.concatenate([-new.ravel(), incidence - onset * e, onset * e - recovery * i])

        infections.append(0.0)
        crs.append(0.0)
        for month in range(12):
            susceptible = np.roll(susceptible, 1, axis=1)
            susceptible[:, 0], susceptible[:, 6] = 0.0, 1.0
            for sexes, ages, coverage in doses(year, month + 1):
                susceptible[np.ix_(sexes, ages)] *= 1 - coverage * np.where(
                    np.array(ages) < 12, 0.93, 0.97
                )
            start = np.concatenate([susceptible.ravel(), exposed, infectious])
            end = solve_ivp(slope, (month / 12, (month + 1) / 12), start, rtol=1e-6, atol=1e-14).y[
                :, -1
            ]
            caught = susceptible - end[:2400].reshape(2, 1200)
            susceptible, exposed, infectious = susceptible - caught, end[2400:2416], end[2416:]
            infections[-1] += (caught * people).sum()
            # Those infected in early pregnancy give birth seven months older.
            crs[-1] += 0.65 * (16 * 7 / 365.25) * (caught[0, :-7] * births[7:]).sum()
    return np.array(infections[settling:]), np.array(crs[settling:])
