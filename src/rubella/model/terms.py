"""Recover the flows of a model that is written as equations, by pairing gains with losses."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations, islice, product

import numpy as np
import sympy as sp

from rubella.model.calculus import substitute, symbols_in
from rubella.model.model import Flow, Model

Term = tuple[sp.Expr, sp.Expr]
"""A coefficient with no compartment in it, and the part that has them."""

_MOST_TERMS = 400
_MOST_SUBSETS = 300
_MOST_EXPANDED = 200
_SAMPLE_TIMES = np.array([0.07, 0.31, 0.53, 0.83, 1.9, 13.3, 47.7, 170.1, 1000.6])


def split_terms(formula: sp.Expr, states: set[sp.Symbol]) -> list[Term]:
    """The formula as a sum of terms. Only sums that hold a compartment are multiplied out."""
    if not formula.free_symbols & states:
        return [(term, sp.S.One) for term in sp.Add.make_args(formula) if term != 0]
    if formula.is_Add:
        return [term for part in formula.args for term in split_terms(part, states)]
    if not formula.is_Mul:
        return [(sp.S.One, formula)]
    coefficient, varying = formula.as_independent(*formula.free_symbols & states, as_Add=False)
    factors = [
        [(sp.S.One, factor)] if _is_chance(factor, states) else split_terms(factor, states)
        for factor in sp.Mul.make_args(varying)
    ]
    if np.prod([float(len(terms)) for terms in factors]) > _MOST_TERMS:
        return [(coefficient, varying)]
    return [
        (sp.Mul(coefficient, *(c for c, _ in choice)), sp.Mul(*(part for _, part in choice)))
        for choice in product(*factors)
    ]


def _is_chance(factor: sp.Expr, states: set[sp.Symbol]) -> bool:
    """As 1 − exp(−a·I) or 1 − (1 − p)^I. Multiplied out, it would read as two opposing flows."""
    escape = 1 - factor
    return bool(
        factor.is_Add
        and (escape.is_Pow or isinstance(escape, sp.exp))
        and escape.exp.free_symbols & states
    )


def remainders(model: Model) -> dict[sp.Expr, sp.Expr]:
    """Factors such as N − I − R, which stand for a compartment that is not written, with their N."""
    states, infected, found = set(model.states), set(map(sp.Symbol, model.infected)), {}
    for state, rate in zip(model.states, model.rhs, strict=True):
        for term in sp.Add.make_args(rate):
            for factor in (
                f for f in sp.Mul.make_args(term) if f.is_Add and f.free_symbols & infected
            ):
                parts = split_terms(factor, states)
                whole, weights = (
                    sp.Add(*(c for c, p in parts if p == 1)),
                    {c for c, p in parts if p != 1},
                )
                # Beside a compartment in another equation, it is more likely logistic growth.
                fits = state in infected or not (term / factor).free_symbols & states
                if (
                    not fits
                    or len(weights) != 1
                    or not all(p == 1 or p.is_Symbol for _, p in parts)
                ):
                    continue
                if (model.evaluate([whole, size := -whole / weights.pop()]) > 0).all():
                    found[factor] = size
    return found


def infer_flows(model: Model) -> tuple[Flow, ...]:
    """Flows whose balance is exactly the model's equations."""
    # Those who are only implied stay one factor, so that their infection stays one flow.
    implied = {node: sp.Dummy() for node in remainders(model)}
    states = {*model.states, *implied.values()}
    gains: dict[sp.Expr, dict[str, sp.Expr]] = defaultdict(lambda: defaultdict(lambda: sp.S.Zero))
    losses: dict[sp.Expr, dict[str, sp.Expr]] = defaultdict(lambda: defaultdict(lambda: sp.S.Zero))
    for name, derivative in zip(model.compartments, substitute(model.rhs, implied), strict=True):
        terms = split_terms(derivative, states)
        for (coefficient, part), gain in zip(terms, _are_gains(model, terms), strict=True):
            (gains if gain else losses)[part][name] += coefficient if gain else -coefficient
    written = {symbol: node for node, symbol in implied.items()}
    used = {symbol.name for symbol in symbols_in(model.rhs)}
    rates: dict[tuple[str | None, str | None], list[sp.Expr]] = defaultdict(list)
    for part in dict.fromkeys([*gains, *losses]):
        _net_corrections(part, gains[part], losses[part])
        shares = _shares(model, part, gains[part], losses)
        for source, target, coefficient in _pair(
            model, part, gains[part], losses[part], used, shares
        ):
            rates[source, target].append(coefficient * part.xreplace(written))
    order = {name: index for index, name in enumerate((None, *model.compartments))}
    arrows = sorted(rates, key=lambda arrow: (arrow[1] is None, order[arrow[0]], order[arrow[1]]))
    # Written-out definitions get their names back, for the diagram.
    names = dict(
        zip(model.expand(map(sp.Symbol, model.definitions)), model.definitions, strict=True)
    )
    named = {formula: sp.Symbol(name) for formula, name in names.items() if formula.args}
    flows = []
    for arrow in arrows:
        rate = sp.Add(*rates[arrow])
        if len(rates[arrow]) > 1 and sp.count_ops(rate) < _MOST_EXPANDED:
            rate = sp.factor_terms(rate)
        flows.append(Flow(*arrow, substitute([rate], named)[0]))
    return tuple(flows)


def _are_gains(model: Model, terms: list[Term]) -> list[bool]:
    # A parameter that happens to be zero must not hide its term's sign.
    vector = np.where(model.vector == 0, 1e-3, model.vector * (1 - 1e-6))
    values = model.evaluate([c for c, _ in terms], time=_SAMPLE_TIMES, vector=vector)
    return [
        bool(total > 0) if total else not coefficient.could_extract_minus_sign()
        for (coefficient, _), total in zip(terms, np.nan_to_num(values).sum(axis=0), strict=True)
    ]


def _net_corrections(part: sp.Expr, gains: dict[str, sp.Expr], losses: dict[str, sp.Expr]) -> None:
    """Read `a*S*I - p*a*S*I` as one term. Births into the compartment itself stay apart."""
    for name in [name for name in gains if name in losses and part != sp.Symbol(name)]:
        if sp.Symbol(name) in part.free_symbols and not _others_lose(name, gains, losses):
            losses[name] -= gains.pop(name)
        else:
            gains[name] -= losses.pop(name)


def _others_lose(name: str, gains: dict[str, sp.Expr], losses: dict[str, sp.Expr]) -> bool:
    return any(other != name and other not in gains for other in losses)


def _shares(
    model: Model,
    part: sp.Expr,
    gains: dict[str, sp.Expr],
    losses: dict[sp.Expr, dict[str, sp.Expr]],
) -> set[sp.Expr]:
    """Gains such as q·g·I, a share of those who leave I at a rate g that is its own, not a death rate."""
    if not part.is_Symbol or part.name not in losses[part]:
        return set()

    def terms(formulas: Iterable[sp.Expr]) -> set[sp.Expr]:
        return {term for formula in formulas for term in sp.Add.make_args(_expanded(formula))}

    elsewhere = terms(
        loss for other, by_name in losses.items() if other != part for loss in by_name.values()
    )
    own = terms([losses[part][part.name]]) - elsewhere
    return {
        gain.as_coeff_Mul()[1]
        for gain, rate in product(terms(gains.values()), own)
        if rate.free_symbols
        and rate.free_symbols < gain.free_symbols
        and sp.denom(gain / rate).is_Number
        and 0 <= model.evaluate([gain / rate])[0] <= 1
    }


def _pair(
    model: Model,
    part: sp.Expr,
    gains: dict[str, sp.Expr],
    losses: dict[str, sp.Expr],
    used: set[str],
    shares: set[sp.Expr],
) -> Iterable[tuple[str | None, str | None, sp.Expr]]:
    # A compartment that nothing depends on may only be counting, so it is paired last.
    waiting = sorted(gains, key=lambda name: name not in used)
    for source, loss in losses.items():
        if sp.Symbol(source) in part.free_symbols:
            candidates = [name for name in waiting if name != source]
            targets, loss = _covered(model, loss, candidates, gains, used, shares)
            for target in targets:
                waiting.remove(target)
                yield source, target, gains[target]
            # A gain may be partly this loss and partly births, as in gamma*I + b*p*N.
            for target in (name for name in waiting if name != source and name in used):
                both = [set(sp.Add.make_args(_expanded(f))) for f in (gains[target], loss)]
                if moved := sp.Add(
                    *(t for t in both[0] & both[1] if not t.could_extract_minus_sign())
                ):
                    gains[target], loss = (_expanded(f) - moved for f in (gains[target], loss))
                    yield source, target, moved
        if loss != 0:
            yield source, None, loss
    for target in (name for name in waiting if gains[name] != 0):
        yield None, target, gains[target]


def _covered(
    model: Model,
    loss: sp.Expr,
    candidates: list[str],
    gains: dict[str, sp.Expr],
    used: set[str],
    shares: set[sp.Expr],
) -> tuple[tuple[str, ...], sp.Expr]:
    """The gains that the loss pays for without going negative, and what is left of it."""
    allowed = _negative_terms(_expanded(loss)) | shares
    subsets = (s for size in range(len(candidates), 0, -1) for s in combinations(candidates, size))
    singles = ((name,) for name in candidates)
    best: tuple[tuple[str, ...], sp.Expr] = ((), loss)
    best_score = (0, False, 0)
    for subset in dict.fromkeys([*islice(subsets, _MOST_SUBSETS), *singles]):
        needed = sum(name in used for name in subset)
        if (needed, True, len(subset)) <= best_score:
            continue
        rest = loss - sp.Add(*(gains[name] for name in subset))
        expanded = _expanded(rest)
        # Of two that could be counters, the one that takes all of the loss is where people go.
        score, negative = (needed, expanded == 0, len(subset)), _negative_terms(expanded)
        is_overdrawn = negative & shares and not _are_gains(model, [(rest, sp.S.One)])[0]
        if score > best_score and negative <= allowed and not is_overdrawn:
            best, best_score = (subset, min(expanded, rest, key=sp.count_ops)), score
    return best


def _expanded(formula: sp.Expr) -> sp.Expr:
    sums = [len(node.args) for node in formula.atoms(sp.Add)]
    return sp.expand_mul(formula) if np.prod(sums, dtype=float) < _MOST_EXPANDED else formula


def _negative_terms(formula: sp.Expr) -> set[sp.Expr]:
    terms = (term.as_coeff_Mul() for term in sp.Add.make_args(formula))
    return {rest for number, rest in terms if number < 0}
