"""A country's regions: each is a fixed share of the nation's people and births."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rubella.base.arrays import Array
from rubella.country.population.demography import (
    BAND_OF_AGE,
    BANDS,
    Demography,
    exposure_of,
    in_bands,
    mixing_of,
)

REGION_LIMIT = 1000


@dataclass(frozen=True, eq=False)
class Regions:
    demography: Demography
    names: tuple[str, ...]
    sizes: Array
    """Each region's people, as a share of the nation's. They need not add up to 1."""
    births: Array
    standing: Array
    """How far each region's first dose is from the nation's, in log-odds."""
    own_ages: Array | None = None
    """As [region, sex, band]: its share of those people, over its share of all people."""
    links: Array | None = None
    """The share of each row's contacts that is with each column. Without it there is one pool."""
    copies: int = 0
    """The last so many regions are copies, which feel the others and are felt by none."""

    @staticmethod
    def whole(demography: Demography) -> Regions:
        return Regions(demography, ("",), np.ones(1), np.ones(1), np.zeros(1))

    def __len__(self) -> int:
        return len(self.names)

    @property
    def ages(self) -> Array:
        """As `own_ages`, with one entry for all if they have the nation's."""
        return np.ones((1, 2, BANDS)) if self.own_ages is None else self.own_ages

    @cached_property
    def shares(self) -> Array:
        """Of the nation's people, as [region, sex, band]."""
        return self.sizes[:, None, None] * self.ages

    @cached_property
    def weights(self) -> Array:
        """Of the people in all regions, as [region, sex, band]."""
        shares = self.shares.copy()
        shares[len(self) - self.copies :] = 0
        return shares / shares.sum(axis=0)

    def people(self, rows: Array | int) -> Array:
        """In all regions together, as [..., sex, month of age]."""
        return self.demography.people[rows] * self.shares.sum(axis=0)[:, BAND_OF_AGE]

    # The next three are by entry of `ages` and by year, as if the region were the whole country.

    @cached_property
    def band_sizes(self) -> Array:
        if self.own_ages is None:
            return self.demography.band_sizes[None]
        return (in_bands(self.demography.people) * self.own_ages[:, None]).sum(axis=2)

    @cached_property
    def mixing(self) -> Array:
        if self.own_ages is None:
            return self.demography.mixing[None]
        return np.array([mixing_of(self.demography.contacts, sizes) for sizes in self.band_sizes])

    @cached_property
    def exposure(self) -> Array:
        if self.own_ages is None:
            return self.demography.exposure[None]
        return exposure_of(self.mixing, self.band_sizes)

    def with_copies(self) -> Regions:
        """Each region twice, so that one run shows what a change in each would do there."""
        count, links = len(self), None
        if self.links is not None:
            inside = np.diag(self.links.diagonal())
            links = np.block([[self.links, 0 * inside], [self.links - inside, inside]])
        return replace(
            self,
            names=self.names * 2,
            sizes=np.tile(self.sizes, 2),
            births=np.tile(self.births, 2),
            standing=np.tile(self.standing, 2),
            own_ages=None if self.own_ages is None else np.tile(self.own_ages, (2, 1, 1)),
            links=links,
            copies=count,
        )
