"""The command line. Each command parses its options, calls one public function and shows the result.

Nothing scientific is imported until a command runs, so that help is instant.
"""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated

import typer

import rubella
from rubella.base.errors import InputError, RubellaError
from rubella.cli import data, fitting, modelling, output, planning

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.add_typer(modelling.app)
app.add_typer(planning.app)
app.add_typer(fitting.app, name="fit")
app.add_typer(data.app, name="data")


@app.command()
def serve(
    port: Annotated[
        int | None, typer.Option(metavar="P", help="[default: 8765, or the next free one]")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in the browser.")] = True,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="The address to listen on.")
    ] = "127.0.0.1",
) -> None:
    """Open the local web page."""
    rubella.serve(port=port, browser=browser, host=host)


def _print_version(asked: bool) -> None:
    if asked:
        print("rubella", rubella.__version__)
        raise typer.Exit


@app.callback()
def _rubella(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Analyse compartment models, and plan rubella vaccination for a country.

    Start with `rubella analyze seir-ir` or `rubella plan Indonesia`.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    # The matrices are small, and the cores are wanted for runs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # SymPy makes millions of small objects, and searching them for cycles costs a fifth of a run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # an old Windows console cannot show every character
            stream.reconfigure(errors="replace")
    words = sys.argv[1:] if arguments is None else arguments
    code = _language_in(words)
    try:
        # Arguments that are left to the parser have their wildcards expanded on Windows.
        takes_files = words and words[0] in ("plan", "optimize")
        spelt = planning.with_flag_for_each_file(words) if takes_files else words
        with output.telling_of_moves(code):
            app(arguments if list(spelt) == list(words) else spelt, prog_name="rubella")
    except RubellaError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1, code)
    except OSError as error:
        is_input = isinstance(
            error, PermissionError | NotADirectoryError | FileExistsError | FileNotFoundError
        )
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}", 2 if is_input else 1, code)
    except Exception as error:
        if os.environ.get("RUBELLA_DEBUG"):
            raise
        _fail(
            f"the computation failed ({type(error).__name__}: {error})\n"
            "Set RUBELLA_DEBUG=1 to see where.",
            1,
            code,
        )


def _language_in(words: Sequence[str]) -> str:
    """Read apart from the parser, as an error may come before the parser reaches it."""
    given = [b for a, b in pairwise("=".join(words).split("=")) if a == "--lang"]
    return "id" if given[-1:] == ["id"] else "en"


def _fail(message: str, status: int, code: str) -> None:
    from rubella.report.error_wording import translated

    print(translated(message, code), file=sys.stderr)
    sys.exit(status)
