"""What one dose does to one cohort, in every coverage group at once."""

from __future__ import annotations

from typing import Any

from rubella.country.transmission.arguments import Cohorts, Doses, Rates
from rubella.country.vaccination.programme import AFTER, BEFORE, BEFORE_AS_INFANT, KIND
from rubella.engine.llvm import Index, Mask, Memory, where
from rubella.engine.maths import maximum, minimum


def _part(amount: Any, whole: Any) -> Any:
    return minimum(amount / maximum(whole, 1e-12), 1.0)


def give_dose(
    cohort: Cohorts,
    event: Memory,
    doses: Doses,
    level_length: Index,
    rates: Rates,
    is_infant: Mask,
    can_take: Mask,
) -> None:
    """A phase of a round goes to those whom its earlier phases did not cover."""
    after, earlier, as_infant = (
        doses.levels[event.index(column) * level_length]
        for column in (AFTER, BEFORE, BEFORE_AS_INFANT)
    )
    coverage = after - earlier
    takes = where(can_take, where(is_infant, rates.infant_efficacy, rates.efficacy), 0.0)
    taken = earlier * rates.efficacy + as_infant * (rates.infant_efficacy - rates.efficacy)
    never, failed = cohort.never_reached[0], cohort.dose_failed[0]
    unprotected = never + failed

    # If those already reached come first:
    again = maximum(minimum(after, 1.0 - never) - earlier, 0.0)
    first = minimum(coverage - again, never)
    nested_failed = failed * (1.0 - _part(takes * again, 1.0 - never - taken)) + first * (
        1.0 - takes
    )
    # If the dose is independent of earlier ones:
    left = unprotected * (1.0 - _part(takes * coverage, 1.0 - taken))
    missed = minimum(never * (1.0 - _part(coverage, 1.0 - earlier)), left)

    nests = doses.nests.broadcast(event.index(KIND)) > 0.5
    never, failed = where(nests, never - first, missed), where(nests, nested_failed, left - missed)
    cohort.never_reached[0], cohort.dose_failed[0] = never, failed
    cohort.susceptible[0] *= maximum(_part(never + failed, unprotected), 0.0)
