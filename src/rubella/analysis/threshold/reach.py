"""Whether a parameter is a share, so that a threshold above 1 is out of reach."""

from __future__ import annotations

import itertools
import math
import re

import numpy as np
import sympy as sp

from rubella.analysis.r0.crossings import Along
from rubella.base.messages import say
from rubella.model.calculus import subexpressions
from rubella.model.model import Model

_SHARE = re.compile(
    r"coverage|share|proportion|fraction|probabilit|efficac|cakupan|proporsi|peluang|efikasi", re.I
)
_RATE = re.compile(r"\bper\b|/|\brate\b|\blaju\b", re.I)


def is_share(model: Model, name: str) -> bool:
    """By its limits, by its description, or as the p of a 1 − e·p, however that is multiplied out."""
    parameter, symbol = model.parameters[name], sp.Symbol(name)
    if math.isfinite(parameter.max) or not 0 <= parameter.value <= 1:
        return parameter.max == 1 and parameter.value >= 0
    if _SHARE.search(f"{name} {parameter.about}") and not _RATE.search(
        f"{parameter.about} {parameter.unit}"
    ):
        return True
    sums = (n for n in subexpressions([*model.rates, *model.initial.values()]) if n.is_Add)
    for node in (node for node in sums if symbol in node.free_symbols):
        for whole, part in itertools.permutations(node.args, 2):
            factor = -part / whole / symbol
            is_plain = sp.denom(factor).is_Number and factor.free_symbols <= set(
                model.constants
            ) - {symbol}
            if is_plain and 0 < model.evaluate([factor])[0] <= 1:
                return True
    return False


def out_of_reach(model: Model, name: str, threshold: float | None, along: Along) -> list[str]:
    """A warning, if more of a share helps but all of it is not enough."""
    if (threshold is not None and threshold <= 1) or not is_share(model, name):
        return []
    none, whole = along(model, model.vector, name, np.array([0.0, 1.0]))
    text = say(
        "Elimination is out of reach by {name} alone: it is a share, and at {name} = 1 the reproduction number is still {r0:.6g}.",
        name=name,
        r0=whole,
    )
    return [text] * bool(1 < whole < none * (1 - 1e-9))
