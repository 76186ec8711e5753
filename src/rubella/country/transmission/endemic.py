"""The steady state without vaccination, from which a country starts."""

from __future__ import annotations

import numpy as np

from rubella.base.arrays import Array
from rubella.country.population.demography import AGES, BAND_OF_AGE, BANDS, Demography, in_bands
from rubella.country.transmission.arguments import Cohorts
from rubella.country.transmission.settings import DAYS, Settings
from rubella.engine.llvm import WIDTH


def steady_state(demography: Demography, settings: Settings) -> tuple[Cohorts, Array]:
    """Under the first year's demography: the cohorts, and the infected as `advance` takes them."""
    is_exposed = np.arange(AGES) >= round(settings.maternal_months)
    weights = is_exposed * demography.people[0].sum(axis=0) / demography.band_sizes[0, BAND_OF_AGE]
    force = np.full(BANDS, 0.1)
    for _ in range(400):
        hazard = force[BAND_OF_AGE] * is_exposed / 12
        left = np.exp(-hazard.cumsum())
        incidence = 12 * np.expm1(force / 12) * in_bands(left * weights)
        before = force
        force = (force + settings.imports + settings.r0 * incidence @ demography.exposure[0]) / 2
        if np.abs(force - before).max() <= 1e-7 * force.max():
            break
    shares = ((left * is_exposed)[:, None, None], 1.0, 0.0)
    days = np.array([settings.latent_days, settings.infectious_days])
    return (
        Cohorts(*(np.broadcast_to(share, (1, AGES, 2, WIDTH)) for share in shares)),
        days[None, :, None, None] / DAYS * incidence,
    )
