"""Whether the disease-free or the endemic state is proved to attract a whole region."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy as sp

from rubella.analysis.equilibria.in_r0 import R0, InR0
from rubella.analysis.equilibria.stability import DISEASE_FREE, ENDEMIC, Equilibrium
from rubella.analysis.proofs.disease_free import prove_disease_free
from rubella.analysis.proofs.equations import Equations, Proof, is_zero
from rubella.analysis.proofs.signs import Assumptions, NoProof
from rubella.analysis.proofs.volterra import prove_with_volterra
from rubella.analysis.proofs.with_squares import prove_with_squares
from rubella.analysis.structure.roles import Structure
from rubella.analysis.tools.algebra import written_out
from rubella.analysis.tools.time_limit import OutOfTime, within
from rubella.base.messages import say
from rubella.model.printing import to_text

MOST_IN_GENERAL = 10
"""Compartments. A larger model is tried only at its own values."""


@dataclass(frozen=True)
class Verdict:
    proof: Proof | None = None
    """It may be for a condition that does not hold at these values."""
    reason: str = ""

    @property
    def proved(self) -> bool:
        return self.proof is not None and not self.reason

    def to_dict(self) -> dict[str, Any]:
        content: dict[str, Any] = {"proved": self.proved}
        content |= {"reason": self.reason} if self.reason else {}
        if proof := self.proof:
            content |= {
                "function": _as_text(proof.function, proof),
                "derivative": _as_text(proof.derivative, proof),
                "where": {
                    name.replace("*", "_star"): to_text(f) for name, f in proof.helpers.items()
                },
                "region": [
                    f"{to_text(a)} {is_} {_as_text(b, proof)}" for a, is_, b in proof.region
                ],
                "condition": proof.condition,
                "for_all_values": proof.assumptions.is_general,
                "steps": proof.steps,
            }
        return content


def _as_text(formula: sp.Expr, proof: Proof) -> str:
    """In the model's own language, with S_star for the equilibrium's S."""
    formula = formula.replace(sp.Function("g"), lambda z: z - 1 - sp.log(z))
    stars = {s: sp.Symbol(s.name.replace("*", "_star")) for s in formula.free_symbols}
    return to_text(formula.xreplace(stars))


@dataclass(frozen=True)
class GlobalStability:
    disease_free: Verdict
    endemic: Verdict

    @staticmethod
    def not_tried(reason: str) -> GlobalStability:
        return GlobalStability(Verdict(reason=reason), Verdict(reason=reason))

    def to_dict(self) -> dict[str, Any]:
        return {name: verdict.to_dict() for name, verdict in vars(self).items()}


def global_stability(
    structure: Structure,
    points: Sequence[Equilibrium],
    is_complete: bool,
    r0: float,
    in_r0: InR0,
    seconds: float,
) -> GlobalStability:
    """`is_complete` says that the endemic states were found in exact arithmetic."""
    endemic = [point for point in points if point.kind == ENDEMIC]

    def in_mode(prove: Callable[[Equations], Proof], is_general: bool) -> Proof:
        return prove(Equations(structure, Assumptions(structure.model, is_general)))

    def tried(prove: Callable[[Equations], Proof], share: float) -> Verdict:
        reason, modes = "", [True] * (len(structure.core) <= MOST_IN_GENERAL) + [False]
        for is_general in modes:
            try:
                work = partial(in_mode, prove, is_general)
                return Verdict(within(share * seconds / len(modes), work))
            except NoProof as failure:
                is_less_telling = reason and not r0 < 1
                reason = reason if is_less_telling else failure.args[0]
            except OutOfTime:
                reason = reason or say("The proof ran out of time. A larger --budget may find one.")
        return Verdict(reason=reason)

    if not r0 < 1:
        unstable = say("R0 is not below 1 at these values, which the proof needs.")
        general = len(structure.core) <= MOST_IN_GENERAL and tried(
            lambda e: prove_disease_free(e, r0), 0.3
        )
        healthy = Verdict(general.proof if general else None, unstable)
    elif endemic:
        healthy = Verdict(
            reason=say(
                "An endemic state exists as well, so the disease-free state does not attract all solutions."
            )
        )
    else:
        healthy = tried(lambda equations: prove_disease_free(equations, r0), 1)
        if healthy.proof and not healthy.proof.holds:
            healthy = Verdict(healthy.proof, say("In exact arithmetic, R0 is not below 1."))
    reason = _against_endemic(points, endemic, structure)
    if reason:
        return GlobalStability(healthy, Verdict(reason=reason))
    return GlobalStability(
        healthy, tried(lambda e: _prove_endemic(e, endemic[0], is_complete, in_r0.inverses), 0.7)
    )


def _against_endemic(
    points: Sequence[Equilibrium], endemic: Sequence[Equilibrium], structure: Structure
) -> str:
    if not endemic:
        return say("No endemic state was found at these values.")
    if len(endemic) > 1 or any(point.kind == DISEASE_FREE and point.stable for point in points):
        return say(
            "There is more than one endemic or stable state, and only a single one is tried."
        )
    if endemic[0].stable is False:
        return say("The endemic state is unstable.")
    if empty := [n for i in structure.core if not endemic[0].state[n := structure.names[i]] > 0]:
        return say(
            "{name} is empty at the endemic state, and a Volterra function needs it above zero.",
            name=empty[0],
        )
    if len(structure.core) > 2 * MOST_IN_GENERAL:
        return say("The model is too large for a Volterra function to be checked exactly.")
    return ""


def _prove_endemic(
    equations: Equations,
    point: Equilibrium,
    is_complete: bool,
    inverses: Mapping[sp.Symbol, sp.Expr],
) -> Proof:
    """The function shows that a positive equilibrium attracts. That there is one is shown apart."""
    formulas, exists = _exact_state(equations, point.formulas), is_complete
    if formulas:
        exists = all(equations.given.value(formula) > 0 for formula in formulas.values())
    condition = say("the endemic state exists, with no compartment empty")
    for symbol, inverse in list(inverses.items())[:2] if formulas else ():
        above_one = {symbol: equations.given.applied([inverse])[0].xreplace({R0: 1 + R0})}
        if all(
            equations.given.sign(f.xreplace(above_one)) == 1 for f in (symbol, *formulas.values())
        ):
            condition = "R0 > 1" if symbol not in equations.given.shares else condition
    try:
        proof = prove_with_volterra(equations, point.state, condition)
    except NoProof as failure:
        try:
            proof = prove_with_squares(equations, condition)
        except NoProof:
            raise failure from None
    if not exists:
        raise NoProof(
            say(
                "A Lyapunov function was found, but the endemic state itself is known only as numbers."
            )
        )
    return proof


def _exact_state(equations: Equations, formulas: Mapping[str, sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """Empty unless all are rational, and satisfy the equations and planes exactly."""
    known = written_out(formulas)
    if not all(x.name in known and known[x.name].is_rational_function() for x in equations.states):
        return {}
    values = equations.given.applied(known[x.name] for x in equations.states)
    state = dict(zip(equations.states, values, strict=True))
    if any(value.has(sp.nan, sp.zoo, sp.Float) for value in values):
        return {}
    planes = (sp.Add(*group) - total for group, total in equations.planes.items())
    balances = (*equations.rhs.values(), *planes)
    return state if all(is_zero(balance.xreplace(state)) for balance in balances) else {}
