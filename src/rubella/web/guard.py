"""Refuse requests that another site has led the browser to make."""

from __future__ import annotations

import ipaddress
import re
import socket

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HOST = re.compile(r"(?:\[(?P<six>[0-9a-f:.]+)\]|(?P<name>[a-z0-9.-]+))(?::\d{1,5})?")
_POLICY = (
    "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
    "connect-src 'self' ws://{host}; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
)


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def is_loopback(name: str) -> bool:
    return name == "localhost" or bool((address := _address(name)) and address.is_loopback)


class Guard:
    """The Host must be this server, which defeats DNS rebinding, and any Origin must be that Host."""

    def __init__(self, app: ASGIApp, listening_on: str) -> None:
        self.app, self.is_shared = app, not is_loopback(listening_on)
        self.names = (
            {listening_on.lower(), socket.gethostname().lower()} if self.is_shared else set()
        )

    def _allows(self, host: str, origin: str | None) -> bool:
        if not (match := _HOST.fullmatch(host)) or origin not in (None, f"http://{host}"):
            return False
        name = match["six"] or match["name"]
        return (
            is_loopback(name)
            or name in self.names
            or (self.is_shared and _address(name) is not None)
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if not self._allows(host, headers.get("origin")):
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close", "code": 1008})
            return await PlainTextResponse("This page only answers its own address.", 403)(
                scope, receive, send
            )

        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                added = {
                    "content-security-policy": _POLICY.format(host=host),
                    "x-content-type-options": "nosniff",
                }
                MutableHeaders(scope=message).update(added)
            await send(message)

        return await self.app(scope, receive, with_policy)
