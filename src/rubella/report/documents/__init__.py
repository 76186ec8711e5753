"""What the report of each kind of result says."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from rubella.base.errors import InputError
from rubella.report.document import Document

# By name, so that a model's report does not import the country model, nor the other way round.
_DESCRIBERS = {
    "Model": "models.of_model",
    "Simulation": "models.of_simulation",
    "Analysis": "analyses.of_analysis",
    "Control": "controls.of_control",
    "Check": "claims.of_check",
    "Reproduced": "claims.of_papers",
    "Threshold": "branches.of_threshold",
    "Bifurcations": "branches.of_bifurcations",
    "Sweep": "sweeps.of_sweep",
    "Ensemble": "ensembles.of_ensemble",
    "Coverage": "readings.of_coverage",
    "SavedData": "readings.of_saved",
    "Plan": "brief.outline.of_plan",
    "Optimum": "searches.of_optimum",
    "RegionTable": "countries.of_regions",
    "Plans": "countries.of_plans",
    "SerologyFit": "fits.of_serology",
    "CaseFit": "fits.of_cases",
    "Sensitivity": "sweeps.of_sensitivity",
}


def describe(result: Any, **options: Any) -> Document:
    kind = type(result)
    if kind.__name__ not in _DESCRIBERS or not kind.__module__.startswith("rubella."):
        raise InputError(
            f"a {kind.__name__} cannot be shown",
            "Pass a model, or the result of a rubella function.",
        )
    module, function = _DESCRIBERS[kind.__name__].rsplit(".", 1)
    return getattr(import_module(f"{__name__}.{module}"), function)(result, **options)
