"""Write a plan file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rubella.base.toml_writer import assignments
from rubella.country.plan import request as r
from rubella.country.plan.file_programmes import programme_text
from rubella.country.plan.file_reader import FORMAT
from rubella.country.plan.file_search import SearchLimits
from rubella.country.plan.request import Request
from rubella.country.transmission.settings import CURVE, OF_CRS
from rubella.tables.grid import path_of


def _place(source: Any, kind: str) -> str:
    path = path_of(source)
    return str(Path(path).resolve()) if path else str(getattr(source, "name", f"{kind}.csv"))


def _places(sources: Sequence[Any], kind: str) -> str | list[str]:
    places = [_place(source, kind) for source in sources]
    return places if len(places) > 1 else places[0]


def write_request(request: Request) -> str:
    """A plan file that gives the same results. The history, R0 and cases stand in it, not in other files."""
    settings = {
        name: {"value": value, "low": request.ranges[name][0], "high": request.ranges[name][1]}
        if name in request.ranges
        else value
        for name, value in asdict(request.settings).items()
        if name != "disease" and (request.settings.mothers or name not in CURVE)
        if request.settings.has_crs or name not in OF_CRS
    }
    head = {
        "format": FORMAT,
        "country": request.code,
        "name": request.name,
        "disease": request.settings.disease,
        **{
            name: getattr(request, name)
            for name in ("start", "years", "target_coverage", "routine", "draws", "seed")
        },
        "compare": [r.NONE, *request.compare],
        "history": False if request.history_was_dropped and not request.history.programme else None,
        "reported": None if request.reported.counts else False,
    }
    data = {
        kind: {"file": _places(sources, kind), **(asdict(reading) if kind != "map" else {})}
        for kind, (sources, reading) in request.data.items()
    }
    usual = asdict(SearchLimits())
    search = {k: v or False for k, v in asdict(request.search).items() if v != usual[k]}
    blocks = [assignments(head), "[settings]\n" + assignments(settings)]
    blocks += [
        f"[{name}]\n{assignments(table)}"
        for name, table in (
            ("costs", request.costs and asdict(request.costs)),
            ("search", search),
            ("data", data),
        )
        if table
    ]
    if head["history"] is None:
        blocks.append(
            "[history]\n"
            + assignments({"source": request.history.source})
            + programme_text(request.history.programme)
        )
    if (reported := request.reported).counts:
        blocks.append("[reported]\n" + assignments({"source": reported.source, **reported.counts}))
    blocks += [
        "[[strategy]]\n"
        + assignments({"name": name, "keep_current": name in request.keeping or None})
        + programme_text(p)
        for name, p in request.own.items()
    ]
    return "\n".join(blocks)
