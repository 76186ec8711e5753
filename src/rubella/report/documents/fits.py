"""The reports of fits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from rubella.base.messages import say, term
from rubella.report.document import Block, Code, Document, Picture, Section, Table
from rubella.report.documents.readings import account_blocks
from rubella.report.figures import fits
from rubella.report.numerals import numeral

if TYPE_CHECKING:
    from rubella.fit.cases import CaseFit
    from rubella.fit.serology import SerologyFit


def _span(ends: tuple[float, float] | None, digits: int = 4) -> str | None:
    return ends and say(
        "{low} to {high}", low=numeral(ends[0], digits), high=numeral(ends[1], digits)
    )


def of_serology(fit: SerologyFit) -> Document:
    lead: list[Block] = []
    if len(fit.rates) == 1:
        lead.append(
            say(
                "The force of infection is {rate} a year (95% interval {span}).",
                rate=numeral(fit.rates[0], 4),
                span=_span(fit.intervals[0]),
            )
        )
        if math.isfinite(fit.mean_age):
            lead.append(say("The mean age at infection is {age:.1f} years.", age=fit.mean_age))
    else:
        rows = [
            [float(age), numeral(rate, 3), _span(ends, 3)]
            for age, rate, ends in zip(fit.curve.edges, fit.rates, fit.intervals, strict=True)
        ]
        lead += [
            say(
                "The mean age at infection is {age:.1f} years, among those infected by 75.",
                age=fit.mean_age,
            ),
            Table([say("From age"), say("Force of infection, a year"), say("95% interval")], rows),
        ]
    if fit.p_value is not None:
        freedom = len(fit.survey.total) - len(fit.rates)
        lead.append(
            say(
                "The deviance is {deviance:.1f} on {freedom} degrees of freedom (p = {p:.2g}).",
                deviance=fit.deviance,
                freedom=freedom,
                p=fit.p_value,
            )
        )
    if found := fit.country_fit:
        lead.append(
            say(
                "For {place} in {year}, R0 is {r0:.3g} (95% interval {span}; {wide} allowing for the misfit).",
                place=fit.country,
                year=found.year,
                r0=found.r0,
                span=_span(found.interval, 3),
                wide=_span(found.widened, 3),
            )
        )
    caption = say("The survey, with exact 95% intervals, and the fit.")
    lead += [
        Picture("serology", caption, partial(fits.serology, fit=fit)),
        *account_blocks(fit.survey.account),
    ]
    header = [
        say("From age"),
        say("To age"),
        say("Positive"),
        say("Tested"),
        say("Observed"),
        say("Fitted"),
    ]
    data = Table(
        header, [[numeral(value, 4) for value in row] for row in fit.table.to_numpy()[:300]]
    )
    return Document(
        title=say("A serosurvey, fitted"),
        lead=lead,
        sections=[Section(say("The data"), [data], "data")],
        warnings=fit.warnings,
        tables={"serology": lambda: fit.table},
        inputs=fit.inputs,
    )


def _fitted_r0(fit: CaseFit) -> Iterator[str]:
    if fit.r0 is None:
        return
    r0 = numeral(fit.r0, 4)
    if fit.r0_interval is None:
        yield say(
            "R0 is {r0} at the fitted values. It has no interval, so it may be far off.", r0=r0
        )
    elif math.isclose(*fit.r0_interval):
        yield say("R0 is {r0}. It does not depend on what was estimated.", r0=r0)
    else:
        span = _span(fit.r0_interval, 3)
        yield say("The fitted R0 is {r0} (approximate 95% interval {span}).", r0=r0, span=span)


def of_cases(fit: CaseFit) -> Document:
    from rubella.report.documents.models import model_sections

    rows = [
        [
            Code(name),
            numeral(found.value, 6),
            _span(found.interval),
            say("not identified") if found.identified is False else "",
        ]
        for name, found in fit.estimates.items()
    ]
    caption = say(
        "The data and the fit. The dark band joins the curves at the ends of the intervals, and the "
        "light band should hold 95% of the counts. Residuals should show no pattern."
    )
    inside = fit.table["observed"].between(fit.table["low"], fit.table["high"]).mean()
    return Document(
        title=fit.model.name,
        subtitle=say("Fitted to cases"),
        lead=[
            *_fitted_r0(fit),
            say(
                "By {likelihood} likelihood, the fit explains {share:.0%} of the variance, and {inside:.0%} of the counts lie in its 95% band.",
                likelihood=term(fit.likelihood),
                share=max(fit.explained, 0.0),
                inside=inside,
            ),
            Table([say("Parameter"), say("Estimate"), say("95% interval"), ""], rows),
            Picture("fit", caption, partial(fits.cases, fit=fit), 4.2),
            *account_blocks(fit.series.account),
        ],
        sections=model_sections(fit.model),
        warnings=fit.warnings,
        tables={"fit": lambda: fit.table},
        texts={"fitted.toml": fit.model_file},
        inputs=fit.inputs,
    )
