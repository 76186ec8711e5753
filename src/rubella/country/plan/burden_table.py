"""A strategy's burden in the columns of the Vaccine Impact Modelling Consortium."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rubella.country.plan.outcomes import Outcome
from rubella.country.plan.request import Request
from rubella.country.plan.valuing import dalys_of
from rubella.country.population.countries import countries
from rubella.country.population.demography import FIRST_YEAR
from rubella.country.population.regions import Regions


def burden_table(request: Request, regions: Regions, outcome: Outcome) -> pd.DataFrame:
    """Cases are the expected CRS, all at age 0. Nothing is discounted."""
    settings, years, crs = request.settings, outcome.yearly["year"], outcome.yearly_expected["crs"]
    people = regions.people(years - FIRST_YEAR).sum(axis=1).reshape(len(years), -1, 12).sum(axis=2)
    year, age = np.meshgrid(years, np.arange(people.shape[1]), indexing="ij")
    dalys, deaths = dalys_of(crs, settings, 0.0), crs * settings.deaths_per_case
    lost = np.minimum(deaths * (settings.life_expectancy or 0), dalys)
    burden = {"cases": crs, "dalys": dalys, "deaths": deaths, "yll": lost}
    return pd.DataFrame(
        {
            "disease": "Rubella",
            "year": year.ravel(),
            "age": age.ravel(),
            "country": request.code,
            "country_name": countries()[request.code],
            **{name: (values[:, None] * (age == 0)).ravel() for name, values in burden.items()},
            "cohort_size": people.ravel().round(),
        }
    )
