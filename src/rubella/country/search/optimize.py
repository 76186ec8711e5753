"""The public `optimize` function."""

from __future__ import annotations

import datetime
import math
import numbers
from collections.abc import Mapping
from typing import Any

from rubella.base.errors import InputError
from rubella.base.results import Progress, no_progress
from rubella.country.plan.file_reader import PlanLike, read_request
from rubella.country.plan.plan import given_beside_file
from rubella.country.plan.user_data import gather
from rubella.country.search.result import Optimum
from rubella.country.search.searching import Search


def optimize(
    country: PlanLike,
    *,
    budget: float | None = None,
    target: float | None = None,
    search: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> Optimum:
    """Search vaccination programmes for the frontier of cost against expected CRS.

    `budget` is the cost over the horizon, or its doses if there are no prices. `target` is CRS per
    100,000 births over it. `search` has the keys of a plan file's [search], and the other keywords
    are those of `plan`. It starts next year unless it is told otherwise.
    """
    if isinstance(country, list | tuple):
        raise InputError("optimize takes one country", "Search each on its own.")
    for name, value in (("budget", budget), ("target", target)):
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if value is not None and not (is_number and 0 <= value < math.inf):
            raise InputError(f"the {name} must be a number, zero or more")
    given = given_beside_file(**options) | {"search": search}
    request = read_request(country, given | {"usual_start": datetime.date.today().year + 1})
    if not request.settings.has_crs:
        raise InputError("optimize judges by CRS, so it is for rubella only", "Compare with plan.")
    progress(0, 1)
    return Search(gather(request), budget, target, threads, scheduler, progress).run()
