"""Showing a result in the terminal, and saving it."""

from __future__ import annotations

import json
import re
import sys
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.files import SavedElsewhere

if TYPE_CHECKING:
    from rich.console import Console

    from rubella.base.results import Progress
    from rubella.report.document import Document, Table
    from rubella.report.language import Language

FOLDER = Path("rubella-output")
_TABLES = (".csv", ".parquet")
_ENDINGS = (".html", ".htm", ".svg", ".png", ".pdf", ".tex", ".toml", ".xlsx", *_TABLES)
_MOST_ROWS = 40
_moved: dict[Path, Path] = {}


@dataclass(frozen=True)
class Output:
    """The output options. They are checked before the work starts, so that none is wasted."""

    as_json: bool
    out: str | None
    lang: str = "en"
    figures: str = "svg"

    def __post_init__(self) -> None:
        from rubella.report.language import Language

        Language(self.lang)
        if self.figures not in ("svg", "png", "pdf"):
            raise InputError(
                f"unknown figure format '{shorten(self.figures)}'", "Give svg, png or pdf."
            )
        suffix = Path(self.out or "").suffix.lower()
        if (
            re.fullmatch(r"\.[a-z]+", suffix)
            and suffix not in _ENDINGS
            and not Path(self.out or "").is_dir()
        ):
            raise InputError(
                f"nothing is saved as {suffix}", suggest("", _ENDINGS), file=self.out or ""
            )

    def table_path(self, name: str) -> str | None:
        """Where a long job keeps its table, so that it can resume."""
        if self.out is None:
            return None if self.as_json else str(FOLDER / f"{slug(name)}.csv")
        return self.out if Path(self.out).suffix.lower() in _TABLES else None

    def show(
        self, result: Any, name: str | None, *, written: str | None = None, **options: Any
    ) -> None:
        """Print and save. Without --out or --json, the report goes to a folder called `name`."""
        out = self.out or (None if self.as_json or name is None else str(FOLDER / slug(name)))
        if self.as_json and out in (None, written):
            print_json(result.to_dict())
            return
        from rubella.report.documents import describe
        from rubella.report.language import Language
        from rubella.report.pages import save

        document, language = describe(result, **options), Language(self.lang)
        saved = [_moved.get(Path(written), Path(written))] if written else []
        if written and self.out is None and document.pictures:
            saved.append(
                save(
                    replace(document, tables={}),
                    Path(written).with_suffix(""),
                    language,
                    self.figures,
                )
            )
        elif written and document.pictures:
            saved.append(save(document, Path(written).with_suffix(f".{self.figures}"), language))
        elif out and not written:
            saved.append(save(document, out, language, self.figures))
        if self.as_json:
            print_json(result.to_dict())
            return
        _print_summary(document, language)
        for path in saved:
            print(language.say("Saved {path}", path=path))


@contextmanager
def telling_of_moves(code: str) -> Iterator[None]:
    """A result that had to take another name is told of as a plain sentence, on standard error."""

    def show(*details: Any, **more: Any) -> None:
        if not isinstance(warning := details[0], SavedElsewhere):
            return usual(*details, **more)
        from rubella.report.language import Language

        _moved[warning.wanted] = warning.used
        print(Language(code).say("Warning: {text}", text=warning.args[0]), file=sys.stderr)

    _moved.clear()
    with warnings.catch_warnings(action="always", category=SavedElsewhere):
        usual, warnings.showwarning = warnings.showwarning, show
        yield


def slug(name: str) -> str:
    return re.sub(r"\W+", "-", name).strip("-").lower()[:80]


def print_json(content: Any) -> None:
    print(json.dumps(content, allow_nan=False))


def console() -> Console:
    from rich.console import Console

    return Console(
        markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 120
    )


def _printable(text: str) -> str:
    return shorten(text, 5000)


def _print_summary(document: Document, language: Language) -> None:
    from rubella.report.document import Notice, Table

    terminal = console()
    terminal.print(_printable(language(document.title)), style="bold")
    for block in [*document.lead, *document.echo, *map(Notice, document.warnings)]:
        if isinstance(block, str):
            terminal.print(_printable(language(block)), soft_wrap=True)
        elif isinstance(block, Notice):
            text = language.say("Warning: {text}", text=language.problem(block.text))
            terminal.print(_printable(text), style="yellow", soft_wrap=True)
        elif isinstance(block, Table) and block.rows:
            print_table(block, language)


def print_table(table: Table, language: Language) -> None:
    from rich import box
    from rich.table import Table as Grid

    from rubella.report.document import cell_text

    terminal = console()
    grid = Grid(box=box.SIMPLE_HEAD, show_header=bool(table.header), show_edge=False)
    for index, numeric in enumerate(table.numeric_columns):
        title = _printable(cell_text(table.header[index], language)) if table.header else ""
        # A long header takes several lines, so that the figures under it need only one.
        longest = max(len(cell_text(row[index], language)) for row in table.rows[:_MOST_ROWS])
        title = textwrap.fill(title, max(longest, 14), break_long_words=False)
        grid.add_column(
            title, justify="right" if numeric and table.header else "left", overflow="fold"
        )
    for row in table.rows[:_MOST_ROWS]:
        grid.add_row(*(_printable(cell_text(cell, language)) for cell in row))
    terminal.print()
    if table.caption:
        terminal.print(_printable(language(table.caption)), style="bold")
    terminal.print(grid)
    if len(table.rows) > _MOST_ROWS:
        terminal.print(language.say("… and {count} more rows.", count=len(table.rows) - _MOST_ROWS))
    terminal.print()


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """On standard error: a bar in a terminal, and a line for each tenth elsewhere."""
    if not sys.stderr.isatty():
        shown = [-1]

        def line(done: int, total: int) -> None:
            if (tenth := 10 * done // max(total, 1)) > shown[0]:
                shown[0] = tenth
                print(f"{label}: {done / max(total, 1):.0%}", file=sys.stderr, flush=True)

        yield line
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
