"""Options that several commands share, and reading their values."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import rubella
from rubella.base.errors import InputError, shorten

if TYPE_CHECKING:
    from rubella.base.arrays import Array
    from rubella.model.model import Model

ModelName = Annotated[
    str, Argument(metavar="MODEL", help="A catalogue name, model file or SBML file.")
]
Values = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Change a parameter or starting value. Repeats."),
]
Use = Annotated[str | None, Option(metavar="SET", help="Use one of the file's parameter sets.")]
Infected = Annotated[
    str | None, Option(metavar="A,B", help="The infected compartments, if not the file's.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and no summary.")]
Out = Annotated[
    str | None,
    Option(
        metavar="PATH",
        help="A folder or .html file for the report; or one part of it, as .csv, .parquet, "
        ".xlsx, .svg, .png, .pdf, .tex or .toml.",
    ),
]
Lang = Annotated[str, Option(metavar="en|id", help="The language: English or Indonesian.")]
Figures = Annotated[str, Option(metavar="svg|png|pdf", help="The format of a report's figures.")]
Until = Annotated[float | None, Option(metavar="T", help="The end of the run.")]
Population = Annotated[float | None, Option(metavar="N", help="People, for a model in fractions.")]
Seed = Annotated[int, Option(metavar="K", help="The seed of the random draws.")]
Threads = Annotated[int | None, Option(metavar="N", help="Threads to use.  [default: all cores]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


@contextmanager
def option(flag: str, text: str) -> Iterator[None]:
    """Give an error the option as its place."""
    try:
        yield
    except InputError as error:
        if error.file:
            raise
        raise InputError(error.cause, error.remedy, file=f"{flag} {shorten(text)}") from None


def names(*texts: str | None) -> list[str]:
    """Names given with commas between them, or one by one."""
    parts = (name.strip() for text in texts if text for name in re.split(r",(?![^\[]*\])", text))
    return list(filter(None, parts))


def number(text: str) -> float:
    from rubella.model.expression import parse_number

    return parse_number(text)


def assignment(text: str, example: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and name.strip() and value.strip()):
        raise InputError("a name and a value are needed", f"Write it as {example}.")
    return name.strip(), value.strip()


def span(text: str, example: str) -> tuple[str, tuple[float, float]]:
    """NAME=LOW:HIGH."""
    name, value = assignment(text, example)
    if value.count(":") != 1:
        raise InputError("the range is not understood", f"Write it as {example}.")
    low, high = map(number, value.split(":"))
    return name, (low, high)


def axis(text: str) -> tuple[str, Array]:
    """NAME=A:B:N, NAME=A:B:N:log or NAME=A,B,C."""
    import numpy as np

    from rubella.analysis.sweeps.sweep import check_sets

    name, value = assignment(text, "beta=1:5:50")
    if ":" not in value:
        return name, np.array([number(part) for part in value.split(",")])
    parts = value.removesuffix(":log").split(":")
    if len(parts) != 3 or (count := number(parts[2])) < 1 or count != int(count):
        raise InputError(
            "the grid is not understood",
            "Write the first value, the last and how many: beta=1:5:50.",
        )
    check_sets(int(count))
    first, last = number(parts[0]), number(parts[1])
    if value.endswith(":log") and min(first, last) <= 0:
        raise InputError("a logarithmic grid must stay above zero")
    values = (np.geomspace if value.endswith(":log") else np.linspace)(first, last, int(count))
    return name, np.array([float(f"{v:.15g}") for v in values])


def chosen_model(
    name: str, values: list[str] | None, use: str | None, infected: str | None
) -> Model:
    model = rubella.load(name)
    if infected is not None:
        with option("--infected", infected):
            model = rubella.load(model, infected=names(infected))
    if use is not None:
        with option("--use", use):
            model = model.with_set(use)
    changes = {}
    for text in values or []:
        with option("--set", text):
            given, value = assignment(text, "beta=0.5")
            changes[name := model.settable(given)] = number(value)
            model.bounds(name).check(name, changes[name])
    return model.with_values(changes) if changes else model
