"""Start the web page."""

from __future__ import annotations

import socket
import sys
import threading
import webbrowser
from contextlib import suppress

from rubella.base.errors import InputError, shorten

PORT = 8765
_LARGEST_MESSAGE = 16_000_000  # a model's text, the last good one and a pinned one, escaped


def serve(*, port: int | None = None, browser: bool = True, host: str = "127.0.0.1") -> None:
    """Serve the page until interrupted. Only this computer can reach it, unless `host` says otherwise."""
    listener = _listen(host, port)
    import uvicorn

    from rubella.web.app import application
    from rubella.web.guard import is_loopback

    if not is_loopback(host):
        print(
            f"Warning: listening on {host}. Anyone who can reach this address can use the page and this "
            "computer's processor. There is no password or encryption.",
            file=sys.stderr,
        )
    name = "127.0.0.1" if host in ("0.0.0.0", "") else f"[{host}]" if ":" in host else host
    address = f"http://{name}:{listener.getsockname()[1]}/"
    config = uvicorn.Config(
        application(host),
        log_level="error",
        ws_max_size=_LARGEST_MESSAGE,
        timeout_graceful_shutdown=1,
    )
    print(f"Rubella is at {address}  (Ctrl-C stops it)", flush=True)
    if browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int | None) -> socket.socket:
    if port is not None and not 0 <= port <= 65535:
        raise InputError(f"port {port} is out of range", "Give 1024 to 65535.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for candidate in range(PORT, PORT + 20) if port is None else [port]:
        try:
            return socket.create_server((host, candidate), family=family)
        except OSError as error:
            reason = error.strerror
    raise InputError(
        f"cannot listen on {shorten(host)}, port {candidate}: {reason}",
        "Choose another with --port.",
    )
