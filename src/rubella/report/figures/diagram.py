"""The compartment diagram: boxes in rows, and an arrow for each flow."""

from __future__ import annotations

from collections import defaultdict
from itertools import count

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from rubella.analysis.structure.roles import structure_of
from rubella.base.arrays import Array
from rubella.model.model import Flow, Model
from rubella.model.printing import to_latex, to_text
from rubella.report.canvas import INK, RED, WIDTH, symbol
from rubella.report.language import Language

MOST_COMPARTMENTS = 48
_ROW_LENGTH, _ROW_HEIGHT = 6, 0.85
_BOX = np.array([0.17, 0.125])  # half the width and height, where columns are 1 apart
_LONGEST_LABEL = 16


def places(model: Model) -> dict[str, Array]:
    """Each chain of flows in a row, moved sideways to lie under what it is linked to."""
    infections = {(f.source, f.target) for f in structure_of(model).infection_flows}
    links = {(f.source, f.target) for f in model.flows if f.source and f.target}
    near = links | {(name, f.target) for f in model.flows for name in _drivers(model, f)}
    left, placed = list(model.compartments), dict[str, Array]()
    for row in count():
        if not left:
            break
        chain = [left.pop(0)]
        while len(chain) < _ROW_LENGTH and (onward := [n for n in left if (chain[-1], n) in links]):
            # Infection and progression go along a row; ageing, which keeps the letter, goes down.
            last = chain[-1]
            best = min(onward, key=lambda n: ((last, n) not in infections, n[0] == last[0]))
            if best[0] == last[0] and any((other, best) in links for other in left):
                break
            chain.append(best)
            left.remove(chain[-1])
        pulls = [
            place[0] - column
            for column, name in enumerate(chain)
            for other, place in placed.items()
            if (name, other) in near or (other, name) in near
        ]
        offset = min(max(round(np.median(pulls)), 0), _ROW_LENGTH - len(chain)) if pulls else 0
        placed |= {n: np.array([offset + i, -row * _ROW_HEIGHT]) for i, n in enumerate(chain)}
    return placed


def _drivers(model: Model, flow: Flow) -> list[str]:
    """The one compartment, if any, to which an inflow is proportional."""
    used = [s.name for s in flow.rate.free_symbols if s.name in model.initial]
    return used if flow.source is None and len(used) == 1 and used != [flow.target] else []


def _extent(placed: dict[str, Array]) -> tuple[Array, Array]:
    points = np.array(list(placed.values()))
    low, high = points.min(axis=0) - [0.65, 0.55], points.max(axis=0) + np.array([0.6, 0.55])
    spare = max(4.4 - (high[0] - low[0]), 0) / 2
    return low - [spare, 0], high + np.array([spare, 0])


def height(model: Model) -> float:
    low, high = _extent(places(model))
    return float(WIDTH * (high[1] - low[1]) / (high[0] - low[0]))


def diagram(figure: Figure, language: Language, model: Model) -> None:
    axes, placed = figure.subplots(), places(model)
    (left, bottom), (right, top) = _extent(placed)
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.set_axis_off()
    size, boxes = min(13.0, 58 / (right - left)), {}
    for name, place in placed.items():
        edge, face = (RED, "#FBE6D8") if name in model.infected else (INK, "#EEF3F7")
        box = FancyBboxPatch(
            tuple(place - _BOX), 2 * _BOX[0], 2 * _BOX[1], "round,pad=0,rounding_size=0.04"
        )
        box.set(edgecolor=edge, facecolor=face, linewidth=1.8 if name in model.infected else 0.9)
        boxes[name] = axes.add_patch(box)
        shrunk = size * min(1, 4.5 / len(name))
        axes.text(place[0], place[1], symbol(name), ha="center", va="center", size=shrunk)
    arrows = defaultdict(list)
    for number, flow in enumerate(model.flows, start=1):
        arrows[flow.source, flow.target].append((number, flow))
    for (source, target), flows in arrows.items():
        ends = {"patchA": boxes.get(source or ""), "patchB": boxes.get(target or "")}
        drivers = _drivers(model, flows[0][1]) if len(flows) == 1 else []
        if source and target:
            start, end = placed[source], placed[target]
            bend = _bend(start, end, placed, (target, source) in arrows)
        elif source:
            start, end, bend = placed[source], placed[source] + [0.32, -0.3], 0.0
        elif drivers:
            start, end = placed[drivers[0]], placed[target or ""]
            bend = _bend(start, end, placed, (drivers[0], target) in arrows)
            ends |= {"patchA": boxes[drivers[0]], "linestyle": (0, (3, 2))}  # type: ignore[dict-item]
        else:
            end, bend = placed[target or ""], 0.0
            start = end + ([-0.55, 0] if end[0] == 0 else [-0.34, 0.36])
        text = "$" + " + ".join(_label(number, flow) for number, flow in flows) + "$"
        _arrow(axes, start, end, bend, ends)
        _place_label(axes, text, 0.72 * size, start, end, bend, source, target or drivers)


def _label(number: int, flow: Flow) -> str:
    """The rate for each person in the source or, where that is long, the flow's number."""
    rate = flow.rate
    if flow.source and sp.Symbol(flow.source) in sp.Mul.make_args(rate):
        rate = rate / sp.Symbol(flow.source)
    elif flow.source:
        return f"[{number}]"
    latex = to_latex(rate)
    is_short = len(rate.free_symbols) <= 4 and sp.count_ops(rate) <= 4
    is_short &= sum(len(s.name) for s in rate.free_symbols if "mathrm" in to_latex(s)) < 10
    is_short &= len(to_text(rate)) <= 2 * _LONGEST_LABEL and not rate.atoms(sp.Function)
    return latex if is_short else f"[{number}]"


def _bend(start: Array, end: Array, placed: dict[str, Array], two_way: bool) -> float:
    """How far an arrow must curve to pass other boxes and its opposite."""
    along = end - start
    length = float(np.hypot(*along))
    between = np.linspace(start, end, 25)[:, None] - np.array(list(placed.values()))
    touched = (np.abs(between) < 1.3 * _BOX).all(axis=2).any(axis=0).sum()
    if touched <= 2:
        return -0.2 / length if two_way else 0.0
    outward = -1 if (along[0] > 0) == (start[1] == 0) else 1
    return (outward if along[1] == 0 and not two_way else -1) * (0.62 + 0.06 * length) / length


def _arrow(axes: Axes, start: Array, end: Array, bend: float, style: dict) -> None:  # type: ignore[type-arg]
    arrow = FancyArrowPatch(
        tuple(start), tuple(end), arrowstyle="-|>", connectionstyle=f"arc3,rad={bend}", **style
    )
    arrow.set(color=INK, linewidth=0.9, mutation_scale=10)
    axes.add_patch(arrow)


def _place_label(
    axes: Axes, text: str, size: float, start: Array, end: Array, bend: float, *ends: object
) -> None:
    along = end - start
    middle = (start + end) / 2 + bend / 2 * np.array([along[1], -along[0]])
    white = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
    if not ends[1]:
        axes.text(end[0], end[1], text, size=size, ha="left", va="center")
    elif not ends[0] and np.hypot(*along) < 0.6:
        axes.text(
            start[0],
            start[1] + 0.03,
            text,
            size=size,
            ha="left" if not along[1] else "center",
            va="bottom",
        )
    elif along[1] == 0:
        below = middle[1] < start[1] - 1e-9
        axes.text(
            middle[0],
            middle[1] + (-0.03 if below else 0.02),
            text,
            size=size,
            ha="center",
            va="top" if below else "bottom",
        )
    elif along[0] == 0 and not bend:
        axes.text(middle[0] - 0.03, middle[1], text, size=size, ha="right", va="center")
    else:
        x, y = middle - 0.1 * along * (not bend)
        axes.text(
            x,
            y,
            text,
            size=size,
            ha="center",
            va="center",
            bbox=white,
        )
