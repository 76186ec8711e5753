"""SBML in and out, through python-libsbml."""

from typing import Any

from rubella.errors import InputError

NAMESPACE = "urn:rubella:model:1"
"""Of the annotation that keeps what SBML has no place for, such as the infected compartments."""
SECONDS = {"day": 86_400, "week": 604_800, "month": 2_629_800, "year": 31_557_600}


def library() -> Any:
    try:
        import libsbml
    except ImportError:
        raise InputError(
            "SBML needs python-libsbml", "Install it with: pip install python-libsbml"
        ) from None
    return libsbml
