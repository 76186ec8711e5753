"""The Routh–Hurwitz conditions at an equilibrium, and proofs of global stability."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from rubella.analysis.equilibria.routh_hurwitz import HIGHEST_DEGREE, determinants
from rubella.analysis.equilibria.stability import Equilibrium
from rubella.analysis.proofs.equations import Proof, starred
from rubella.analysis.proofs.global_stability import GlobalStability, Verdict
from rubella.analysis.tools.algebra import size
from rubella.base.messages import listed, say
from rubella.model.printing import Polynomial, name_to_latex, to_latex, to_text
from rubella.report.document import Block, Code, Formulas, Table
from rubella.report.numerals import numeral

_RELATIONS = {"<=": r"\leq", "=": "=", ">": ">"}
_LONGEST = 300


def routh_hurwitz(point: Equilibrium) -> Iterator[Block]:
    if not (found := point.routh_hurwitz):
        return
    if not found.factors:
        yield say(
            "The Routh–Hurwitz conditions are not written out past degree {degree}. The eigenvalues decide.",
            degree=HIGHEST_DEGREE,
        )
        return
    stars = {sp.Symbol(name): starred(sp.Symbol(name)) for name in point.state}
    used = {s.name for f in found.factors for c in f.coefficients for s in c.free_symbols}
    root = sp.Symbol(next(n for n in ("lambda", "z", "s", "zeta") if n not in used))
    letters = (letter for letter in "abcdehjklmnpqrw" * 20 if not any(n.startswith(letter) and n[1:].lstrip("_").isdigit() for n in used))  # fmt: skip
    parts, lines, rows = [], [], []
    for factor in found.factors:
        shown = [coefficient.xreplace(stars) for coefficient in factor.coefficients]
        if len(shown) == 1:
            parts.append(root + shown[0])
            rows.append(
                [
                    Code(f"{to_text(shown[0])} > 0"),
                    numeral(factor.margins[0]),
                    factor.margins[0] > 0,
                ]
            )
            continue
        names = sp.symbols(f"{next(letters)}1:{len(shown) + 1}")
        parts.append(Polynomial(root, sp.S.One, *names))
        lines += [(name_to_latex(a.name), formula) for a, formula in zip(names, shown, strict=True)]
        named = [*names, *determinants(names)] if len(names) <= 6 else None
        for place, value in enumerate(factor.margins):
            order = 2 * (place - len(names)) + 2 + (len(names) + 1) % 2
            label = (
                to_text(named[place])
                if named
                else names[place].name
                if place < len(names)
                else f"H{order}"
            )
            rows.append([Code(f"{label} > 0"), numeral(value), value > 0])
        if len(names) == 3 and size(last := factor.conditions[-1]) < sum(map(size, shown)):
            lines.append((to_latex(determinants(names)[0]), last.xreplace(stars)))
    yield say(
        "Without the zeros of conserved totals and counters, the characteristic polynomial is the product of these factors:"
    )
    factors = [(f"P_{{{n}}}({to_latex(root)})", part) for n, part in enumerate(parts, 1)]
    yield Formulas([*factors, *lines])
    header = [say("Condition"), say("Value of its left side"), say("Holds")]
    yield Table(header, rows, say("The Routh–Hurwitz conditions, in Liénard and Chipart's form"))


def proved_findings(found: GlobalStability) -> Iterator[str]:
    if found.disease_free.proved:
        yield say(
            "The disease-free state is proved globally stable, in a region that no solution leaves."
        )
    if found.endemic.proved:
        yield say("The endemic state is proved globally stable.")


def global_blocks(found: GlobalStability) -> Iterator[Block]:
    if not found.disease_free.proof and found.disease_free == found.endemic:
        yield found.endemic.reason
        return
    yield from _verdict(found.disease_free, say("The disease-free state"))
    yield from _verdict(found.endemic, say("The endemic state"))


def _verdict(verdict: Verdict, state: str) -> Iterator[Block]:
    if not (proof := verdict.proof):
        yield say("{state}: not proved. {reason}", state=state, reason=verdict.reason)
        return
    facts = {"state": state, "condition": proof.condition}
    if verdict.proved:
        yield say("{state} is globally asymptotically stable if {condition}, as here.", **facts)
    else:
        yield say(
            "{state} is globally asymptotically stable if {condition}. {reason}",
            reason=verdict.reason,
            **facts,
        )
    yield _assumed(proof)
    yield say("The region: no compartment is below zero, and") if proof.region else ""
    yield Formulas(
        [(to_latex(left), right, _RELATIONS[sign]) for left, sign, right in proof.region]
    )
    yield say(
        "The Lyapunov function and its derivative, where a star marks a value at the equilibrium:"
    )
    helpers = [
        (name_to_latex(name), _readable(f))
        for name, f in proof.helpers.items()
        if size(f) < _LONGEST
    ]
    yield Formulas(
        [
            (r"\mathcal{L}", proof.function),
            (r"\frac{d\mathcal{L}}{dt}", _readable(proof.derivative)),
            *helpers,
        ]
    )
    if len(helpers) < len(proof.helpers):
        yield say("The rest is too long to print. It is in the JSON, under global_stability.")
    yield from proof.steps


def _readable(formula: sp.Expr) -> sp.Expr:
    long = (number for number in formula.atoms(sp.Rational) if number.q > 10**8)
    return formula.xreplace({number: sp.Float(f"{float(number):.8g}") for number in long})


def _assumed(proof: Proof) -> str:
    given = proof.assumptions
    if not given.is_general:
        return say(
            "This is shown at the present values of the parameters, taken as exact fractions. Long ones are printed rounded."
        )
    limits = [f"{share} < 1" for share in given.shares]
    limits += [f"{symbol} = {to_text(value)}" for symbol, value in given.fixed.items()]
    if not limits:
        return say("This is shown for all positive values of the parameters.")
    return say(
        "This is shown for all positive values of the parameters, but with {limits}.",
        limits=listed(limits),
    )
