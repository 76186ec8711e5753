"""A model in another program's format."""

from __future__ import annotations

from pathlib import Path

from rubella.base.errors import InputError
from rubella.base.files import StrPath, check_output, write_result
from rubella.model.loading import ModelLike, load
from rubella.model.writer import write_model
from rubella.report.language import Language


def export(model: ModelLike, out: StrPath, *, lang: str = "en") -> Path:
    """Write a model as SBML (.xml), as a model file (.toml), or with its results as LaTeX (.tex)."""
    model, suffix, language = load(model), Path(out).suffix.lower(), Language(lang)
    path = check_output(out, model.paths)
    if suffix == ".toml":
        return write_result(path, write_model(model))
    if suffix in (".xml", ".sbml"):
        from rubella.model.sbml.writer import write_sbml

        return write_result(path, write_sbml(model))
    if suffix != ".tex":
        raise InputError(
            "the format is not known", "End the name with .tex, .xml or .toml.", file=str(out)
        )
    from rubella.analysis.analyze import analyze
    from rubella.report.documents import describe
    from rubella.report.latex import latex

    return write_result(
        path, latex(describe(analyze(model) if model.infected else model), language)
    )
