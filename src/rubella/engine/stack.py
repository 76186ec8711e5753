"""Room for compiled code that keeps more values at once than a thread's stack may hold."""

from __future__ import annotations

import threading
from collections.abc import Callable

_MEGABYTE = 2**20
_LOCK = threading.Lock()  # the size for new threads belongs to the whole process


def on_own_stack(function: Callable[..., None], size: int) -> Callable[..., None]:
    """The same function, run on a thread with `size` bytes to spare. The caller's may have 512 KB."""

    def call(*arguments: int) -> None:
        finished = threading.Event()

        def work() -> None:
            try:
                function(*arguments)
            finally:
                finished.set()

        with _LOCK:
            usual = threading.stack_size((size // _MEGABYTE + 2) * _MEGABYTE)
            try:
                threading.Thread(target=work, daemon=True).start()
            finally:
                threading.stack_size(usual)
        try:
            finished.wait()
        except BaseException:  # after Ctrl-C, the arrays must outlive the code that writes to them
            finished.wait()
            raise

    return call
