"""R0 as a number, for many parameter vectors at once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp

from rubella.analysis.r0.disease_free import disease_free_states
from rubella.analysis.structure.long_run import long_run
from rubella.analysis.structure.roles import Structure, structure_of
from rubella.analysis.structure.shares import changes_size, in_shares, is_proportional
from rubella.analysis.tools.matrices import SHOOTING_TOLERANCE, eigenvalues, solve, spectral_radius
from rubella.base.arrays import Array
from rubella.base.messages import say
from rubella.engine.runs import Runs
from rubella.engine.system import System
from rubella.model.calculus import along
from rubella.model.model import Model

_PHASES = (np.arange(48) + 0.5) / 48


@dataclass(frozen=True)
class Reproduction:
    """One entry per parameter vector. Where R0 is NaN, `reasons` says why."""

    r0: Array
    states: Array
    settled: Array
    reasons: list[str]

    @property
    def warnings(self) -> list[str]:
        """For the first vector."""
        text = say(
            "Without infection the population has no steady state with anyone to infect, so "
            "R0 is that of the starting population, all susceptible."
        )
        return [text] * (not self.settled[0] and not self.reasons[0])


def reproduction(
    model: Model, vectors: Array | None = None, starts: Array | None = None
) -> Reproduction:
    """R0 in the long run: by the next-generation matrix, or its periodic form under seasons.

    `starts` stand in for the model's starting values, which fix the size of a closed population.
    """
    run = long_run(model)
    vectors = np.atleast_2d(model.vector if vectors is None else vectors)
    periods = None if run.period is None else run.periods(vectors)
    structure = structure_of(run.model)
    if starts is None or (starts == model.starts(vectors)).all():
        starts = model.evaluate(structure.susceptible_start, vector=vectors)
    else:
        starts = model.evaluate(structure.made_susceptible(model.states), starts, vector=vectors)
        starts = np.nan_to_num(starts)
    with np.errstate(all="ignore"):
        states, settled = disease_free_states(structure, vectors, starts, periods)
        new, transitions = _matrices(structure, states, vectors, periods)
        if structure.is_closed:
            # Where vaccination leaves nobody to infect, R0 is that of the start.
            at_start = _matrices(structure, starts, vectors, None if run.model.pulses else periods)
            drained = ~new.any(axis=(1, 2)) | (~settled & bool(run.model.pulses))
            drained &= at_start[0].any(axis=(1, 2))
            settled &= ~drained
            for array, value in zip((states, new, transitions), (starts, *at_start), strict=True):
                array[drained] = value[drained]
        r0 = spectral_radius(solve(transitions, new))
        imports = run.model.evaluate(
            [run.model.rhs[i] for i in structure.positions(structure.infected)],
            states,
            0.0 if periods is None else _PHASES[:, None] * periods,
            vectors,
        ).reshape(-1, len(vectors), len(structure.infected))
        added = structure.without_infection(
            formula for pulse in run.model.pulses for name, formula in pulse.values if name in structure.infected
        )  # fmt: skip
        is_imported = np.nan_to_num(imports).any(axis=(0, 2)) | run.model.evaluate(
            added, states, vector=vectors
        ).reshape(len(vectors), -1).any(axis=1)
        leaving = eigenvalues(transitions).real.min(axis=1, initial=np.inf)
    problems = (
        (np.full(len(vectors), bool(run.refusal)), run.refusal),
        (
            ~np.isfinite(new + transitions).all(axis=(1, 2)),
            say("R0 is not defined: a rate has no finite slope at the disease-free state."),
        ),
        (
            is_imported,
            say(
                "R0 is not defined: infection arises with nobody infected, so there is no "
                "disease-free state. Set imported infection to zero, or check the list of "
                "infected compartments."
            ),
        ),
        (
            (new < -1e-12 * np.abs(new).max(axis=(1, 2), keepdims=True, initial=0)).any(
                axis=(1, 2)
            ),
            say("R0 is not defined: a rate of new infections is negative."),
        ),
        (
            ~(leaving > 0) | ~np.isfinite(r0),
            say("R0 is not defined: the infected never recover or leave."),
        ),
    )
    reasons = [""] * len(vectors)
    for mask, reason in reversed(problems):
        r0[mask] = np.nan
        for index in np.flatnonzero(mask):
            reasons[index] = reason
    if periods is not None and (wanted := (r0 > 0) & (settled | (not run.model.pulses))).any():
        r0[wanted] = _periodic_r0(
            structure, states[wanted], vectors[wanted], periods[wanted], r0[wanted]
        )
        for index in np.flatnonzero(wanted & np.isnan(r0)):
            reasons[index] = say("The search for the periodic R0 did not converge.")
    if not settled.all() and not run.in_shares and _may_grow(run.model):
        # Births balance deaths at the file's values, but not at all of these.
        grown = reproduction(in_shares(run.model), vectors[~settled])
        r0[~settled], states[~settled], settled[~settled] = grown.r0, grown.states, grown.settled
    return Reproduction(r0, states, settled, reasons)


def _may_grow(model: Model) -> bool:
    """A model in shares keeps its total whatever the values, so it is not turned into shares again."""
    shifted = {
        n: replace(p, value=p.value * (1.1 + i / 7) + 0.01)
        for i, (n, p) in enumerate(model.parameters.items())
    }
    return is_proportional(model) and changes_size(
        replace(model, parameters=shifted), infected=False
    )


def _matrices(
    structure: Structure, states: Array, vectors: Array, periods: Array | None
) -> tuple[Array, Array]:
    """F and V; under seasons, their rough means."""
    names, new, transitions = structure.linearized
    times = np.zeros((1, 1)) if periods is None else _PHASES[:, None] * periods
    if periods is not None and (system := structure.healthy_system).pulses:
        path = Runs(system, states[:, structure.healthy], vectors, unit=periods).advance(_PHASES)
        states = np.tile(states, (len(_PHASES), 1, 1))
        states[..., structure.healthy] = path.swapaxes(0, 1)
    values = structure.model.evaluate([*new, *transitions], states, times, vectors).mean(axis=0)
    both = values.reshape(len(vectors), 2, len(names), len(names))
    return both[:, 0], both[:, 1]


@lru_cache(maxsize=32)
def _invasion_system(structure: Structure) -> System:
    """w' = (s·F − V)·w beside the disease-free equations, with s as a last parameter."""
    names, new, transitions = structure.linearized
    healthy, factor = structure.healthy_system, sp.Symbol("#factor")
    w = healthy.new_states(len(names))
    rates = (factor * new - transitions) * sp.Matrix(w)
    drift = healthy.rhs if healthy.is_forced else (sp.S.Zero,) * len(healthy.rhs)
    direction, pulses = dict(zip(map(sp.Symbol, names), w, strict=True)), []
    for pulse in structure.model.pulses:
        own, moved = dict(pulse.values), {}
        for x in (*healthy.states, *direction):
            if x.name in own:
                slope = along([own[x.name]], direction)[0]
                moved[direction.get(x, x).name] = slope if x in direction else own[x.name]
        values = zip(moved, structure.without_infection(moved.values()), strict=True)
        pulses += [replace(pulse, values=tuple(values))] * bool(moved)
    constants = (*healthy.constants, factor)
    return System.shared(healthy.states + w, constants, (*drift, *rates), tuple(pulses))


def _periodic_r0(
    structure: Structure, states: Array, vectors: Array, periods: Array, guess: Array
) -> Array:
    """The R0 by which F must be divided for infection neither to grow nor to fall over a period.

    This is the definition of Bacaër and Guernaoui (2006), as computed by Wang and Zhao (2008).
    """
    system, size = _invasion_system(structure), len(structure.linearized[0])
    starts = np.hstack(
        [
            np.repeat(states[:, structure.healthy], size, axis=0),
            np.tile(np.eye(size), (len(states), 1)),
        ]
    )

    def growth(log_r0: Array, rows: Array) -> Array:
        lanes = np.repeat(rows, size)
        constants = np.repeat(np.column_stack([vectors[rows], np.exp(-log_r0)]), size, axis=0)
        unit = np.repeat(periods[rows], size)
        runs = Runs(system, starts[lanes], constants, unit=unit, tolerance=SHOOTING_TOLERANCE)
        ends = runs.advance([1.0])[:, 0, -size:].reshape(-1, size, size)
        return np.log(spectral_radius(ends) + 1e-300)

    searching, result = np.ones(len(guess), dtype=bool), np.full(len(guess), np.nan)
    old = np.log(guess)
    old_growth = growth(old, searching)
    new, low, high = old + 0.01 * np.sign(old_growth + 1e-300), old - np.inf, old + np.inf
    for _ in range(60):
        new_growth = old_growth.copy()
        new_growth[searching] = growth(new[searching], searching)
        grows = ~(new_growth < 0)  # overflow counts as growth
        low, high = np.where(grows, new, low), np.where(grows, high, new)
        with np.errstate(all="ignore"):
            step = np.clip(-new_growth * (new - old) / (new_growth - old_growth), -1, 1)
            step = np.where(new_growth == 0, 0.0, step)
            done = searching & (np.abs(step) < 1e-10) & (np.abs(new_growth) < 1e-6)
            safe = np.where(np.isfinite(low + high), (low + high) / 2, new + np.where(grows, 1, -1))
        result[done] = np.exp(new + step)[done]
        searching &= ~done
        if not searching.any():
            break
        inside = (new + step > low) & (new + step < high)
        old, old_growth, new = new, new_growth, np.where(inside, new + step, safe)
    return result


def elasticities(model: Model) -> dict[str, float]:
    """The per cent change in R0 for one per cent more of each parameter."""
    step, count = 1e-3, len(model.parameters)
    factors = np.exp(step * np.array([1, -1, 2, -2]))[:, None, None] ** np.eye(count)
    if not count:
        return {}
    with np.errstate(all="ignore"):
        logs = np.log(reproduction(model, (factors * model.vector).reshape(-1, count)).r0)
    up, down, far_up, far_down = logs.reshape(4, count)
    slopes = (8 * (up - down) - (far_up - far_down)) / (12 * step)
    # Very near a zero of R0 a wide difference is poor, and a narrow one is still accurate.
    if (steep := ~(np.abs(slopes) < 10)).any():
        factors = np.exp(1e-7 * np.array([1, -1]))[:, None, None] ** np.eye(count)
        with np.errstate(all="ignore"):
            logs = np.log(reproduction(model, (factors * model.vector).reshape(-1, count)).r0)
            slopes[steep] = ((logs[:count] - logs[count:]) / 2e-7)[steep]
    return {
        name: round(float(slope), 8) + 0.0
        for name, slope in zip(model.parameters, slopes, strict=True)
    }
