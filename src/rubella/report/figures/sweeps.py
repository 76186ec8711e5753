"""Sweeps as lines or maps, and sensitivity indices as bars."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure

from rubella.analysis.cycles import attractors
from rubella.analysis.sweeps.measures import ATTRACTOR
from rubella.analysis.sweeps.sweep import Sweep
from rubella.base.arrays import Array
from rubella.report.canvas import BLUE, GREY, INK, ORANGE, RED, literal, shared_legend, symbol
from rubella.report.figures.branches import parameter_label
from rubella.report.language import Language

_PERIOD_COLOURS = ("#DCEBF5", "#56B4E9", "#009E73", "#0072B2", "#F0E442", "#CC79A7", "#E69F00")
_MOST_CELLS = 700


def measure_label(measure: str, language: Language) -> str:
    kind, _, name = measure.partition(":")
    return {
        "r0": "$R_0$",
        "period": language.say("period"),
        "lyapunov": language.say("largest Lyapunov exponent"),
        "final": language.say("{name} at the end", name=symbol(name)),
        "mean": language.say("mean of {name}", name=symbol(name)),
        "min": language.say("lowest {name}", name=symbol(name)),
        "max": language.say("highest {name}", name=symbol(name)),
    }[kind]


def varied(result: Sweep) -> list[str]:
    return [name for name, axis in result.axes.items() if len(axis) > 1] or list(result.axes)[:1]


def _is_geometric(axis: Array) -> bool:
    return bool(
        len(axis) > 2
        and axis.min() > 0
        and np.allclose(np.diff(np.log(axis), 2), 0, atol=1e-12)
        and axis.max() > 9 * axis.min()
    )


def _spans_decades(values: Array) -> bool:
    known = values[np.isfinite(values)]
    return bool(len(known) and known.min() > 0 and known.max() > 1e3 * np.quantile(known, 0.3))


def line(figure: Figure, language: Language, result: Sweep, measure: str) -> None:
    (name,), axes = varied(result), figure.subplots()
    table = result.table.sort_values(name)
    values = table[measure].to_numpy()
    style = "o" if measure == "period" else "o-" if len(table) < 40 else "-"
    axes.plot(table[name], values, style, color=BLUE, markersize=3, clip_on=False)
    if measure in ("r0", "lyapunov"):
        axes.axhline(float(measure == "r0"), color=GREY, lw=0.8, linestyle=(0, (3, 2)))
    if (missing := np.isnan(values)).any():
        places = table[name][missing], np.full(missing.sum(), 0.02)
        label = language.say("no value")
        axes.plot(*places, "|", color=RED, transform=axes.get_xaxis_transform(), label=label)
        shared_legend(figure, axes)
    axes.set_xscale("log" if _is_geometric(result.axes[name]) else "linear")
    axes.set_yscale("log" if _spans_decades(values) else "linear")
    axes.set_xlabel(parameter_label(result.model, name, language))
    axes.set_ylabel(measure_label(measure, language))


def plane(figure: Figure, language: Language, result: Sweep, measure: str) -> None:
    names, axes = varied(result), figure.subplots()
    picks = [np.argsort(result.axes[n])[:: -(-len(result.axes[n]) // _MOST_CELLS)] for n in names]
    x, y = (result.axes[name][pick] for name, pick in zip(names, picks, strict=True))
    rows = (picks[0][None] * len(result.axes[names[1]]) + picks[1][:, None]).ravel()
    table = result.table.iloc[rows]
    if measure == "period":
        _attractors(axes, language, x, y, table)
        shared_legend(figure, axes)
    else:
        values = table[measure].to_numpy().reshape(len(y), len(x))
        known = values[np.isfinite(values)]
        level = {"r0": 1.0, "lyapunov": 0.0}.get(measure, np.nan)
        straddles = len(known) and known.min() < level < known.max()
        norm = (
            TwoSlopeNorm(level)
            if straddles
            else LogNorm()
            if _spans_decades(values)
            else Normalize()
        )
        colours = "RdBu_r" if straddles else "viridis"
        mesh = axes.pcolormesh(x, y, values, cmap=colours, norm=norm, rasterized=True)
        bar = figure.colorbar(mesh, label=measure_label(measure, language))
        if straddles and measure == "r0":
            bar.add_lines(axes.contour(x, y, values, [1], colors=INK, linewidths=1))
        axes.set_facecolor("#BBBBBB")
    for name, axis, scale in zip(
        names, (axes.xaxis, axes.yaxis), (axes.set_xscale, axes.set_yscale), strict=True
    ):
        axis.set_label_text(parameter_label(result.model, name, language))
        scale("log" if _is_geometric(result.axes[name]) else "linear")
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]])


def _attractors(axes: Axes, language: Language, x: Array, y: Array, table: pd.DataFrame) -> None:
    periods, kinds = table["period"].to_numpy(), table[ATTRACTOR].to_numpy()
    distinct = np.unique(periods[np.isfinite(periods)])
    named = distinct[: len(_PERIOD_COLOURS) - 1]
    classes = [
        (language.say("period {length:g}", length=value), colour, periods == value)
        for value, colour in zip(named, _PERIOD_COLOURS, strict=False)
    ]
    classes += [
        (language.say("longer period"), ORANGE, periods > named.max(initial=0)),
        (language(attractors.QUASI_PERIODIC), RED, kinds == attractors.QUASI_PERIODIC),
        (language(attractors.CHAOTIC), INK, kinds == attractors.CHAOTIC),
        (language(attractors.DIES_OUT), "#FFFFFF", kinds == attractors.DIES_OUT),
    ]
    taken = np.any([members for _, _, members in classes], axis=0)
    classes = [c for c in [*classes, (language("undetermined"), "#BBBBBB", ~taken)] if c[2].any()]
    codes = np.select([members for _, _, members in classes], range(len(classes)))
    palette = ListedColormap([colour for _, colour, _ in classes])
    axes.pcolormesh(
        x,
        y,
        codes.reshape(len(y), len(x)),
        cmap=palette,
        vmin=-0.5,
        vmax=len(classes) - 0.5,
        rasterized=True,
    )
    for label, colour, _ in classes:
        axes.fill([], [], facecolor=colour, edgecolor=GREY, linewidth=0.4, label=literal(label))


def indices(figure: Figure, language: Language, table: pd.DataFrame) -> None:
    correlation, sobol = figure.subplots(1, 2, sharey=True)
    places = -np.arange(len(table))
    for axes, key, shift, width, style in (
        (correlation, "prcc", 0, 0.6, {"color": BLUE}),
        (sobol, "first_order", 0.18, 0.36, {"color": BLUE, "label": language.say("first order")}),
        (sobol, "total", -0.18, 0.36, {"color": ORANGE, "label": language.say("total")}),
    ):
        axes.barh(places + shift, table[key], width, **style)
        axes.hlines(places + shift, table[f"{key}_low"], table[f"{key}_high"], color=INK, lw=1)
        axes.axvline(0, color=GREY, lw=0.8)
    correlation.set_yticks(places, [symbol(name) for name in table["parameter"]])
    correlation.set(xlim=(-1.05, 1.05), xlabel=language.say("partial rank correlation"))
    sobol.set(xlim=(-0.05, 1.05), xlabel=language.say("Sobol index"))
    shared_legend(figure, sobol)
