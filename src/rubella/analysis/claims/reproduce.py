"""Every figure and claim that model files list, worked out again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rubella.analysis.analyze import Analysis, analyze
from rubella.analysis.bifurcation.bifurcate import bifurcate
from rubella.analysis.claims.check import Check, check
from rubella.analysis.runs.trajectory import trajectory
from rubella.analysis.threshold.threshold import threshold
from rubella.base.results import Progress, Result, no_progress, unique
from rubella.model.catalog import models as catalogue
from rubella.model.loading import ModelLike, load
from rubella.model.model import FigureRecipe, Model

Panels = dict[str, dict[str, Any]]
"""Results by the title of their panel, and then by the label of their line."""


@dataclass(frozen=True, eq=False)
class Paper:
    name: str
    analysis: Analysis
    check: Check
    figures: tuple[tuple[FigureRecipe, Panels], ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Reproduced(Result):
    papers: tuple[Paper, ...]

    def _content(self) -> dict[str, Any]:
        return {
            "models": {
                paper.name: {
                    "source": paper.analysis.model.source,
                    "r0": paper.analysis.r0,
                    "figures": [recipe.title for recipe, _ in paper.figures],
                }
                for paper in self.papers
            },
            "claims": [
                {"model": paper.name} | verdict.to_dict()
                for paper in self.papers
                for verdict in paper.check.claims
            ],
        }


def reproduce(models: Sequence[ModelLike] = (), *, progress: Progress = no_progress) -> Reproduced:
    """Redraw the figures and test the claims of these models, or of the catalogue's papers."""
    models = models or [name for name, entry in catalogue().items() if "[[claim]]" in entry.text]
    loaded, names = list(map(load, models)), list(map(str, models))
    papers = []
    for index, (name, model) in enumerate(zip(names, loaded, strict=True)):
        progress(index, len(loaded))
        recipes = model.figures or (FigureRecipe("A run", "series"),)
        figures = tuple((recipe, _panels(model, recipe)) for recipe in recipes)
        name = name if name in catalogue() else model.path.stem if model.path else model.name
        papers.append(Paper(name, analyze(model), check(model), figures))
    progress(len(loaded), len(loaded))
    warnings = (f"{paper.name}: {text}" for paper in papers for text in paper.analysis.warnings)
    return Reproduced(papers=tuple(papers), warnings=unique(warnings))


def _panels(model: Model, recipe: FigureRecipe) -> Panels:
    panels = {}
    for name in recipe.use or [""]:
        values = model.sets.get(name, {})
        shown = ", ".join(f"{key} = {value:g}" for key, value in values.items())
        changed = model.with_values({**values, **recipe.values})
        panels[shown if len(values) < 3 else name] = _lines(changed, recipe)
    return panels


def _lines(model: Model, recipe: FigureRecipe) -> dict[str, Any]:
    if recipe.kind == "diagram":
        return {"": model}
    if recipe.kind == "orbit":
        return {"": analyze(model, budget=0)}
    ranges = [(name, min(values), max(values)) for name, values in recipe.vary.items()]
    if recipe.kind == "bifurcation":
        return {"": bifurcate(model, *ranges[0])}
    if recipe.kind == "boundary":
        (name, low, high), (other, *ends) = ranges
        second = (ends[0], ends[1])
        return {"": threshold(model, name, low=low, high=high, against=other, against_range=second)}
    varied = {
        f"{name} = {value:g}": model.with_values({name: value})
        for name, values in recipe.vary.items()
        for value in values
    }
    return {
        label: trajectory(m, until=recipe.until) for label, m in (varied or {"": model}).items()
    }
