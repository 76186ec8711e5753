"""Compartment-model analysis and vaccination planning for rubella.

The names here are the public interface. Every submodule is internal and may change.
They are imported on first use, so that `rubella --help` loads no scientific library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rubella.analysis.analyze import analyze as analyze
    from rubella.analysis.bifurcation.bifurcate import bifurcate as bifurcate
    from rubella.analysis.claims.check import check as check
    from rubella.analysis.claims.reproduce import reproduce as reproduce
    from rubella.analysis.control.control import control as control
    from rubella.analysis.runs.simulate import simulate as simulate
    from rubella.analysis.sweeps.sensitivity import sensitivity as sensitivity
    from rubella.analysis.sweeps.sweep import sweep as sweep
    from rubella.analysis.threshold.threshold import threshold as threshold
    from rubella.base.errors import ComputationError as ComputationError
    from rubella.base.errors import InputError as InputError
    from rubella.country.plan.plan import plan as plan
    from rubella.country.plan.region_table import regions as regions
    from rubella.country.population.countries import countries as countries
    from rubella.country.search.optimize import optimize as optimize
    from rubella.country.sources.coverage import coverage as coverage
    from rubella.country.sources.saved.commands import data_add as data_add
    from rubella.country.sources.saved.commands import data_download as data_download
    from rubella.country.sources.saved.commands import data_list as data_list
    from rubella.country.sources.saved.commands import data_remove as data_remove
    from rubella.fit.cases import fit_cases as fit_cases
    from rubella.fit.serology import fit_serology as fit_serology
    from rubella.model.catalog import models as models
    from rubella.model.loading import load as load
    from rubella.model.loading import loads as loads
    from rubella.model.model import Model as Model
    from rubella.report.exporting import export as export
    from rubella.report.pages import write_report as write_report
    from rubella.report.plotting import plot as plot
    from rubella.tables.reading import Reading as Reading
    from rubella.web.server import serve as serve

_HOMES = {
    "ComputationError": "base.errors",
    "InputError": "base.errors",
    "Model": "model.model",
    "Reading": "tables.reading",
    "analyze": "analysis.analyze",
    "bifurcate": "analysis.bifurcation.bifurcate",
    "check": "analysis.claims.check",
    "control": "analysis.control.control",
    "countries": "country.population.countries",
    "coverage": "country.sources.coverage",
    "data_add": "country.sources.saved.commands",
    "data_download": "country.sources.saved.commands",
    "data_list": "country.sources.saved.commands",
    "data_remove": "country.sources.saved.commands",
    "export": "report.exporting",
    "fit_cases": "fit.cases",
    "fit_serology": "fit.serology",
    "load": "model.loading",
    "loads": "model.loading",
    "models": "model.catalog",
    "optimize": "country.search.optimize",
    "plan": "country.plan.plan",
    "plot": "report.plotting",
    "regions": "country.plan.region_table",
    "reproduce": "analysis.claims.reproduce",
    "sensitivity": "analysis.sweeps.sensitivity",
    "serve": "web.server",
    "simulate": "analysis.runs.simulate",
    "sweep": "analysis.sweeps.sweep",
    "threshold": "analysis.threshold.threshold",
    "write_report": "report.pages",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("rubella")
    if name not in _HOMES:
        raise AttributeError(f"module 'rubella' has no attribute '{name}'")
    return getattr(import_module(f"rubella.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(_HOMES)
