"""The tab that explores a model."""

from __future__ import annotations

import math
import re
import shlex
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import rubella
from rubella.analysis.structure.long_run import long_run
from rubella.base.errors import InputError, shorten
from rubella.base.messages import say
from rubella.base.results import Progress
from rubella.model.expression import parse_number
from rubella.model.model import Model, Parameter
from rubella.model.writer import write_model
from rubella.report.document import Block, Document, Notice, Picture
from rubella.report.documents import describe
from rubella.report.documents.models import run_picture
from rubella.web.screen import Part, Screen, State, Update, number, template

FIRST_MODEL = "seir-ir"


@lru_cache(maxsize=32)
def parsed(text: str) -> Model:
    return rubella.loads(text)


def model_of(state: State) -> Model:
    """The last text that could be read, with the page's values."""
    model = parsed(str(state.get("good") or rubella.models()[FIRST_MODEL].text))
    if state.get("infected"):
        model = rubella.load(model, infected=str(state["infected"]).replace(",", " ").split())
    values = state.get("values") or {}
    return model.with_values(
        {name: value for name in values if (value := number(values, name)) is not None}
    )


def slider(parameter: Parameter) -> dict[str, float]:
    """Round ends around the file's value, within its limits."""
    reach = 3 * abs(parameter.value) or 1.0
    power = 10.0 ** math.floor(math.log10(reach))
    reach = float(f"{next(n for n in (1, 2, 5, 10) if n * power >= 0.66 * reach) * power:.3g}")
    high = parameter.max if math.isfinite(parameter.max) else max(reach, 2 * parameter.min)
    low = parameter.min if math.isfinite(parameter.min) else -reach if parameter.value < 0 else 0.0
    return {"min": low, "max": high, "step": float(f"{(high - low) / 500:.3g}") or 1.0}


def _still_meant(state: State, new: Model) -> dict[str, Any]:
    """The page's values, except where the new text gives its own."""
    old = parsed(str(state["good"])) if state.get("good") else new
    before, after = ({**model.values, **model.initial} for model in (old, new))
    return {
        n: v
        for n, v in (state.get("values") or {}).items()
        if n in after and after[n] == before.get(n)
    }


def _pin_applies(state: State, new: Model) -> bool:
    """It does while the text is the same model with changes."""
    old = model_of(state["pinned"]) if state.get("pinned") else new
    return (old.name, old.time_unit) == (new.name, new.time_unit) and (
        2 * len(set(old.compartments) & set(new.compartments)) > len(old.compartments)
    )


class Explore:
    def __init__(self) -> None:
        self.form_for: Any = None

    def update(self, state: State, screen: Screen, progress: Progress) -> Iterator[Update]:
        catalogue, failure = rubella.models(), None
        if state.get("choose") in catalogue or "text" not in state:
            name = state.get("choose") or FIRST_MODEL
            fresh: dict[str, Any] = {
                "name": name,
                "choose": "",
                "text": catalogue[name].text,
                "values": {},
                "until": "",
                "infected": "",
                "pinned": None,
            }
            state = {**state, **fresh}
            yield {"state": fresh}
        try:
            parsed(text := str(state["text"]))
        except InputError as error:
            failure = error
        else:
            if text != state.get("good"):
                changed: Update = {"good": text, "values": _still_meant(state, parsed(text))}
                changed |= {} if _pin_applies(state, parsed(text)) else {"pinned": None}
                state = {**state, **changed}
                yield {"state": changed}
        yield {
            "explore-text-error": template("text-error.html", error=str(failure or "")),
            "marked": failure and failure.line,
        }
        plain = parsed(str(state.get("good") or catalogue[FIRST_MODEL].text))
        if (signature := (plain, state.get("rebuild"), not state.get("pinned"))) != self.form_for:
            sliders = {name: slider(p) for name, p in plain.parameters.items()}
            yield {
                "explore-form": template(
                    "explore-form.html",
                    model=plain,
                    sliders=sliders,
                    state=state,
                    catalogue=catalogue,
                )
            }
            self.form_for = signature
        yield from _results(model_of(state), state, screen, progress)


def _results(model: Model, state: State, screen: Screen, progress: Progress) -> Iterator[Update]:
    view, until = state.get("view", "run"), number(state, "until")
    model = replace(model, until=until or model.until)
    if view == "run":
        run = rubella.simulate(model, until=until)
        pinned = state.get("pinned") and rubella.simulate(
            model_of(state["pinned"]), until=float(run.table["t"].iloc[-1])
        )
        picture = run_picture(run, pinned or None)  # type: ignore[arg-type]
        yield {"explore-view": screen.blocks([picture], "model"), "explore-options": ""}
    if view == "control":
        yield from _controlled(model, state, screen, progress)
        return
    if not model.infected:
        notice = Notice(say("Name the infected compartments, to see R0 and the equilibria."))
        document = describe(rubella.simulate(model))
        yield {
            "explore-findings": screen.blocks([notice], "model"),
            "explore-downloads": _downloads(screen, model, document, "simulate model.toml"),
        }
        if view in ("run", "equations"):
            yield (
                {"explore-view": screen.blocks(_sections(document, "model"), "model")}
                if view != "run"
                else {}
            )
            return
    else:
        # Only a model with no stable state is searched for a cycle, so that sliders stay quick.
        quick = rubella.analyze(model, budget=0, periods=0)
        if long_run(model).period is None and not any(point.stable for point in quick.equilibria):
            quick = rubella.analyze(model, budget=0)
        document = describe(quick)
        yield {
            "explore-findings": screen.blocks(
                [*_words(document), *map(Notice, document.warnings)], "model"
            )
        }
    if view in ("bifurcation", "threshold"):
        yield from _varied(model, view, state, screen, progress)
        return
    if view == "seasons" and long_run(model).period is None:
        blocks: list[Block] = [
            say(
                "This model has no seasons. Try seir-ir-seasonal, or give a rate that varies with t, and a period."
            )
        ]
    elif view == "seasons":
        found = describe(rubella.analyze(model, budget=0))
        blocks = [
            *_sections(found, "seasons"),
            *(Notice(w) for w in found.warnings if w not in document.warnings),
        ]
    elif view == "equations":
        blocks = _sections(
            describe(rubella.analyze(model, periods=0)), "model", "r0", "equilibria", "global"
        )
    else:
        blocks = _sections(document, "phase-plane")
    shown = (
        {}
        if view == "run"
        else {"explore-view": screen.blocks(blocks, "model"), "explore-options": ""}
    )
    yield shown | {
        "explore-downloads": _downloads(
            screen, model, document, "analyze model.toml", lambda: describe(rubella.analyze(model))
        )
    }


def _varied(
    model: Model, view: str, state: State, screen: Screen, progress: Progress
) -> Iterator[Update]:
    if not (names := list(model.parameters)):
        raise InputError("the model has no parameter to vary")
    options = state.get(view) or {}
    shares = [
        n
        for n, p in model.parameters.items()
        if (p.min, p.max) == (0, 1) and "amplitude" not in p.about
    ]
    rates = [n for n in names if n.startswith(("beta", "β", "b"))]
    usual = (shares if view == "threshold" else []) + rates + names
    name = options["parameter"] if options.get("parameter") in names else usual[0]
    against = options.get("against", shares[1] if len(shares) > 1 and name == shares[0] else "")
    against = against if against in names and against != name else ""
    ends = slider(model.parameters[name])
    chosen = {
        "view": view,
        "names": names,
        "name": name,
        "against": against,
        "ends": ends,
        "options": options,
    }
    yield {"explore-options": template("explore-options.html", **chosen)}
    low, high = number(options, "low"), number(options, "high")
    if view == "threshold":
        result: Any = rubella.threshold(
            model, name, low=low, high=high, against=against or None, progress=progress
        )
        flags = {"--from": low, "--to": high, "--against": against or None}
    else:
        low, high = ends["min"] if low is None else low, ends["max"] if high is None else high
        result, flags = (
            rubella.bifurcate(model, name, low, high, progress=progress),
            {"--from": low, "--to": high},
        )
    document = describe(result)
    command = f"{'threshold' if view == 'threshold' else 'bifurcate'} model.toml {name}" + "".join(
        f" {k} {v}" for k, v in flags.items() if v is not None
    )
    yield {
        "explore-view": screen.blocks([*document.lead, *map(Notice, document.warnings)], "model"),
        "explore-downloads": _downloads(screen, model, document, command),
    }


def _controlled(model: Model, state: State, screen: Screen, progress: Progress) -> Iterator[Update]:
    options = state.get("control") or {}
    vary, cost = (str(options.get(key, "")).strip() for key in ("vary", "minimize"))
    form = {"explore-options": template("control-options.html", vary=vary, cost=cost)}
    if not (vary and cost):
        hint = say(
            "Name the controls with their bounds, and the cost to make least. For rubella-control, try u=0:0.02; v=0:0.2 and burden."
        )
        yield form | {"explore-view": screen.blocks([hint], "model")}
        return
    yield form | {"explore-findings": ""}
    bounds = {}
    for text in filter(str.strip, vary.split(";")):
        if not (match := re.fullmatch(r"([^=]+)=([^:]+):([^:]+)", text)):
            raise InputError(
                f"'{shorten(text)}' is not understood", "Write each control as u=0:0.1."
            )
        bounds[match[1].strip()] = parse_number(match[2]), parse_number(match[3])
    document = describe(rubella.control(model, bounds, cost, progress=progress))
    flags = [
        word for name, (low, high) in bounds.items() for word in ("--vary", f"{name}={low}:{high}")
    ]
    blocks = [
        *document.lead,
        *map(Notice, document.warnings),
        *_sections(document, "conditions", "method"),
    ]
    yield {
        "explore-view": screen.blocks(blocks, "model"),
        "explore-downloads": _downloads(
            screen,
            model,
            document,
            shlex.join(["control", "model.toml", *flags, "--minimize", cost]),
        ),
    }


def _words(document: Document) -> list[Block]:
    return [block for block in document.lead if not isinstance(block, Picture)]


def _sections(document: Document, *names: str) -> list[Block]:
    return [
        block for section in document.sections if section.name in names for block in section.blocks
    ]


def _downloads(
    screen: Screen, model: Model, document: Document, command: str, whole: Any = None
) -> Part:
    document = replace(document, texts={"model.toml": write_model(model)})
    return screen.downloads("model", document, whole, f"rubella {command}")
