"""Test what a paper or a draft says against what its equations give."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from rubella.analysis.analyze import Analysis, analyze
from rubella.analysis.claims.true_values import FLAT, KINDS, Fact, Facts
from rubella.analysis.structure.conservation import scale_of
from rubella.base.errors import InputError
from rubella.base.messages import say
from rubella.base.results import Result
from rubella.model.annotations import Written
from rubella.model.calculus import substitute, symbols_in
from rubella.model.evaluate import evaluate
from rubella.model.functions import TIME
from rubella.model.loading import ModelLike, load
from rubella.model.model import Claim, Model
from rubella.model.printing import to_text
from rubella.model.writer import said

if TYPE_CHECKING:
    import pandas as pd

_TRIALS = 3
_AGREEMENT = 1e-7


@dataclass(frozen=True, eq=False)
class Verdict:
    claim: Claim
    holds: bool
    correct: Any
    """The true value. None where the quantity does not exist."""
    claimed: Any = None
    """The number that a claimed formula gives."""
    correct_formula: sp.Expr | None = None
    detail: str = ""

    def to_dict(self) -> dict[str, Any]:
        claim, formula = self.claim, self.correct_formula
        return {
            "source": claim.source,
            "quantity": claim.quantity,
            "says": said(claim.says),
            "holds": self.holds,
            "correct": self.correct,
            "claimed": self.claimed,
            "correct_formula": None if formula is None else to_text(formula),
            "detail": self.detail,
            "note": claim.note,
        }


@dataclass(frozen=True, kw_only=True, eq=False)
class Check(Result):
    model: Model
    claims: tuple[Verdict, ...]

    @property
    def holds(self) -> bool:
        return all(verdict.holds for verdict in self.claims)

    @cached_property
    def table(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame([verdict.to_dict() for verdict in self.claims])

    def _content(self) -> dict[str, Any]:
        claims = [verdict.to_dict() for verdict in self.claims]
        return {"model": self.model.name, "holds": self.holds, "claims": claims}


def check(model: ModelLike) -> Check:
    """Test each claim in the model's file.

    A number holds to one unit in its last written digit. A formula must also hold at nearby values
    of the parameters that the claim does not set, so that it cannot pass by coincidence.
    """
    model = load(model)
    judge = _Judge(model)
    warnings = () if model.claims else (say("The model has no claims to check."),)
    return Check(model=model, claims=tuple(map(judge.verdict, model.claims)), warnings=warnings)


class _Judge:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._facts = cache(lambda values: Facts(model.with_values(dict(values))))
        self._analysis = cache(lambda facts: analyze(facts.model, periods=0))

    def verdict(self, claim: Claim) -> Verdict:
        given = {**self.model.sets.get(claim.use, {}), **claim.values}
        facts = self._facts(tuple(given.items()))
        if claim.quantity.startswith("equation."):
            return _equation(claim, facts.model, given)
        verdict = _compare(claim, facts)
        items = claim.says if isinstance(claim.says, tuple) else [claim.says]
        if not any(isinstance(item, sp.Expr) and item.free_symbols for item in items):
            return verdict
        if verdict.holds:
            for values in _nearby(facts.model, given):
                try:
                    trial = _compare(claim, self._facts(tuple(values.items())))
                except InputError:  # these values make no valid start
                    continue
                if trial.correct is not None and not trial.holds:
                    detail = say("It agrees at these values, but not at others nearby.")
                    verdict = replace(verdict, holds=False, detail=detail)
                    break
        if verdict.holds or verdict.correct is None:
            return verdict
        return replace(verdict, correct_formula=_formula(self._analysis(facts), claim, verdict))


def _nearby(model: Model, given: Mapping[str, float]) -> Iterator[dict[str, float]]:
    generator = np.random.default_rng(8)
    for _ in range(_TRIALS):
        factors = 1 + generator.uniform(-0.05, 0.05, len(model.parameters))
        pairs = zip(model.parameters.items(), factors, strict=True)
        yield {n: float(np.clip(p.value * f, p.min, p.max)) for (n, p), f in pairs} | dict(given)


def _compare(claim: Claim, facts: Facts) -> Verdict:
    found = facts.of(claim.quantity)
    if claim.quantity == "final_size" and facts.model.events:
        detail = say("Untested: a final size is not worked out for a model with events.")
        return Verdict(claim, False, None, detail=detail)
    if not found:
        return Verdict(claim, False, None, detail=say("There is no such quantity at these values."))
    verdicts = [_against(claim, fact, facts) for fact in found]
    verdict = next((verdict for verdict in verdicts if verdict.holds), verdicts[0])
    if facts.run.period is not None and claim.quantity.endswith(".eigenvalues"):
        return replace(verdict, detail=say("Compared with the model with its seasons averaged."))
    if len(found) > 1 and not verdict.holds:
        detail = say("It fits none of the {count} values that there are.", count=len(found))
        return replace(verdict, detail=detail)
    return verdict


def _against(claim: Claim, fact: Fact, facts: Facts) -> Verdict:
    says, truth = claim.says, fact.value
    if claim.quantity.startswith("trend."):
        direction = "flat" if abs(truth) < 1e-6 else "rises" if truth > 0 else "falls"
        holds = abs(truth) < FLAT if says == "flat" else says == direction
        detail = say("Its elasticity is {value:.3g}.", value=truth)
        return Verdict(claim, holds, says if holds else direction, detail=detail)
    if isinstance(says, bool):
        return Verdict(claim, says == truth, truth)
    if isinstance(says, str):
        return Verdict(claim, says.lower().rstrip("s") == truth.lower().rstrip("s"), truth)
    if isinstance(says, tuple):
        return _eigenvalues(claim, [_written(item, fact, facts) for item in says], truth)
    written = _written(says, fact, facts)
    claimed = written.value.real if isinstance(says, sp.Expr) else None
    return Verdict(claim, _agrees(written, truth), truth, claimed)


def _written(says: Written | sp.Expr, fact: Fact, facts: Facts) -> Written:
    """A formula as the number that it gives, which may be complex."""
    if isinstance(says, Written):
        return says
    (formula,) = facts.model.expand([says])
    known = dict.fromkeys(facts.model.compartments, np.nan) | dict(fact.state) | facts.model.values
    if "R0" not in known and sp.Symbol("R0") in symbols_in([formula]):
        known["R0"] = facts.r0
    values = {TIME: 0.0} | {sp.Symbol(name): value for name, value in known.items()}
    value = complex(evaluate([formula], values)[0])
    if np.isnan(value):  # perhaps the root of a negative number
        (number,) = substitute([formula], {s: sp.Float(v) for s, v in values.items()})
        value = complex(number.evalf()) if number.is_finite else value
    size = max(np.abs(np.atleast_1d(fact.value)).max(initial=0.0) * 1e-3, abs(value))
    return Written(value, _AGREEMENT * size * (1 + 1j) + 1e-300 * (1 + 1j), to_text(says))


def _agrees(written: Written, truth: complex) -> bool:
    # Rounding must not let a difference of exactly one unit pass.
    miss, unit = written.value - truth, written.unit * (1 - 1e-7)
    floor = 1e-13 * abs(truth)
    return abs(miss.real) < max(unit.real, floor) and abs(miss.imag) < max(unit.imag, floor)


def _eigenvalues(claim: Claim, written: list[Written], truth: tuple[complex, ...]) -> Verdict:
    from scipy.optimize import linear_sum_assignment

    misses = np.array([[not _agrees(w, value) for value in truth] for w in written])
    rows, columns = linear_sum_assignment(misses)
    matched = set(rows[~misses[rows, columns]])
    wrong = [w.text for index, w in enumerate(written) if index not in matched]
    detail = say("No eigenvalue matches {values}.", values=", ".join(wrong)) if wrong else ""
    return Verdict(claim, not wrong, truth, detail=detail)


def _equation(claim: Claim, model: Model, given: Mapping[str, float]) -> Verdict:
    index = model.compartments.index(claim.quantity.partition(".")[2])
    says = sp.Float(claim.says.value.real) if isinstance(claim.says, Written) else claim.says
    generator = np.random.default_rng(9)
    states = generator.uniform(0.1, 1, (12, 1, len(model.states))) * scale_of(model)
    vectors = np.array(
        [[trial[name] for name in model.parameters] for trial in _nearby(model, given)]
    )
    (formula,) = substitute(
        model.expand([says]),
        {sp.Symbol("R0"): sp.nan} if "R0" not in model.values and "R0" not in model.initial else {},
    )
    both = model.evaluate(
        [formula, model.rhs[index]], states, generator.uniform(0, 9, (12, 1)), vectors
    )
    both = both[np.isfinite(both[..., 1])]
    holds = np.allclose(
        both[:, 0], both[:, 1], rtol=0, atol=1e-10 * np.abs(both[:, 1]).max(initial=0)
    )
    correct = model.equations[index]
    return Verdict(claim, bool(holds), to_text(correct), correct_formula=None if holds else correct)


def _formula(analysis: Analysis, claim: Claim, verdict: Verdict) -> sp.Expr | None:
    head, _, name = claim.quantity.partition(".")
    if head == "r0_averaged" or (head == "r0" and analysis.r0_averaged is None):
        return analysis.r0_formula
    for equilibrium in analysis.equilibria:
        if equilibrium.kind == KINDS.get(head) and name in equilibrium.formulas:
            is_same = np.isclose(equilibrium.state[name], verdict.correct, rtol=1e-6, atol=0)
            # A formula in helper names means nothing apart from their definitions.
            helpers = set(map(sp.Symbol, equilibrium.formulas)) - set(analysis.model.states)
            if is_same and not equilibrium.formulas[name].free_symbols & helpers:
                return equilibrium.formulas[name]
    return None
