"""A document as a LaTeX file that pdflatex compiles. Pictures are left out."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator

import sympy as sp

from rubella.model.printing import GREEK_LETTERS, to_latex, to_text
from rubella.report.document import (
    Block,
    Code,
    Document,
    Formulas,
    Notice,
    Picture,
    Table,
    cell_text,
)
from rubella.report.language import Language

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=25mm]{geometry}
\usepackage{amsmath,graphicx,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\allowdisplaybreaks
% Shrinks a formula that is wider than the page.
\newcommand{\fit}[1]{\resizebox{\ifdim\width>0.85\linewidth 0.85\linewidth\else\width\fi}{!}{$\displaystyle #1$}}
\begin{document}"""
_ESCAPES = (
    {c: "\\" + c for c in "#$%&_{}"}
    | {letter: rf"$\{name}$" for letter, name in GREEK_LETTERS.items()}
    | {c: f"${c}$" for c in "<>|"}
    | {c: "{" + c + "}" for c in "[]*"}  # after \\ these would be read as its arguments
    | {"\\": r"$\backslash$", "^": r"\^{}", "~": r"\~{}", '"': "''", "…": r"\dots{}"}
    | {
        "−": "$-$",
        "→": r"$\to$",
        "≠": r"$\neq$",
        "★": r"$\star$",
        "†": r"\dag{}",
        "…": r"\ldots{}",
        "±": r"$\pm$",
        "×": r"$\times$",
        "·": r"$\cdot$",
        "∞": r"$\infty$",
    }
    | {"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "ß": r"\ss{}", "ø": r"\o{}"}
)
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327\u030a", "`'^~\"vcr", strict=True))
_LINE_LENGTH = 80


def escape(text: str) -> str:
    """Text that LaTeX prints and never runs. A letter that its fonts lack is shown by its code."""
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(c: str) -> str:
    if c in _ESCAPES:
        return _ESCAPES[c]
    if c.isspace() or not c.isprintable():
        return " "
    base, *marks = list(unicodedata.normalize("NFD", c))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    return c if c.isascii() else f"(U+{ord(c):04X})"


def latex(document: Document, language: Language) -> str:
    parts = [_PREAMBLE, rf"\section*{{{escape(language(document.title))}}}"]
    blocks = [document.subtitle, *document.lead, *map(Notice, document.warnings)]
    parts += [_block(block, language) for block in blocks]
    for section in document.sections:
        if any(written := [_block(block, language) for block in section.blocks]):
            parts += [rf"\subsection*{{{escape(language(section.title))}}}", *written]
    return "\n\n".join([*filter(None, parts), "\\end{document}\n"])


def _block(block: Block, language: Language) -> str:
    if isinstance(block, Picture):
        return ""
    if isinstance(block, Notice):
        return rf"\emph{{{escape(language.problem(block.text))}}}"
    if isinstance(block, Formulas):
        rows = [row for line in block.relations for row in _rows(*line)]
        if not rows:
            return ""
        return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"
    if isinstance(block, Table):
        return _table(block, language) if block.rows else ""
    return escape(language(block))


def _rows(left: str, formula: sp.Expr, relation: str) -> Iterator[str]:
    """A long sum is broken between its terms."""
    parts: list[sp.Expr] = [formula]
    if formula.is_Add and len(to_text(formula)) > _LINE_LENGTH:
        parts = [sp.S.Zero]
        for addend in sorted(formula.args, key=lambda a: a.could_extract_minus_sign()):
            if parts[-1] != 0 and len(to_text(parts[-1] + addend)) > _LINE_LENGTH:
                parts.append(sp.S.Zero)
            parts[-1] += addend
    for index, part in enumerate(parts):
        text = to_latex(part)
        sign = "+ " if index and not text.startswith("-") else ""
        text = rf"\fit{{{text}}}" if len(to_text(part)) > _LINE_LENGTH else text
        yield rf"&\quad {sign}{text}" if index else f"{left} &{relation} {text}"


def _table(table: Table, language: Language) -> str:
    def written(cell: object) -> str:
        text = escape(cell_text(cell, language))
        return rf"\texttt{{{text}}}".replace(r"\_", r"\char95 ") if isinstance(cell, Code) else text

    widths = [
        max(len(cell_text(c, language)) for c in column) for column in zip(*table.rows, strict=True)
    ]
    columns = "".join(
        "r" if numeric else "l" if width < 45 else r"p{0.45\linewidth}"
        for numeric, width in zip(table.numeric_columns, widths, strict=True)
    )
    rows = [" & ".join(map(written, row)) + r" \\" for row in (table.header, *table.rows) if row]
    if table.header:
        rows[0] += r" \hline"
    caption = [rf"\textbf{{{escape(language(table.caption))}}}\nopagebreak"] * bool(table.caption)
    lines = [
        *caption,
        rf"\begin{{longtable}}[l]{{{columns}}} \hline",
        *rows,
        r"\hline \end{longtable}",
    ]
    return "\n".join(lines)
