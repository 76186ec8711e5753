"""The reports of thresholds and bifurcations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from rubella.analysis.bifurcation.bifurcate import BifurcationPoint, Bifurcations
from rubella.analysis.bifurcation.hopf_cycles import SUBCRITICAL, SUPERCRITICAL
from rubella.analysis.threshold.threshold import Threshold
from rubella.base.messages import say, term
from rubella.report.document import Block, Code, Document, Picture, Section, Table
from rubella.report.documents.models import model_sections
from rubella.report.figures import branches
from rubella.report.numerals import numeral


def _threshold_findings(result: Threshold) -> Iterator[Block]:
    name, is_r0 = result.parameter, result.of == "r0"
    number, present = "R0" if is_r0 else say("the effective R"), result.model.values[name]
    if result.reason:
        yield result.reason
    elif result.reachable is False:
        yield say(
            "The threshold is out of reach: {name} would have to be {value:.10g}, and it is a share.",
            name=name,
            value=result.value,
        )
    elif is_r0:
        yield say("R0 is 1 at {name} = {value:.10g}.", name=name, value=result.value)
    else:
        yield say("The effective R is 1 at {name} = {value:.10g}.", name=name, value=result.value)
    if result.eliminates == "above" and result.reachable:
        yield say("Just above that value, {number} is below 1.", number=number)
    elif result.eliminates and result.reachable:
        yield say("Just below that value, {number} is below 1.", number=number)
    if (now := result.r0 if is_r0 else result.r_effective) is not None:
        yield say(
            "At present {name} = {value:g}, and {number} = {r0:.6g}.",
            name=name,
            value=present,
            number=number,
            r0=now,
        )


def of_threshold(result: Threshold) -> Document:
    name, edge = result.parameter, result.boundary
    lead = list(_threshold_findings(result))
    if edge:
        pairs = list(zip(edge.values, edge.thresholds, strict=True))[::10]
        caption = say(
            "The elimination boundary in {first} and {second}. Thin lines join equal R0.",
            first=name,
            second=edge.against,
        )
        lead += [
            Picture("boundary", caption, partial(branches.boundary, result=result), 4.0),
            Table(
                [Code(edge.against), say("{name} at which R0 is 1", name=name)],
                [[float(a), float(b)] for a, b in pairs],
            ),
        ]
    caption = (
        say("R0 against {name}.", name=name)
        if result.of == "r0"
        else say("The effective R against {name}.", name=name)
    )
    lead.append(Picture("threshold", caption, partial(branches.threshold, result=result), 3.0))
    return Document(
        title=result.model.name,
        subtitle=say("The threshold in {name}", name=name),
        lead=lead,
        sections=model_sections(result.model),
        warnings=result.warnings,
        tables={"threshold": lambda: result.table},
        inputs=result.model.paths,
    )


def _detail(point: BifurcationPoint) -> str:
    if point.direction and point.new_period is not None:
        text = {
            SUPERCRITICAL: say("supercritical: stable cycles of period {period:.5g} grow from it", period=point.new_period),
            SUBCRITICAL: say("subcritical: unstable cycles of period {period:.5g} grow from it", period=point.new_period),
        }  # fmt: skip
        return text[point.direction]
    if point.direction:
        return say(
            "{direction} (a = {a:.4g}, b = {b:.4g})",
            direction=term(point.direction),
            a=point.a,
            b=point.b,
        )
    if point.new_period is not None:
        return say("an oscillation of period {period:.5g} begins", period=point.new_period)
    return (
        say("on the orbit of {count} forcing periods", count=point.cycles)
        if (point.cycles or 0) > 1
        else ""
    )


def of_bifurcations(result: Bifurcations, show: Sequence[str] = ()) -> Document:
    name, (low, high) = result.parameter, result.range
    shown = branches.shown_compartment(result, show[0] if show else None)
    span = {"name": name, "low": low, "high": high}
    lead: list[Block] = [
        say("No bifurcation was found for {name} from {low:g} to {high:g}.", **span)
    ]
    if result.points:
        rows = [[term(p.kind), numeral(p.value, 9), _detail(p)] for p in result.points]
        caption = say("Bifurcations for {name} from {low:g} to {high:g}", **span)
        lead = [Table([say("Kind"), Code(name), ""], rows, caption)]
    caption = say(
        "{shown} against {name}. Stable branches are solid, and unstable ones dashed.",
        shown=shown,
        name=name,
    )
    lead.append(
        Picture(
            "bifurcation", caption, partial(branches.bifurcation, result=result, name=shown), 3.6
        )
    )
    if result.strobe:
        caption = say(
            "The orbit diagram: {shown} once in each forcing period, after the run has settled. "
            "Where both colours show, attractors coexist.",
            shown=shown,
        )
        lead.append(
            Picture(
                "orbit-diagram",
                caption,
                partial(branches.orbit_diagram, result=result, name=shown),
                3.6,
            )
        )
    states = [[Code(n), *(p.state[n] for p in result.points)] for n in result.compartments]
    at_points = Section(
        say("The state at each point"),
        [Table(["", *(numeral(p.value) for p in result.points)], states)],
    )
    return Document(
        title=result.model.name,
        subtitle=say("Bifurcations in {name}", name=name),
        lead=lead,
        sections=[*([at_points] if result.points else []), *model_sections(result.model)],
        warnings=result.warnings,
        tables={"branches": lambda: result.table},
        inputs=result.model.paths,
    )
