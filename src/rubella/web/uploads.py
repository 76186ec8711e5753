"""Uploaded files, kept in memory under random tokens. The page never names a path."""

from __future__ import annotations

import io
import re
import secrets
import threading
from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse

from rubella.base import toml_reader
from rubella.base.errors import InputError, shorten
from rubella.base.files import check_size, decode
from rubella.tables import grid
from rubella.web.remedies import language_of

_KEPT_BYTES, _KEPT_FILES = 3 * grid.SIZE_LIMIT, 200
_kept: dict[str, tuple[str, bytes]] = {}
_LOCK = threading.Lock()


async def receive(request: Request) -> JSONResponse:
    """A table is kept and gets a token. A model comes back as text for the editor."""
    name = shorten(re.split(r"[/\\]", request.query_params.get("name", ""))[-1], 100) or "upload"
    is_model = request.query_params.get("as") == "text"
    limit, data = toml_reader.SIZE_LIMIT if is_model else grid.SIZE_LIMIT, bytearray()
    try:
        async for block in request.stream():
            data += block
            check_size(len(data), limit, name)
        if is_model:
            return JSONResponse({"name": name, "text": decode(bytes(data), name)[0]})
    except InputError as error:
        return JSONResponse({"error": language_of(request).problem(str(error))})
    return JSONResponse(keep(name, bytes(data)))


def keep(name: str, data: bytes) -> dict[str, str]:
    with _LOCK:
        _kept[token := secrets.token_urlsafe(16)] = name, data
        while len(_kept) > _KEPT_FILES or sum(len(d) for _, d in _kept.values()) > _KEPT_BYTES:
            del _kept[next(iter(_kept))]
    return {"name": name, "token": token}


def opened(token: Any) -> io.BytesIO:
    if (entry := _kept.get(str(token))) is None:
        raise InputError(
            "an uploaded file is no longer here, as the server was restarted",
            "Remove it and upload it again.",
        )
    stream = io.BytesIO(entry[1])
    stream.name = entry[0]
    return stream
