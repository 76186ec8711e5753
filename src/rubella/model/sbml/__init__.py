"""SBML in and out, through python-libsbml."""

import math
from typing import Any

from rubella.base.errors import InputError
from rubella.model.time_units import DAYS

NAMESPACE = "urn:rubella:model:1"
"""Of the annotation that keeps what SBML has no place for, such as the infected compartments."""
SECONDS = {name: round(86_400 * days) for name, days in DAYS.items()}


def library() -> Any:
    try:
        import libsbml
    except ImportError:
        raise InputError(
            "SBML needs python-libsbml", "Install it with: pip install python-libsbml"
        ) from None
    return libsbml


def time_unit(model: Any) -> str:
    definition = model.getUnitDefinition(model.getTimeUnits() or "time")
    if (
        definition is None
        or definition.getNumUnits() != 1
        or not (unit := definition.getUnit(0)).isSecond()
    ):
        return ""
    seconds = unit.getMultiplier() * 10.0 ** unit.getScale()
    return next(
        (name for name, length in SECONDS.items() if math.isclose(seconds, length, rel_tol=0.02)),
        "",
    )
