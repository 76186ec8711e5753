"""The figures of a country's brief."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap, PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rubella.report.canvas import (
    BLUE,
    GREY,
    INK,
    RED,
    filled_contours,
    line_style,
    literal,
    panel_grid,
    shared_legend,
)
from rubella.report.language import Language

if TYPE_CHECKING:
    from rubella.country.plan.result import Plan
    from rubella.country.sources.coverage import Coverage

Labels = Mapping[str, str]
_LEVELS = (0, 0.01, 0.1, 0.25, 0.5, 0.75, 1, 1.1, 1.25, 1.5, 2)
_RATIO_COLOURS = ("#08519C", "#3182BD", "#6BAED6", "#9ECAE1", "#C6DBEF", "#EFF3FF", "#FEE6CE", "#FDAE6B", "#F16913", "#A63603", "#67000D")  # fmt: skip


def _measure(plan: Plan, language: Language) -> tuple[str, str]:
    if plan.request.settings.has_crs:
        return "crs_per_100k", language.say("CRS per 100,000 births")
    return "infections", language.say("infections")


def _panels(figure: Figure, count: int) -> list[Axes]:
    columns = count if count <= 4 else 3 if count in (5, 6, 9) else 4
    grid = panel_grid(figure, count, columns, shared=True)
    for axes in grid[-columns:]:  # the lowest of each column
        axes.tick_params(labelbottom=True)
    grid[0].xaxis.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 5, 10]))
    return grid


def _title(label: str, language: Language) -> str:
    return textwrap.fill(literal(language(label)), 19)


def comparison(figure: Figure, language: Language, plan: Plan, labels: Labels) -> None:
    axes, (key, title) = figure.subplots(), _measure(plan, language)
    places, outcomes = -np.arange(len(labels)), plan.strategies.values()
    bars = axes.barh(places, [o.expected[key] for o in outcomes], 0.62, color=BLUE)
    usual = plan.strategies["none"].expected[key]
    for place, bar, (name, outcome) in zip(places, bars, plan.strategies.items(), strict=True):
        if (raises := outcome.expected[key] > 1.001 * usual) or name == "none":
            bar.set(
                color=RED if raises else "#A5A5A5",
                hatch="///" * raises,
                edgecolor="white",
            )
        if key in outcome.intervals:
            axes.plot(outcome.intervals[key], [place] * 2, "|-", color=INK, lw=0.9, markersize=4)
    if plan.request.settings.has_crs and plan.request.settings.spread:
        worst = [o.expected["worst_tenth_crs_per_100k"] for o in outcomes]
        style: Any = {
            "color": RED,
            "markeredgecolor": "white",
            "markeredgewidth": 0.5,
            "markersize": 5.5,
        }
        axes.plot(worst, places, "D", label=language.say("worst-covered tenth"), **style)
        figure.legend(loc="outside upper right", borderpad=0)
    axes.axvline(usual, color=GREY, lw=0.8, linestyle=(0, (3, 2)))
    axes.set_yticks(places, [literal(language(label)) for label in labels.values()])
    axes.margins(x=0.02, y=0.02)
    axes.set_xlabel(title)


def over_time(figure: Figure, language: Language, plan: Plan, labels: Labels) -> None:
    """A panel for each strategy, with its interval, beside no vaccination."""
    (key, title), none = _measure(plan, language), plan.strategies["none"]
    years, usual = none.yearly["year"], none.yearly_expected[key]
    without, own = language(labels["none"]), language.say("Strategy")
    marker = "o" if plan.request.years == 1 else ""
    for axes, (name, outcome) in zip(
        _panels(figure, len(labels)), plan.strategies.items(), strict=True
    ):
        if key in outcome.yearly_intervals:
            axes.fill_between(years, *outcome.yearly_intervals[key], color=BLUE, alpha=0.2, lw=0)
        axes.plot(years, usual, color=GREY, lw=0.9, ls=(0, (3, 2)), marker=marker, label=without)
        axes.plot(years, outcome.yearly_expected[key], color=BLUE, lw=1.3, marker=marker, label=own)
        for first, last in outcome.expected_raised_years:
            axes.axvspan(first - 0.5, last + 0.5, ymin=0.95, color=RED, lw=0)
        axes.set_title(_title(labels[name], language), size=8.5)
    axes.set_ylim(bottom=0)
    figure.supylabel(title, size=9)


def effective_r(figure: Figure, language: Language, plan: Plan, labels: Labels) -> None:
    """A panel for each strategy, as lines that all hover at 1 cannot be told apart in one."""
    marker = "o" if plan.request.years == 1 else ""
    for axes, (name, outcome) in zip(
        _panels(figure, len(labels)), plan.strategies.items(), strict=True
    ):
        years = outcome.yearly["year"]
        if "r_effective" in outcome.yearly_intervals:
            axes.fill_between(
                years, *outcome.yearly_intervals["r_effective"], color=BLUE, alpha=0.2, lw=0
            )
        axes.plot(years, outcome.yearly["r_effective"], color=BLUE, lw=1.3, marker=marker)
        axes.axhline(1, color=INK, lw=0.6)
        axes.set_title(_title(labels[name], language), size=8.5)
    figure.supylabel(language.say("effective R"), size=9)


def lines(
    figure: Figure, language: Language, plan: Plan, labels: Labels, key: str | None = None
) -> None:
    """All strategies in one panel."""
    axes, (main, title) = figure.subplots(), _measure(plan, language)
    titles = {
        "women_susceptible": language.say("susceptible women aged 15–44 (%)"),
    }
    for index, (name, outcome) in enumerate(plan.strategies.items()):
        style = (
            {"color": GREY, "lw": 2.4, "alpha": 0.6} if name == "none" else line_style(index - 1)
        )
        values = outcome.yearly[key or main] * (100 if key == "women_susceptible" else 1)
        marker = "o" if len(values) == 1 else ""
        axes.plot(
            outcome.yearly["year"],
            values,
            marker=marker,
            label=_title(labels[name], language),
            **style,
        )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.set(xlabel=language.say("year"), ylabel=titles.get(key or "", title))
    axes.set_ylim(bottom=0)
    shared_legend(figure, axes)


def susceptibility(figure: Figure, language: Language, plan: Plan, labels: Labels) -> None:
    request, grid = plan.request, _panels(figure, len(labels))
    extent = (request.start - 0.5, request.start + request.years - 0.5, 0, 50)
    for axes, (name, outcome) in zip(grid, plan.strategies.items(), strict=True):
        shares = (
            outcome.susceptible[:, 0]
            if request.settings.has_crs
            else outcome.susceptible.mean(axis=1)
        )
        image = axes.imshow(
            100 * shares[:, :50].T,
            "magma_r",
            PowerNorm(0.5, 0, 100),
            aspect="auto",
            origin="lower",
            extent=extent,
            interpolation="none",
        )
        for age in (15, 45) if request.settings.has_crs else ():
            axes.axhline(age, color=INK, lw=0.5, linestyle=(0, (3, 2)))
        axes.set_title(_title(labels[name], language), size=8.5)
    figure.supylabel(language.say("age (years)"), size=9)
    figure.colorbar(
        image,
        ax=grid,
        label=language.say("susceptible (%)"),
        ticks=[0, 1, 5, 10, 25, 50, 100],
        aspect=30,
    )


def coverage_map(figure: Figure, language: Language, plan: Plan) -> None:
    axes, found = figure.subplots(), plan.coverage_map
    ratio, coverage = np.ma.masked_invalid(found.ratio), 100 * found.coverage
    levels, shades = list[float](_LEVELS), list(_RATIO_COLOURS)
    if plan.has_vaccinated:  # which side of 1 a near tie falls on is a matter of timing
        levels[6], shades[6] = 0.9, "#F4F4F4"
    colours = ListedColormap(shades)
    norm = BoundaryNorm(levels, colours.N, extend="max")
    filled = filled_contours(
        axes, coverage, found.r0, ratio, levels, cmap=colours, norm=norm, extend="max"
    )
    if not plan.has_vaccinated and ratio.count() and ratio[:, 1:].min() < 1 < ratio[:, 1:].max():
        axes.contour(coverage[1:], found.r0, ratio[:, 1:], [1], colors=INK, linewidths=1.3)
    axes.axhline(plan.request.settings.r0, color=INK, lw=0.9, linestyle=(0, (4, 2)))
    bar = figure.colorbar(filled, label=language.say("relative to no vaccination"))
    bar.set_ticks(levels, labels=[language.marks(f"{level:g}") for level in levels])
    axes.set(xlabel=language.say("coverage of one routine dose (%)"), ylabel="$R_0$")


def history(figure: Figure, language: Language, read: Coverage) -> None:
    axes = figure.subplots()
    for dose in (1, 2):
        if rows := [(row.year, 100 * row.coverage) for row in read.routine if row.dose == dose]:
            label = language.say("dose {number}", number=dose)
            axes.plot(
                *zip(*rows, strict=True),
                marker="o",
                markersize=3,
                label=label,
                **line_style(dose - 1),
            )
    if read.campaigns:
        times = [c.year + (c.month - 6.5) / 12 for c in read.campaigns]
        axes.bar(
            times,
            [100 * c.coverage for c in read.campaigns],
            0.25,
            color=GREY,
            label=language.say("campaign"),
        )
    axes.margins(x=0.04)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(
        ylim=(0, 103), xlabel=language.say("year"), ylabel=language.say("national coverage (%)")
    )
    shared_legend(figure, axes)
