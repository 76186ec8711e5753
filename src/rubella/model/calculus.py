"""Substitution and derivatives that visit each shared subexpression once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import sympy as sp

from rubella.model.functions import Absolute, Choose, Floor, Maximum, Minimum, Modulo, Step

Gradient = dict[sp.Expr, sp.Expr]

_PARTIALS: dict[type, Callable[..., tuple[sp.Expr, ...]]] = {
    sp.exp: lambda x: (sp.exp(x),),
    sp.log: lambda x: (1 / x,),
    sp.sin: lambda x: (sp.cos(x),),
    sp.cos: lambda x: (-sp.sin(x),),
    sp.tan: lambda x: (1 + sp.tan(x) ** 2,),
    sp.tanh: lambda x: (1 - sp.tanh(x) ** 2,),
    sp.Pow: lambda a, b: (b * a ** (b - 1), a**b * sp.log(a) if b.free_symbols else 0),
    Step: lambda x: (0,),
    Floor: lambda x: (0,),
    Absolute: lambda x: (2 * Step(x) - 1,),
    Modulo: lambda a, b: (1, -Floor(a / b)),
}


def subexpressions(expressions: Iterable[sp.Expr]) -> Iterator[sp.Expr]:
    """Every distinct node, children before parents."""
    seen: set[sp.Expr] = set()

    def visit(node: sp.Expr) -> Iterator[sp.Expr]:
        if node not in seen:
            seen.add(node)
            for argument in node.args:
                yield from visit(argument)
            yield node

    for expression in expressions:
        yield from visit(expression)


def symbols_in(expressions: Iterable[sp.Expr]) -> set[sp.Symbol]:
    return {node for node in subexpressions(expressions) if node.is_Symbol}


def substitute(
    expressions: Iterable[sp.Expr], replacements: Mapping[sp.Expr, sp.Expr]
) -> list[sp.Expr]:
    done = dict(replacements)

    def visit(node: sp.Expr) -> sp.Expr:
        if node not in done:
            arguments = tuple(map(visit, node.args))
            done[node] = node if arguments == node.args else node.func(*arguments)
        return done[node]

    return [visit(expression) for expression in expressions]


def gradients(expressions: Sequence[sp.Expr], seeds: Mapping[sp.Expr, Gradient]) -> list[Gradient]:
    """Forward differentiation. `seeds` gives each variable's derivative in each direction."""
    known: dict[sp.Expr, Gradient] = dict(seeds)
    for node in subexpressions(expressions):
        if node not in known:
            known[node] = _chain_rule(node, [known[argument] for argument in node.args])
    return [known[expression] for expression in expressions]


def _chain_rule(node: sp.Expr, inner: list[Gradient]) -> Gradient:
    directions = dict.fromkeys(direction for gradient in inner for direction in gradient)
    if not directions:
        return {}
    if isinstance(node, Choose | Minimum | Maximum):
        a, b = node.args[-2:]
        first = {Minimum: Step(b - a), Maximum: Step(a - b)}.get(node.func, node.args[0])
        zero = sp.Integer(0)
        return {
            d: Choose(first, inner[-2].get(d, zero), inner[-1].get(d, zero)) for d in directions
        }
    if node.is_Add:
        partials: Sequence[sp.Expr] = [1] * len(inner)
    elif node.is_Mul:
        partials = [
            sp.Mul(*node.args[:index], *node.args[index + 1 :]) if gradient else 0
            for index, gradient in enumerate(inner)
        ]
    else:
        partials = _PARTIALS[node.func](*node.args)
    terms: dict[sp.Expr, list[sp.Expr]] = {direction: [] for direction in directions}
    for partial, gradient in zip(partials, inner, strict=True):
        for direction, value in gradient.items():
            terms[direction].append(partial * value)
    sums = {direction: sp.Add(*parts) for direction, parts in terms.items()}
    return {direction: value for direction, value in sums.items() if value != 0}


def jacobian(expressions: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> list[list[sp.Expr]]:
    rows = gradients(expressions, {variable: {variable: sp.S.One} for variable in variables})
    return [[row.get(variable, sp.S.Zero) for variable in variables] for row in rows]


def along(expressions: Sequence[sp.Expr], direction: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Expr]:
    """The derivative of each expression as the variables move in `direction`."""
    seeds = {variable: {sp.S.One: speed} for variable, speed in direction.items()}
    return [row.get(sp.S.One, sp.S.Zero) for row in gradients(expressions, seeds)]
