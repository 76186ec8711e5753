"""The report of a model's analysis."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from rubella.analysis.algebra import LARGE
from rubella.analysis.analyze import Analysis
from rubella.analysis.cycles import attractors
from rubella.analysis.cycles.orbits import Orbit
from rubella.analysis.cycles.seasons import Seasons
from rubella.analysis.equilibria.stability import DISEASE_FREE, ENDEMIC, Equilibrium
from rubella.analysis.structure.long_run import long_run
from rubella.base.messages import listed, say, term
from rubella.model.printing import name_to_latex, to_text
from rubella.report.document import (
    Block,
    Code,
    Document,
    Formulas,
    Picture,
    Section,
    Table,
    stability_word,
)
from rubella.report.documents.conditions import global_blocks, proved_findings, routh_hurwitz
from rubella.report.documents.models import model_sections, run_picture
from rubella.report.figures import series, stability
from rubella.report.numerals import Numeral, numeral


def of_analysis(analysis: Analysis) -> Document:
    model, run = analysis.model, analysis.simulation
    sections = [
        *model_sections(model),
        Section(say("Reproduction number"), list(_reproduction(analysis)), "r0"),
        Section(say("Equilibria and stability"), list(_equilibria(analysis)), "equilibria"),
    ]
    sections.append(
        Section(say("Global stability"), list(global_blocks(analysis.global_stability)), "global")
    )
    if analysis.seasons:
        title = say("Repeating events") if _has_pulses(analysis) else say("Seasons")
        sections.append(Section(title, season_blocks(analysis), "seasons"))
    if analysis.cycle:
        sections.append(
            Section(say("The cycle"), _orbit(analysis.cycle, say("At the peak")), "cycle")
        )
    if run and 1 < len(model.compartments) <= LARGE:
        caption = say(
            "Runs projected on two compartments. Filled marks are stable equilibria, and open marks are not."
        )
        plane = Picture("phase-plane", caption, partial(series.phase_plane, analysis=analysis))
        sections.append(Section(say("Phase plane"), [plane], "phase-plane"))
    return Document(
        title=model.name,
        subtitle=model.source,
        lead=[*findings(analysis), *([run_picture(run)] if run else [])],
        sections=sections,
        warnings=analysis.warnings,
        tables={"run": lambda: run.table} if run else {},
        inputs=model.paths,
    )


def _has_pulses(analysis: Analysis) -> bool:
    return bool(long_run(analysis.model).model.pulses)


def _cycle_finding(analysis: Analysis, cycle: Orbit) -> str:
    name = series.plane_axes(analysis.model)[1]
    name = name if name in cycle.state else next(iter(cycle.state))
    return say(
        "The run settles on a stable cycle of period {period}, in which {name} goes from {low} to {high}.",
        period=numeral(cycle.period),
        name=name,
        low=numeral(cycle.lowest[name], 5),
        high=numeral(cycle.highest[name], 5),
    )


def findings(analysis: Analysis) -> Iterator[Block]:
    r0, forced = analysis.r0, long_run(analysis.model).period is not None
    if r0 is None:
        yield say("R0 is not defined for this model.")
    elif abs(r0 - 1) < 1e-6:
        yield say("R0 = {r0:.6g}: the model is at its threshold.", r0=r0)
    elif r0 > 1:
        yield say("R0 = {r0:.6g}, above 1: a few cases can start an epidemic.", r0=r0)
    else:
        yield say("R0 = {r0:.6g}, below 1: a few cases die out.", r0=r0)
    if analysis.r0_averaged is not None and _has_pulses(analysis):
        yield say(
            "That is the periodic R0, with the repeating events. If they were spread evenly over time, R0 would be {r0:.6g}.",
            r0=analysis.r0_averaged,
        )
    elif analysis.r0_averaged is not None:
        yield say(
            "That is the periodic R0. With the seasons averaged, R0 would be {r0:.6g}.",
            r0=analysis.r0_averaged,
        )
    if r0 and (effective := analysis.r_effective) is not None and abs(effective / r0 - 1) > 0.05:
        yield say("At the starting values, the effective R is {r:.5g}.", r=effective)
    if analysis.seasons:
        yield from _season_findings(analysis.seasons, analysis.model.time_unit)
    if outbreak := analysis.outbreak:
        if outbreak.peak_time is not None:
            yield say(
                "The infected peak at {peak}, at t = {time:.5g}.",
                peak=numeral(outbreak.peak, 5),
                time=outbreak.peak_time,
            )
        if outbreak.final_size is not None:
            yield say(
                "By the end, infections amount to {share:.3%} of the population.",
                share=outbreak.final_size,
            )
    if not forced:
        yield _endemic_finding(analysis)
    if analysis.cycle:
        yield _cycle_finding(analysis, analysis.cycle)
    yield from proved_findings(analysis.global_stability)
    if analysis.equilibria:
        yield _state_table(analysis, forced)


def _endemic_finding(analysis: Analysis) -> str:
    endemic = [point for point in analysis.equilibria if point.kind == ENDEMIC]
    if len(endemic) > 1:
        stable = sum(bool(point.stable) for point in endemic)
        return say(
            "There are {count} endemic states, of which {stable} stable.",
            count=len(endemic),
            stable=stable,
        )
    if not endemic:
        return (
            say("There is no endemic state.")
            if analysis.equilibria_complete
            else say("No endemic state was found.")
        )
    if endemic[0].stable is None:
        return say("The stability of the endemic state is undecided.")
    if endemic[0].stable:
        return say("The endemic state is stable: near it, infection persists at a steady level.")
    return say("The endemic state is unstable: runs move away from it, perhaps into cycles.")


def _season_findings(seasons: Seasons, unit: str) -> Iterator[str]:
    if seasons.attractor == attractors.PERIODIC and seasons.orbit:
        length = f" ({unit})" if unit else ""
        yield say(
            "The run settles on an orbit with period {period:g}{unit}.",
            period=seasons.orbit.period,
            unit=say(" ({unit})", unit=term(unit)) if length else "",
        )
    else:
        yield {
            attractors.CHAOTIC: say(
                "The run is chaotic: it never repeats, and small differences grow."
            ),
            attractors.QUASI_PERIODIC: say(
                "The run is quasi-periodic: it has a second rhythm beside the seasons."
            ),
            attractors.DIES_OUT: say("The infection dies out."),
        }.get(seasons.attractor, say("The run is too short to tell what it settles on."))
    if not seasons.lyapunov_error:
        yield say(
            "From the orbit's multipliers, the largest Lyapunov exponent is {value}.",
            value=numeral(seasons.lyapunov, 3),
        )
        return
    yield say(
        "The largest Lyapunov exponent is {value} ± {error}.",
        value=numeral(seasons.lyapunov, 3),
        error=numeral(seasons.lyapunov_error, 1),
    )


def _state_table(analysis: Analysis, forced: bool) -> Table:
    points = analysis.equilibria
    rows = [
        [Code(name), *(point.state.get(name) for point in points)]
        for name in analysis.model.compartments
    ]
    if len(rows) > series.MOST_LINES and (groups := series.compartment_groups(analysis.model)):
        rows = [
            [
                Code(stem),
                *(sum(point.state.get(name, np.nan) for name in names) for point in points),
            ]
            for stem, names in groups.items()
        ]
    header = [
        say("{kind}, {verdict}", kind=term(p.kind), verdict=stability_word(p.stable))
        for p in points
    ]
    caption = say("Equilibria with the seasons averaged") if forced else say("Equilibria")
    if _has_pulses(analysis):
        caption = say("Equilibria with the repeating events spread evenly")
    return Table(["", *header], rows, caption)


def _reproduction(analysis: Analysis) -> Iterator[Block]:
    if analysis.r0 is None:
        yield say("R0 is not defined for this model.")
        return
    taken = [f"{flow.arrow} ({to_text(flow.rate)})" for flow in analysis.new_infections]
    yield say(
        "R0 is the spectral radius of the next-generation matrix at the disease-free state "
        "(van den Driessche and Watmough, 2002). Taken as new infections: {flows}.",
        flows=listed(taken) if 0 < len(taken) <= 6 else say("see the table of flows"),
    )
    if analysis.r0_averaged is not None:
        yield say(
            "Under seasons or repeating events, R0 is the number by which new infections must be divided for the "
            "infected to neither grow nor fall over a period (Bacaër and Guernaoui, 2006; Wang and "
            "Zhao, 2008). The formula is that of the averaged R0."
        )
    if analysis.r0_formula is not None:
        left = "R_0" if analysis.r0_averaged is None else r"\bar{R}_0"
        yield Formulas([(left, analysis.r0_formula)])
    values = [("R0", analysis.r0), (say("averaged R0"), analysis.r0_averaged)]
    yield Table([], [[name, numeral(value, 10)] for name, value in values if value is not None])
    if shown := stability.largest_elasticities(analysis.elasticities):
        draw = partial(stability.elasticities, values=shown)
        yield Picture("elasticities", say("The elasticity of R0."), draw, 0.8 + 0.24 * len(shown))
        rows = [[Code(name), value] for name, value in analysis.elasticities.items()]
        yield Table([say("Parameter"), say("Elasticity")], rows)


def _equilibria(analysis: Analysis) -> Iterator[Block]:
    if long_run(analysis.model).period is not None:
        yield say(
            "A model with seasons or repeating events has no steady state. These are the equilibria with both averaged over time, and R0 in their formulas is the averaged one."
        )
    if analysis.equilibria_complete:
        yield say("Exact arithmetic shows that there is no other endemic state.")
    if not analysis.equilibria:
        yield say("No equilibrium was found.")
    for point in analysis.equilibria:
        yield from _equilibrium(point)
    if any(point.eigenvalues for point in analysis.equilibria):
        caption = say(
            "Eigenvalues of the Jacobian. An equilibrium is stable when all lie left of the line. "
            "A zero that belongs to a conserved total or a counter does not count."
        )
        draw = partial(stability.eigenvalues, equilibria=analysis.equilibria)
        yield Picture("eigenvalues", caption, draw, 2.8)


def _equilibrium(point: Equilibrium) -> Iterator[Block]:
    facts = {"verdict": stability_word(point.stable), "residual": point.residual}
    if point.kind == DISEASE_FREE:
        yield say(
            "The disease-free state is {verdict} (relative residual {residual:.1g}).", **facts
        )
    else:
        yield say("This endemic state is {verdict} (relative residual {residual:.1g}).", **facts)
    if lines := [
        (name_to_latex(name + "*" * (name in point.state)), formula)
        for name, formula in point.formulas.items()
        if formula != 0
    ]:
        yield Formulas(lines)
    if shorter := [(n, f) for n, f in point.formulas_in_r0.items() if f != point.formulas[n]]:
        yield say("In terms of R0:")
        yield Formulas([(name_to_latex(n + "*" * (n in point.state)), f) for n, f in shorter])
    if helpers := [name for name in point.formulas if name not in point.state]:
        yield say("{names} only shorten these formulas.", names=listed(helpers))
    rows = [[Code(name), numeral(value, 10)] for name, value in point.state.items()]
    yield Table([say("Compartment"), say("Value")], rows)
    if point.eigenvalues:
        values = Numeral("; ".join(numeral(value, 10) for value in point.eigenvalues))
        yield say("Eigenvalues: {values}.", values=values)
    yield from routh_hurwitz(point)


def season_picture(analysis: Analysis) -> Picture:
    caption = say(
        "The run once it has settled; its state once in each forcing period, as dots on its path; "
        "and the orbit's multipliers, which lie inside the circle if it is stable."
    )
    return Picture("seasons", caption, partial(stability.seasons, analysis=analysis), 2.6)


def season_blocks(analysis: Analysis) -> list[Block]:
    seasons = analysis.seasons
    assert seasons is not None
    blocks: list[Block] = [
        *_season_findings(seasons, analysis.model.time_unit),
        season_picture(analysis),
    ]
    for orbit in dict.fromkeys(filter(None, (seasons.orbit, seasons.annual_orbit))):
        blocks += _orbit(orbit, say("At whole periods"))
    return blocks


def _orbit(orbit: Orbit, moment: str) -> list[Block]:
    header = [
        say("Compartment"),
        moment,
        say("Mean"),
        say("Lowest"),
        say("Highest"),
    ]
    rows = [
        [Code(name), numeral(value, 10), orbit.mean[name], orbit.lowest[name], orbit.highest[name]]
        for name, value in orbit.state.items()
    ]
    caption = say(
        "The orbit of period {period:g}: {verdict}",
        period=orbit.period,
        verdict=stability_word(orbit.stable),
    )
    multipliers = [[numeral(value, 8), abs(value)] for value in orbit.multipliers]
    return [
        Table(header, rows, caption),
        Table([say("Floquet multipliers"), say("Modulus")], multipliers),
    ]
