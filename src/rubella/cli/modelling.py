"""The modeller's commands."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import rubella
from rubella.base.errors import InputError, shorten, suggest
from rubella.cli import options as o
from rubella.cli.output import Output, print_json, print_table, progress_bar

app = typer.Typer()

Parameter = Annotated[str, Argument(metavar="PARAM", help="The parameter to vary.")]
Measures = Annotated[
    list[str],
    Option(
        "--measure",
        metavar="M",
        help="r0, period, lyapunov, final:X, mean:X, min:X or max:X. Repeats.",
    ),
]
After = Annotated[float, Option(metavar="T", help="Take means and extremes from this time on.")]
Show = Annotated[
    str | None, Option(metavar="X,Y", help="The compartments or named formulas to draw.")
]


def _named(model: str, what: str) -> str:
    return f"{Path(model).stem}-{what}"


@app.command()
def models(
    name: Annotated[str | None, Argument(help="A model whose file to print.")] = None,
    as_json: o.Json = False,
) -> None:
    """List the catalogue, or print one model's file to copy."""
    catalogue = rubella.models()
    if name is not None and name not in catalogue:
        raise InputError(f"no model is named '{shorten(name)}'", suggest(name, catalogue))
    if as_json and name:
        print_json({"name": name, **vars(catalogue[name]), "warnings": []})
    elif as_json:
        entries = [{"name": n, "title": e.title, "about": e.about} for n, e in catalogue.items()]
        print_json({"models": entries, "warnings": []})
    elif name:
        typer.echo(catalogue[name].text.encode(), nl=False)
    else:
        from rubella.report.document import Table
        from rubella.report.language import Language

        print_table(
            Table(["Name", "About"], [[n, e.about] for n, e in catalogue.items()]), Language()
        )


@app.command()
def analyze(
    model: o.ModelName,
    values: o.Values = None,
    use: o.Use = None,
    infected: o.Infected = None,
    until: o.Until = None,
    budget: Annotated[float, Option(metavar="SECONDS", help="Time for symbolic work.")] = 12,
    periods: Annotated[int, Option(metavar="N", help="Forcing periods in which to settle.")] = 2000,
    as_json: o.Json = False,
    out: o.Out = None,
    lang: o.Lang = "en",
    figures: o.Figures = "svg",
) -> None:
    """Find R0, the equilibria and their stability, and write a report."""
    output, chosen = (
        Output(as_json, out, lang, figures),
        o.chosen_model(model, values, use, infected),
    )
    output.show(
        rubella.analyze(chosen, until=until, budget=budget, periods=periods),
        _named(model, "analysis"),
    )


@app.command()
def simulate(
    model: o.ModelName,
    until: o.Until = None,
    step: Annotated[float | None, Option(metavar="DT", help="The time between rows.")] = None,
    values: o.Values = None,
    use: o.Use = None,
    infected: o.Infected = None,
    tolerance: Annotated[float, Option(help="The relative error of a step.")] = 1e-10,
    stochastic: Annotated[
        bool, Option("--stochastic", help="Run in whole people, at random.")
    ] = False,
    runs: Annotated[
        int | None, Option(metavar="N", help="Stochastic runs.  [default: 100]")
    ] = None,
    seed: o.Seed = 0,
    population: o.Population = None,
    method: Annotated[
        str | None, Option(metavar="exact|tau-leaping", help="[default: by size]")
    ] = None,
    threads: o.Threads = None,
    scheduler: o.Scheduler = None,
    show: Show = None,
    as_json: o.Json = False,
    out: o.Out = None,
    lang: o.Lang = "en",
    figures: o.Figures = "svg",
) -> None:
    """Run a model through time, by its equations or at random."""
    output, chosen = (
        Output(as_json, out, lang, figures),
        o.chosen_model(model, values, use, infected),
    )
    shown = [chosen.output(name) for name in o.names(show)]
    table = output.table_path(_named(model, "runs" if stochastic else "run"))
    with progress_bar("Running") as progress:
        result = rubella.simulate(
            chosen,
            until=until,
            step=step,
            tolerance=tolerance,
            stochastic=stochastic,
            runs=runs,
            seed=seed,
            population=population,
            method=method,
            show=shown,
            out=table,
            threads=threads,
            scheduler=scheduler,
            progress=progress,
        )
    output.show(result, None, written=table, show=shown)


@app.command()
def check(
    model: o.ModelName,
    values: o.Values = None,
    use: o.Use = None,
    infected: o.Infected = None,
    as_json: o.Json = False,
    out: o.Out = None,
    lang: o.Lang = "en",
) -> None:
    """Test the claims in a model's file. Exits with 1 if one fails."""
    output = Output(as_json, out, lang)
    result = rubella.check(o.chosen_model(model, values, use, infected))
    output.show(result, None)
    raise typer.Exit(int(not result.holds))


@app.command()
def reproduce(
    models: Annotated[
        list[str] | None, Argument(help="Models, if not the whole catalogue.")
    ] = None,
    as_json: o.Json = False,
    out: o.Out = None,
    lang: o.Lang = "en",
    figures: o.Figures = "svg",
) -> None:
    """Redraw the papers' figures and test their claims."""
    output = Output(as_json, out, lang, figures)
    with progress_bar("Reproducing") as progress:
        result = rubella.reproduce(models or (), progress=progress)
    output.show(result, "papers")


@app.command()
def threshold(
    model: o.ModelName,
    parameter: Parameter,
    low: Annotated[float | None, Option("--from", metavar="A", help="The lowest value.")] = None,
    high: Annotated[float | None, Option("--to", metavar="B", help="The highest value.")] = None,
    against: Annotated[
        str | None, Option(metavar="NAME[=A:B]", help="Draw the boundary against this parameter.")
    ] = None,
    values: o.Values = None,
    use: o.Use = None,
    infected: o.Infected = None,
    as_json: o.Json = False,
    out: o.Out = None,
    lang: o.Lang = "en",
    figures: o.Figures = "svg",
) -> None:
    """Find the value of a parameter at which R0 is 1."""
    output, chosen = (
        Output(as_json, out, lang, figures),
        o.chosen_model(model, values, use, infected),
    )
    ends = None
    if against and "=" in against:
        with o.option("--against", against):
            against, ends = o.span(against, "q=0.5:1")
    with progress_bar("Searching") as progress:
        result = rubella.threshold(
            chosen,
            parameter,
            low=low,
            high=high,
            against=against,
            against_range=ends,
            progress=progress,
        )
    output.show(result, _named(model, f"threshold-{parameter}"))


@app.command()
def bifurcate(
    model: o.ModelName,
    parameter: Parameter,
    low: Annotated[float, Option("--from", metavar="A", help="The lowest value.")],
    high: Annotated[float, Option("--to", metavar="B", help="The highest value.")],
    show: Annotated[
        str | None, Option(metavar="X", help="The compartment or formula to draw.")
    ] = None,
    budget: Annotated[float, Option(metavar="SECONDS", help="The time for the search.")] = 20.0,
    values: o.Values = None,
    use: o.Use = None,
    infected: o.Infected = None,
    as_json: o.Json = False,
    out: o.Out = None,
    lang: o.Lang = "en",
    figures: o.Figures = "svg",
) -> None:
    """Follow equilibria or forced orbits through a parameter, and name the bifurcations."""
    output, chosen = (
        Output(as_json, out, lang, figures),
        o.chosen_model(model, values, use, infected),
    )
    shown = [chosen.output(name) for name in o.names(show)]
    with progress_bar("Following branches") as progress:
        drawn = bool(out) or not as_json
        result = rubella.bifurcate(
            chosen, parameter, low, high, orbit_diagram=drawn, budget=budget, progress=progress
        )
    output.show(result, _named(model, f"bifurcations-{parameter}"), show=shown)


@app.command()
def control(
    model: o.ModelName,
    vary: Annotated[
        list[str], Option(metavar="NAME=LOW:HIGH", help="A parameter that is a control. Repeats.")
    ],
    minimize: Annotated[str, Option(metavar="FORMULA", help="The cost in each unit of time.")],
    until: o.Until = None,
    budget: Annotated[float, Option(metavar="SECONDS", help="The time for the search.")] = 60.0,
    values: o.Values = None,
    use: o.Use = None,
    as_json: o.Json = False,
    out: o.Out = None,
    lang: o.Lang = "en",
    figures: o.Figures = "svg",
) -> None:
    """Find the controls, varying in time, that make a cost least."""
    output, chosen = Output(as_json, out, lang, figures), o.chosen_model(model, values, use, None)
    bounds = dict[str, tuple[float, float]]()
    for text in vary:
        with o.option("--vary", text):
            name, ends = o.span(text, "u=0:0.1")
            if bounds.setdefault(chosen.parameter(name), ends) != ends:
                raise InputError(f"'{name}' is given twice")
    with progress_bar("Searching") as progress:
        result = rubella.control(
            chosen, bounds, minimize, until=until, budget=budget, progress=progress
        )
    output.show(result, _named(model, "control"))


def _varied(texts: list[str], read: Any) -> dict[str, Any]:
    varied = {}
    for text in texts:
        with o.option("--vary", text):
            name, values = read(text)
            if name in varied:
                raise InputError(f"'{shorten(name)}' is varied twice")
        varied[name] = values
    return varied


@app.command()
def sweep(
    model: o.ModelName,
    vary: Annotated[
        list[str],
        Option(
            metavar="NAME=A:B:N",
            help="N values from A to B; add :log, or list them as A,B,C. Repeats.",
        ),
    ],
    measures: Measures,
    until: o.Until = None,
    after: After = 0.0,
    tolerance: Annotated[float, Option(help="The relative error of a step.")] = 1e-8,
    values: o.Values = None,
    use: o.Use = None,
    infected: o.Infected = None,
    threads: o.Threads = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
    out: o.Out = None,
    lang: o.Lang = "en",
    figures: o.Figures = "svg",
) -> None:
    """Measure a model over a grid of parameter values. An interrupted sweep resumes."""
    output, chosen = (
        Output(as_json, out, lang, figures),
        o.chosen_model(model, values, use, infected),
    )
    axes, table = _varied(vary, o.axis), output.table_path(_named(model, "sweep"))
    with progress_bar("Sweeping") as progress:
        result = rubella.sweep(
            chosen,
            axes,
            o.names(*measures),
            until=until,
            after=after,
            tolerance=tolerance,
            out=table,
            threads=threads,
            scheduler=scheduler,
            progress=progress,
        )
    output.show(result, None, written=table)


@app.command()
def sensitivity(
    model: o.ModelName,
    vary: Annotated[list[str], Option(metavar="NAME=A:B", help="A parameter's range. Repeats.")],
    measures: Measures,
    samples: Annotated[int, Option(metavar="N", help="Rounded up to a power of two.")] = 1024,
    seed: o.Seed = 0,
    until: o.Until = None,
    after: After = 0.0,
    values: o.Values = None,
    use: o.Use = None,
    infected: o.Infected = None,
    threads: o.Threads = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
    out: o.Out = None,
    lang: o.Lang = "en",
    figures: o.Figures = "svg",
) -> None:
    """Rank the parameters that drive a measure: rank correlations and Sobol indices."""
    output, chosen = (
        Output(as_json, out, lang, figures),
        o.chosen_model(model, values, use, infected),
    )
    ranges = _varied(vary, lambda text: o.span(text, "beta=1:5"))
    with progress_bar("Sampling") as progress:
        result = rubella.sensitivity(
            chosen,
            ranges,
            o.names(*measures),
            samples=samples,
            seed=seed,
            until=until,
            after=after,
            threads=threads,
            scheduler=scheduler,
            progress=progress,
        )
    output.show(result, _named(model, "sensitivity"))


@app.command()
def export(
    model: o.ModelName,
    out: Annotated[
        str, Option(metavar="FILE", help="LaTeX (.tex), SBML (.xml) or a model file (.toml).")
    ],
    values: o.Values = None,
    use: o.Use = None,
    infected: o.Infected = None,
    as_json: o.Json = False,
    lang: o.Lang = "en",
) -> None:
    """Write a model and its results as LaTeX, or the model as SBML."""
    path = rubella.export(o.chosen_model(model, values, use, infected), out, lang=lang)
    if as_json:
        print_json({"out": str(path), "warnings": []})
    else:
        from rubella.report.language import Language

        print(Language(lang).say("Saved {path}", path=path))
