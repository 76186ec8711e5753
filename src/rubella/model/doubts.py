"""What a valid model file may not mean as it is written. Every result repeats these."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache

import sympy as sp

from rubella.base.messages import say, term
from rubella.model.calculus import subexpressions, symbols_in
from rubella.model.model import Model
from rubella.model.time_units import DAYS, unit_named

_ORDER = re.compile(r"fractional|caputo|atangana|liouville|^order$|derivative", re.I)
_DELAY = re.compile(r"delay|\blag\b|tunda", re.I)


@lru_cache(maxsize=32)
def doubts(model: Model) -> tuple[str, ...]:
    return (*_pi_in_a_wave(model), *_unused(model), *_other_units(model))


def _in_waves(formulas: Iterable[sp.Expr]) -> set[sp.Symbol]:
    return symbols_in(
        n for n in subexpressions(formulas) if isinstance(n, sp.sin | sp.cos | sp.tan)
    )


def _pi_in_a_wave(model: Model) -> Iterator[str]:
    in_waves = _in_waves(model.rhs)
    for name in ("pi", "π"):
        is_the_constant = math.isclose(model.values.get(name, 0.0), math.pi, rel_tol=0.01)
        is_in_a_wave = sp.Symbol(name) in in_waves or _is_defined_in_a_wave(model, name)
        if is_in_a_wave and not is_the_constant:
            yield say(
                "The file's own '{name}' stands inside a sine or cosine, where it takes the place of 3.14159 and changes the period. "
                "Rename it, or write the constant as {other}.",
                name=name,
                other="π" if name == "pi" else "pi",
            )


def _is_defined_in_a_wave(model: Model, name: str) -> bool:
    if name not in model.definitions:
        return False
    written = _in_waves([*model.equations, *model.definitions.values()])
    value = model.evaluate(model.expand([sp.Symbol(name)]), model.start)[0]
    return sp.Symbol(name) in written and not math.isclose(value, math.pi, rel_tol=0.01)


def _unused(model: Model) -> Iterator[str]:
    """A paper's order of derivative, or its delay, may be copied in with the other parameters."""
    changes = [
        f
        for event in model.events
        for f in (event.at, event.every or event.at, *dict(event.values).values())
    ]
    used = symbols_in([*model.rhs, *model.initial.values(), *changes])
    for name, parameter in model.parameters.items():
        words = (name.replace("_", " "), parameter.about)
        if any(map(_ORDER.search, words)) and (
            sp.Symbol(name) not in used or "ractional" in parameter.about
        ):
            yield say(
                "'{name}' looks like the order of a fractional derivative. Those are not supported: these results are for ordinary derivatives.",
                name=name,
            )
        elif any(map(_DELAY.search, words)) and sp.Symbol(name) not in used:
            yield say(
                "'{name}' looks like a delay, but no rate uses it. Delays are not supported: these results have none.",
                name=name,
            )


def _other_units(model: Model) -> Iterator[str]:
    """Units are labels, and nothing is converted, unless a formula does it."""
    units = {name: unit for name, p in model.parameters.items() if (unit := unit_named(p.unit))}
    usual = (
        unit_named(model.time_unit) or next(iter(Counter(units.values()).most_common()), [""])[0]
    )
    for name, unit in units.items():
        ratio, symbol = DAYS[unit] / DAYS[usual], sp.Symbol(name)
        if unit != usual and not all(_converts(model, rate, symbol, ratio) for rate in model.rates):
            yield say(
                "'{name}' has the unit '{unit}', but the model's time is in {usual}s, and nothing converts it. "
                "Its value is used as it stands, which is {ratio:.4g} times out. Convert the value, or correct the unit.",
                name=name,
                unit=model.parameters[name].unit,
                usual=term(usual),
                ratio=max(ratio, 1 / ratio),
            )


def _converts(model: Model, formula: sp.Expr, symbol: sp.Symbol, ratio: float) -> bool:
    """Whether each use of the symbol lies in a product with the ratio or its inverse."""
    if symbol not in formula.free_symbols or formula.is_Symbol:
        return formula != symbol
    bases = (
        factor.as_base_exp()[0] for factor in formula.args if symbol not in factor.free_symbols
    )
    sizes = [abs(float(b)) if b.is_Number else model.values.get(str(b), 0.0) for b in bases]
    if formula.is_Mul:
        coefficient = abs(formula.as_coeff_Mul()[0])
        sizes += [float(coefficient), *map(float, coefficient.as_numer_denom())]
        if any(math.isclose(s, r, rel_tol=0.02) for s in sizes for r in (ratio, 1 / ratio)):
            return True
    return all(_converts(model, part, symbol, ratio) for part in formula.args)
