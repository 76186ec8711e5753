"""Fits beside their data."""

from __future__ import annotations

import datetime
import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.dates import DateFormatter, DayLocator, MonthLocator, YearLocator
from matplotlib.figure import Figure
from matplotlib.ticker import Locator

from rubella.report.canvas import BLUE, GREY, INK, RED, literal, shared_legend
from rubella.report.language import Language

if TYPE_CHECKING:
    from rubella.fit.cases import CaseFit
    from rubella.fit.serology import SerologyFit


def serology(figure: Figure, language: Language, fit: SerologyFit) -> None:
    from scipy.special import betaincinv

    axes, survey = figure.subplots(), fit.survey
    ages = np.linspace(0, 1.03 * survey.high.max(), 400)
    if len(fit.rates) == 1:
        low, high = (
            100 * fit.curve.positive(np.array([min(rate, 1e3)]), ages, ages)
            for rate in fit.intervals[0]
        )
        axes.fill_between(
            ages, low, high, color=BLUE, alpha=0.2, lw=0, label=language.say("95% interval")
        )
    axes.plot(
        ages,
        100 * fit.curve.positive(np.array(fit.rates), ages, ages),
        color=BLUE,
        label=language.say("fit"),
    )
    if fit.country_fit:
        by_month = 100 * fit.country_fit.positive_by_month
        axes.plot(
            (np.arange(len(by_month)) + 0.5) / 12,
            by_month,
            color=RED,
            linestyle="--",
            label=language.say("country model"),
        )
    k, n, middles = survey.positive, survey.total, (survey.low + survey.high) / 2
    ends = (
        np.nan_to_num(betaincinv(k, n - k + 1, 0.025)),
        np.nan_to_num(betaincinv(k + 1, n - k, 0.975), nan=1),
    )
    axes.vlines(middles, 100 * ends[0], 100 * ends[1], color=GREY, lw=0.7)
    axes.hlines(100 * k / n, survey.low, survey.high, color=GREY, lw=0.7)
    axes.plot(middles, 100 * k / n, "o", color=INK, markersize=3.5, label=language.say("survey"))
    axes.set(
        xlim=(0, ages[-1]),
        ylim=(0, 102),
        xlabel=language.say("age (years)"),
        ylabel=language.say("seropositive (%)"),
    )
    shared_legend(figure, axes)


def cases(figure: Figure, language: Language, fit: CaseFit) -> None:
    from rubella.report.figures.series import time_label

    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=[3, 1.1])
    table, x, label = fit.table, fit.times, time_label(fit.model, language)
    if fit.series.calendar == "date":
        x, label = (
            np.array([datetime.date.fromordinal(int(day)) for day in fit.series.ends]),
            language.say("date"),
        )
        top.xaxis.set_major_locator(_date_ticks(fit.series.ends[-1] - fit.series.ends[0]))
        top.xaxis.set_major_formatter(_date_labels(fit.series.ends[-1] - fit.series.ends[0]))
    elif fit.series.calendar:
        x, label = fit.series.ends, language.say("year")
    size = 3.5 if len(x) < 80 else 1.8
    top.fill_between(
        x,
        table["low"],
        table["high"],
        color=BLUE,
        alpha=0.14,
        lw=0,
        label=language.say("95% of counts"),
    )
    top.fill_between(
        x, *fit.fitted_range, color=BLUE, alpha=0.3, lw=0, label=language.say("95% interval")
    )
    top.plot(x, fit.fitted, color=BLUE, lw=1.2, label=language.say("fit"))
    top.plot(x, table["observed"], "o", color=INK, markersize=size, label=language.say("data"))
    top.set_ylabel(literal(fit.series.name))
    top.set_ylim(bottom=0)
    top.margins(x=0.01)
    bottom.axhline(0, color=GREY, lw=0.8)
    bottom.plot(x, fit.residuals, "o", color=INK, markersize=size)
    bottom.set(xlabel=label, ylabel=language.say("residual"))
    bottom.locator_params(axis="y", nbins=4)
    shared_legend(figure, top)


def _date_ticks(days: float) -> Locator:
    if days > 2200:
        return YearLocator(math.ceil(days / 2500))
    return (
        MonthLocator(range(1, 13, next(n for n in (1, 2, 3, 6, 12) if days < 190 * n)))
        if days > 200
        else DayLocator(interval=math.ceil(days / 7) or 1)
    )


def _date_labels(days: float) -> DateFormatter:
    return DateFormatter("%Y" if days > 2200 else "%Y-%m" if days > 200 else "%m-%d")
