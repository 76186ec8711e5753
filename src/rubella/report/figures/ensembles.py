"""Stochastic runs as bands, and their outbreak sizes and fade-out times."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from rubella.analysis.runs.ensemble import LEVELS, Ensemble
from rubella.report.canvas import BLUE, INK, RED, panel_grid, shared_legend, symbol
from rubella.report.figures.series import time_label
from rubella.report.language import Language


def bands(figure: Figure, language: Language, result: Ensemble, names: Sequence[str]) -> None:
    columns = min(len(names), 2 if len(names) == 4 else 3)
    grid = panel_grid(figure, len(names), columns)
    for axes, name in zip(grid, names, strict=True):
        members = [name] if name in result.names else result.model.members(name)
        counts = sum(result.counts(member) for member in members)
        lowest, lower, median, upper, highest = np.quantile(counts, LEVELS, axis=0)
        for low, high, alpha, share in ((lowest, highest, 0.16, 0.95), (lower, upper, 0.32, 0.5)):
            label = language.say("{share:.0%} of runs", share=share)
            axes.fill_between(result.times, low, high, color=BLUE, alpha=alpha, lw=0, label=label)
        axes.plot(result.times, median, color=BLUE, lw=1.3, label=language.say("median"))
        path = result.deterministic[:, list(map(result.names.index, members))].sum(axis=1)
        axes.plot(
            result.times,
            path,
            color=RED,
            lw=1.1,
            linestyle=(0, (4, 2)),
            label=language.say("equations"),
        )
        axes.set(xlabel=time_label(result.model, language), title=symbol(name))
        axes.set_ylim(bottom=0)
    shared_legend(figure, grid[0])


def outbreaks(figure: Figure, language: Language, result: Ensemble) -> None:
    sizes, fading = figure.subplots(1, 2)
    low, high = result.outbreak_sizes.min(), result.outbreak_sizes.max()
    width = math.ceil((high - low + 1) / 50)
    edges = np.arange(low - 0.5, high + width, width)
    sizes.hist(
        result.outbreak_sizes, edges, weights=np.full(result.runs, 1 / result.runs), color=BLUE
    )
    sizes.margins(x=0.02)
    sizes.set(xlabel=language.say("infections in the run"), ylabel=language.say("share of runs"))
    times = np.sort(result.fade_out_times[np.isfinite(result.fade_out_times)])
    shares = np.arange(len(times) + 1) / result.runs
    fading.step([0, *times, result.times[-1]], [*shares, shares[-1]], where="post", color=INK)
    fading.set(
        xlabel=time_label(result.model, language),
        ylabel=language.say("share faded out"),
        ylim=(-0.01, 1.02),
    )
