"""The layouts that each kind of table is tried against."""

from __future__ import annotations

from rubella.country.sources.publishers import (
    ecdc,
    sdmx,
    vimc,
    who_campaigns,
    who_cases,
    who_gho,
    who_introductions,
    who_schedule,
    world_bank,
    wuenic,
)

_OF_ANY_INDICATOR = (who_gho.LAYOUT, sdmx.LAYOUT, world_bank.LAYOUT, ecdc.LAYOUT)
VACCINATION = (
    wuenic.PORTAL,
    wuenic.WIDE,
    vimc.LAYOUT,
    *who_campaigns.LAYOUTS,
    who_introductions.LAYOUT,
    who_schedule.LAYOUT,
    *_OF_ANY_INDICATOR,
)
CASES = (who_cases.YEARLY, who_cases.MONTHLY, *_OF_ANY_INDICATOR)
