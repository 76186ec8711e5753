"""A model as it is in the long run: terms that settle at their limits, and seasons as a period."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from rubella.analysis.structure.period import find_period, least_period, repeats
from rubella.analysis.structure.pulses import common_period, spread_evenly, why_not
from rubella.analysis.structure.shares import changes_size, in_shares, is_proportional
from rubella.analysis.tools.time_limit import OutOfTime, within
from rubella.base.errors import InputError
from rubella.base.messages import say
from rubella.engine.runs import Runs
from rubella.engine.system import System
from rubella.model.calculus import along, substitute
from rubella.model.doubts import doubts
from rubella.model.functions import PERIODIC, SWITCHES, TIME, Choose, Step
from rubella.model.model import Model, Parameter
from rubella.model.printing import to_text

_LATE = np.array([1e12, 1e13])


@dataclass(frozen=True, eq=False)
class LongRun:
    original: Model
    model: Model
    """Autonomous, or periodic with `period`."""
    period: sp.Expr | None
    notes: tuple[str, ...]
    in_shares: bool = False
    """Whether `model` is of the shares of a population that grows or shrinks."""
    rhythms: tuple[sp.Expr, ...] = ()
    """With pulses: their intervals, and the seasons' period. `period` holds each a whole number of times."""
    refusal: str = ""
    """Why repeating events cannot be taken into account, if they cannot."""

    def periods(self, vectors: np.ndarray) -> np.ndarray:
        """NaN where the pulses fall out of step."""
        found = self.model.evaluate([self.period, *self.rhythms], vector=vectors)
        with np.errstate(all="ignore"):
            counts = found[..., :1] / found[..., 1:]
        return np.where(
            (np.abs(counts - counts.round()) < 1e-9).all(axis=-1), found[..., 0], np.nan
        )

    def check_varied(self, name: str) -> None:
        if self.refusal:
            raise InputError(self.refusal)
        if any(sp.cancel(self.period / one).has(sp.Symbol(name)) for one in self.rhythms):
            raise InputError(
                f"varying {name} takes the repeating events out of step with each other or with the seasons",
                "Vary another parameter, or sweep this one with a measure such as mean:I.",
            )

    @cached_property
    def averaged(self) -> Model:
        """The model with each seasonal coefficient replaced by its mean, and its pulses spread evenly."""
        if self.period is None:
            return self.model
        model, states = self.model, set(self.model.states)
        parameters, done = dict(model.parameters), dict[sp.Expr, sp.Expr]()

        def mean(term: sp.Expr) -> sp.Expr:
            constant, varying = term.as_independent(TIME, as_Add=False)
            if varying not in done:
                length = float(self.periods(model.vector))
                system = System.shared((sp.Symbol("#0"),), model.constants, (varying,))
                runs = Runs(system, np.zeros(1), model.vector, tolerance=1e-13)
                value = float(runs.advance([length])[0, 0, 0]) / length
                runs.require()
                done[varying] = _exact_mean(varying, model, value)
                if done[varying] is None:
                    name = f"mean{len(parameters) - len(model.parameters) + 1}"
                    name += "_" * (name in parameters or name in model.initial)
                    parameters[name] = Parameter(value, to_text(varying))
                    done[varying] = sp.Symbol(name)
            return constant * done[varying]

        def visit(node: sp.Expr) -> sp.Expr:
            if TIME not in node.free_symbols:
                return node
            if not node.free_symbols & states:
                return mean(node)
            if node.is_Mul:
                coefficient, rest = node.as_independent(*states, as_Add=False)
                return visit(coefficient) * sp.Mul(*map(visit, sp.Mul.make_args(rest)))
            return node.func(*map(visit, node.args))

        averaged = model.transformed(lambda formulas: list(map(visit, formulas)), period=None)
        averaged = replace(averaged, parameters=parameters)
        return spread_evenly(averaged) if model.pulses else averaged


def _exact_mean(term: sp.Expr, model: Model, value: float) -> sp.Expr | None:
    """The mean of a term that is linear in sines and cosines, if that agrees with `value`."""
    waves = {wave: sp.Dummy() for wave in term.atoms(sp.sin, sp.cos) if wave.has(TIME)}
    plain = term.xreplace(waves)
    slopes = along([plain], dict.fromkeys(waves.values(), sp.S.One))
    if plain.has(TIME) or slopes[0].has(*waves.values()):
        return None
    mean = plain.xreplace(dict.fromkeys(waves.values(), sp.S.Zero))
    return (
        mean
        if math.isclose(model.evaluate([mean])[0], value, rel_tol=1e-9, abs_tol=1e-12)
        else None
    )


@lru_cache(maxsize=32)
def long_run(model: Model) -> LongRun:
    run = _with_pulses(_with_steady_size(_without_events(model)))
    note = say("R0, equilibria and orbits leave the model's events out. Runs include them.")
    if run.model.pulses:
        note = say(
            "R0 and orbits take in the events that repeat, and leave the others out. Runs include all."
        )
    is_left_out = any(event.every is None or run.refusal for event in model.events)
    return replace(run, notes=(*doubts(model), *run.notes, *[note] * is_left_out))


def _with_pulses(run: LongRun) -> LongRun:
    model = run.model
    if not (pulses := model.pulses or tuple(e for e in model.events if e.every is not None)):
        return run
    rhythms = tuple(dict.fromkeys(filter(None, [run.period, *(pulse.every for pulse in pulses)])))
    if not (model.evaluate(rhythms) > 0).all():
        raise InputError(f"{model.name}: 'every' must be above zero")
    if (period := common_period(model, rhythms)) is None:
        reason = say(
            "R0 and orbits are not worked out, as the repeating events and the seasons have no common period."
        )
    else:
        reason = why_not(model, pulses, run.in_shares)
    if reason:
        return replace(run, refusal=reason)
    return replace(
        run, model=replace(model, pulses=pulses, events=()), period=period, rhythms=rhythms
    )


def _with_steady_size(run: LongRun) -> LongRun:
    if not is_proportional(run.model):
        return run
    if changes_size(run.model, infected=False):
        note = say(
            "The population grows or shrinks, so it has no equilibrium in counts. R0, equilibria and orbits are those of each "
            "compartment's share of the total. The number infected can grow while their share falls."
        )
        return replace(run, model=in_shares(run.model), notes=(*run.notes, note), in_shares=True)
    if changes_size(run.model, infected=True):
        note = say(
            "The infection changes the size of the population, so an endemic state has steady shares but no equilibrium in counts."
        )
        return replace(run, notes=(*run.notes, note))
    return run


def _without_events(model: Model) -> LongRun:
    if not model.depends_on_time:
        return LongRun(model, model, None, ())
    limits, notes = _limits(model)
    settled = model.transformed(lambda formulas: substitute(formulas, limits)) if limits else model
    if not settled.depends_on_time:
        return LongRun(model, settled, None, notes)
    period = model.period if model.period is not None else find_period(settled)
    if period is not None and repeats(settled, period):
        least = least_period(settled, period)
        if model.period is not None and model.evaluate([least / period])[0] < 0.99:
            notes += (
                say(
                    "The rates repeat every {least}, which is taken in place of the file's period.",
                    least=to_text(least),
                ),
            )
        return LongRun(model, settled, least, notes)
    if model.period is not None:
        raise InputError(
            f"{model.name}: the rates do not repeat with period {to_text(model.period)}",
            "Correct 'period', or leave it out.",
        )
    frozen = model.transformed(lambda formulas: substitute(formulas, {TIME: sp.S.Zero}))
    note = say(
        "The rates change with time but neither settle nor repeat, so R0 and the equilibria are "
        "those of the rates at t = 0. If they do repeat, give the period in the file."
    )
    return LongRun(model, frozen, None, (note,))


def _limits(model: Model) -> tuple[dict[sp.Expr, sp.Expr], tuple[str, ...]]:
    """The largest subexpressions of time and parameters that settle, with their limits."""
    states, limits, seen = set(model.states), {}, set()

    def visit(node: sp.Expr) -> None:
        if node in seen or TIME not in node.free_symbols or not node.args:
            return
        seen.add(node)
        if not node.free_symbols & states and not any(p.has(TIME) for p in node.atoms(*PERIODIC)):
            if (limit := _limit(node, model)) is not None:
                limits[node] = limit
            return
        if not isinstance(node, PERIODIC):
            for part in node.args:
                visit(part)

    named = dict(
        zip(model.definitions, model.expand(map(sp.Symbol, model.definitions)), strict=True)
    )
    for formula in model.rates:
        visit(formula)
    for formula in model.rhs:
        visit(formula)
    after = dict(zip(named, substitute(named.values(), limits), strict=True))
    shown = {
        name: after[name]
        for name, formula in named.items()
        if after[name] != formula and not formula.free_symbols & states
    } or {to_text(node): limit for node, limit in limits.items()}
    return limits, tuple(
        say(
            "{term} settles, so the long-run analysis uses its limit, {limit}.",
            term=term,
            limit=to_text(limit),
        )
        for term, limit in list(shown.items())[:5]
    )


def _limit(node: sp.Expr, model: Model) -> sp.Expr | None:
    late = model.evaluate([node], time=_LATE)[:, 0]
    if not np.isfinite(late).all() or not math.isclose(*late, rel_tol=1e-5, abs_tol=1e-9):
        return None
    signed = {
        symbol: sp.Dummy(positive=True) * int(np.sign(value))
        for symbol, value in zip(model.constants, model.vector, strict=True)
    }
    back = {
        dummy.as_coeff_Mul()[1]: s * dummy.as_coeff_Mul()[0] for s, dummy in signed.items() if dummy
    }
    smooth = _resolve_switches(node, model)
    try:
        if smooth.has(TIME):
            vanishing = [
                e for e in smooth.atoms(sp.exp) if not model.evaluate([e], time=_LATE).any()
            ]
            smooth = smooth.xreplace(dict.fromkeys(vanishing, sp.S.Zero))
        if smooth.has(TIME):
            smooth = within(3, lambda: sp.limit(smooth.xreplace(signed), TIME, sp.oo)).xreplace(
                back
            )
        value = model.evaluate([smooth])[0]
    except (OutOfTime, NotImplementedError, ValueError, TypeError, AttributeError, KeyError):
        value = math.nan
    return smooth if math.isclose(value, late[1], rel_tol=1e-5, abs_tol=1e-9) else sp.Float(late[1])


def _resolve_switches(node: sp.Expr, model: Model) -> sp.Expr:
    """Each switch as the branch that it ends on."""
    if not node.has(TIME) or not node.args:
        return node
    if isinstance(node, SWITCHES):
        value, *parts = model.evaluate([node, *node.args], time=_LATE[1])
        if isinstance(node, Step):
            return sp.Integer(int(value))
        branch = node.args[parts.index(value)] if value in parts else -node.args[0]
        return _resolve_switches(branch, model)
    if isinstance(node, Choose):
        taken = 1 if model.evaluate([node.args[0]], time=_LATE[1])[0] > 0.5 else 2
        return _resolve_switches(node.args[taken], model)
    return node.func(*(_resolve_switches(part, model) for part in node.args))
