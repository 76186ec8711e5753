"""The routes by which the page saves and removes data."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse

import rubella
from rubella.base.errors import RubellaError
from rubella.web import uploads
from rubella.web.guard import is_loopback
from rubella.web.remedies import language_of


async def add(request: Request) -> JSONResponse:
    """The file is one that was uploaded."""
    query = request.query_params

    def change() -> Any:
        file = uploads.opened(query.get("token"))
        return rubella.data_add(
            file, kind=query.get("kind") or None, country=query.get("country") or None
        )

    return await _answer(request, change)


async def remove(request: Request) -> JSONResponse:
    return await _answer(
        request, partial(rubella.data_remove, request.query_params.get("name", ""))
    )


async def _answer(request: Request, change: Callable[[], Any]) -> JSONResponse:
    language = language_of(request)
    try:
        # The data serves every later plan of this user, so a visitor to a shared page may not change it.
        if not (request.client and is_loopback(request.client.host)):
            refusal = "saved data can be changed only from the machine that serves this page"
            return JSONResponse({"error": language.problem(refusal)}, 403)
        saved = await asyncio.to_thread(change)
    except (RubellaError, OSError) as error:
        return JSONResponse({"error": language.problem(str(error))})
    return JSONResponse({"said": [language(text) for text in (saved.changes[:1] + saved.warnings)]})
