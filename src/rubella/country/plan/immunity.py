"""Who is immune when a plan starts, by age and sex."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rubella.base.arrays import Array
from rubella.country.population.demography import BAND_OF_AGE, FIRST_YEAR
from rubella.country.transmission.projection import Moment
from rubella.country.vaccination.groups import SIZES, worst_tenth


def _in_years(monthly: Array) -> Array:
    return monthly.reshape(*monthly.shape[:-1], -1, 12).sum(axis=-1)


def susceptible_at(moment: Moment) -> Array:
    """As [the country or its worst-covered tenth, sex, year of age]."""
    regions, susceptible = moment.regions, moment.cohorts.susceptible
    people = regions.people(moment.year - FIRST_YEAR) + 1e-300
    susceptible = np.broadcast_to(susceptible, (len(regions), *susceptible.shape[1:]))
    worst = worst_tenth(regions.sizes, regions.standing, moment.settings.spread)
    everyone = np.einsum("ras,rsa->sa", susceptible @ SIZES, regions.weights[..., BAND_OF_AGE])
    shares = np.array([everyone, np.einsum("rasg,rg->sa", susceptible, worst)])
    return np.clip(_in_years(shares * people) / _in_years(people), 0, 1)


@dataclass(frozen=True, eq=False)
class Immunity:
    """On the first of January. Infants under their mothers' protection count as immune."""

    year: int
    people: Array
    """As [sex, year of age]."""
    susceptible: Array
    """As `susceptible_at` gives it, at the stated settings."""
    drawn: Array
    """The same for each draw."""

    @staticmethod
    def at(moment: Moment, drawn: Sequence[Array]) -> Immunity:
        people = _in_years(moment.regions.people(moment.year - FIRST_YEAR))
        central = susceptible_at(moment)
        return Immunity(moment.year, people, central, np.reshape(drawn, (-1, *central.shape)))

    @property
    def ages(self) -> Array:
        return np.arange(self.people.shape[1])

    @property
    def female(self) -> Array:
        return 1 - self.susceptible[0, 0]

    @property
    def male(self) -> Array:
        return 1 - self.susceptible[0, 1]

    def susceptible_among(self, sexes: Sequence[int], first: int, last: int) -> tuple[Array, Array]:
        """Of those ages, in the country and in its worst-covered tenth; and the same for each draw."""
        weights = np.zeros_like(self.people)
        weights[sexes, first : last + 1] = self.people[sexes, first : last + 1]
        weights /= weights.sum()
        return np.tensordot(self.susceptible, weights), np.tensordot(self.drawn, weights)

    @property
    def table(self) -> pd.DataFrame:
        female, male = 1 - self.susceptible[1]
        worst = {"worst_tenth_female": female, "worst_tenth_male": male}
        return pd.DataFrame({"age": self.ages, "female": self.female, "male": self.male, **worst})

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("year", "ages", "female", "male")}
