"""The vaccination that a country has already had."""

from __future__ import annotations

from dataclasses import dataclass, field

from rubella.country.vaccination.programme import Programme


@dataclass(frozen=True)
class History:
    programme: Programme = field(default_factory=Programme)
    source: str = ""

    @property
    def last_year(self) -> int | None:
        years = [dose.coverage[-1][0] for dose in self.programme.doses]
        return max(years or [campaign.year for campaign in self.programme.campaigns], default=None)
