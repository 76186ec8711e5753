"""Simulated data to try the Fit tab on, with the settings that suit each."""

from __future__ import annotations

from typing import Any

import numpy as np

import rubella
from rubella.web import uploads

FORCE, BETA, ALPHA = 0.12, 0.4, 0.1


def _serosurvey() -> dict[str, Any]:
    ages = np.arange(1.0, 31.0)
    positive = np.random.default_rng(1).binomial(25, -np.expm1(-FORCE * ages))
    rows = "".join(f"{age:g},{count},25\n" for age, count in zip(ages, positive, strict=True))
    file = uploads.keep("simulated-serosurvey.csv", f"age,positive,tested\n{rows}".encode())
    return {"file": [file], "country": "IDN", "survey_year": "2010"}


def _outbreak() -> dict[str, Any]:
    model = rubella.load("sir").with_values(beta=BETA, alpha=ALPHA)
    table = rubella.simulate(model, until=60, step=2).table[1:]
    ill = np.random.default_rng(1).poisson(table["I"])
    rows = "".join(f"{day:g},{count}\n" for day, count in zip(table["t"], ill, strict=True))
    file = uploads.keep("simulated-outbreak.csv", f"day,cases\n{rows}".encode())
    fitted = {"model": "sir", "observe": "I", "estimate": {"beta": True, "alpha": True}}
    return {"file": [file], "likelihood": "poisson", **fitted}


def settings(kind: str) -> dict[str, Any]:
    return _serosurvey() if kind == "serology" else _outbreak()
