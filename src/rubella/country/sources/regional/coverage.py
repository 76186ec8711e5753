"""The regions' coverage from their files, set against the national history."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rubella.base.arrays import Array
from rubella.base.messages import listed, say, some, year_runs
from rubella.country.sources.regional.table import NATION, Subject
from rubella.country.sources.subjects import protects
from rubella.country.vaccination.regional import Figures, RegionalCoverage
from rubella.tables.reading import Account

_HIGHEST = 0.99
_FAR = 0.05


def figures_of(
    cells: Mapping[Subject, Mapping[int, float]],
    names: Sequence[str],
    disease: str,
    account: Account,
) -> tuple[Figures, ...]:
    def values_of(subject: Subject) -> Array:
        return np.array([cells[subject].get(region, np.nan) for region in range(len(names))])

    def named(flags: Any) -> str:
        return some([names[region] for region in np.flatnonzero(flags).tolist()])

    found, over, zeros = [], np.zeros(len(names), bool), np.zeros(len(names), bool)
    for subject in cells:
        values = values_of(subject)
        if subject.dose:
            # A region that gives a dose in one year has not stopped in another: it has not reported.
            others = [values_of(other) > 0 for other in cells if other.dose == subject.dose]
            is_missing = (values == 0) & np.any(others, axis=0)
            zeros, values = zeros | is_missing, np.where(is_missing, np.nan, values)
        over, values = over | (values > 1), np.where(values > 1, _HIGHEST, values)
        national, is_other = cells[subject].get(NATION), not protects(subject.vaccine, disease)
        if not np.isnan(values).all():
            found.append(Figures(subject.dose, subject.year, values, national, is_other))
    if over.any():
        account.cautions.append(
            say(
                "Coverage over 100% was read as 99%, in {names}. Such figures rest on too low a count of children, so the truth may be far lower.",
                names=named(over),
            )
        )
    if zeros.any():
        account.remarks.append(
            say(
                "A coverage of 0 was read as missing in {names}, where other years are above 0.",
                names=named(zeros),
            )
        )
    if not found:
        account.cautions.append(
            say(
                "The regions have no coverage of their own, so each has the national figure, and the ranking shows little but their sizes. "
                "The spread is only that inside a region, so the country's burden is understated."
            )
        )
    elif (lacking := np.isnan([figures.values for figures in found]).all(axis=0)).any():
        account.cautions.append(
            say(
                "No coverage is given for {names}, where the national figure is used.",
                names=named(lacking),
            )
        )
    return tuple(found)


def _subject(figures: Sequence[Figures]) -> str:
    dose, years = figures[0].dose, [one.year for one in figures if one.year]
    what = say("dose {number}", number=dose) if dose else say("the campaign")
    return say("{what} in {years}", what=what, years=year_runs(years)) if years else what


def _by_dose(figures: Sequence[Figures]) -> str:
    doses = sorted({one.dose for one in figures})
    return listed(_subject([one for one in figures if one.dose == dose]) for dose in doses)


def against_history(coverage: RegionalCoverage) -> Iterator[str]:
    """Warnings where the regions' figures and the nation's do not tell one story."""
    known = {figures: coverage.in_history(figures) for figures in coverage.figures}
    if other := [figures for figures in known if figures.is_other_vaccine]:
        yield say(
            "The regions' figures for {what} are of another vaccine. They set only how far each region is from the national coverage.",
            what=_by_dose(other),
        )
    if lacking := [f for f, own in known.items() if not own and not f.is_other_vaccine]:
        yield say(
            "The national history does not have {what}. The regions' figures for it set only how far each is from the national coverage. "
            "If it was given, add it to the history.",
            what=_by_dose(lacking),
        )
    gaps = {}
    for figures, own in known.items():
        covered = coverage.sizes[~np.isnan(figures.values)].sum()
        if own and covered > 0.95 and abs(figures.mean(coverage.sizes) - own[1]) > _FAR:
            gaps[figures] = figures.mean(coverage.sizes), own[1]
    if gaps:
        figures = max(gaps, key=lambda one: abs(np.subtract(*gaps[one])))
        yield say(
            "For {what}, the regions average {mean:.0%} and the national history has {national:.0%}. The regions' figures are used.",
            what=_subject([figures]),
            mean=gaps[figures][0],
            national=gaps[figures][1],
        )
