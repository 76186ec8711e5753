"""Run a tab's work in a thread, so that it can be cancelled and freezes nothing else."""

from __future__ import annotations

import asyncio
import logging
import threading
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from typing import Any

from rubella.base.errors import RubellaError
from rubella.base.results import Progress
from rubella.web.screen import Update

Job = Callable[[Progress], Iterator[Update]]
_PATIENCE = 0.6  # seconds that newer work waits for the work that it replaces


class _Stopped(BaseException):
    """Not an Exception, so that nothing on the way out mistakes it for a failure."""


class Worker:
    """One job at a time. While a slider moves, only its latest position waits its turn."""

    def __init__(self, send: Callable[[dict[str, Any]], Awaitable[None]]) -> None:
        self.send, self.loop = send, asyncio.get_running_loop()
        self.wanted = self.shown = 0
        self.idle = asyncio.Event()
        self.idle.set()
        self.tasks: set[asyncio.Future[None]] = set()

    def _spawn(self, work: Awaitable[None]) -> None:
        self.tasks.add(task := asyncio.ensure_future(work))
        task.add_done_callback(self.tasks.discard)

    def submit(self, job: Job) -> None:
        self.wanted += 1
        self._spawn(self._start(job, self.wanted))

    def cancel(self) -> None:
        self.wanted = self.shown = self.wanted + 1
        self.idle.set()

    async def _start(self, job: Job, number: int) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self.idle.wait(), _PATIENCE)
        if number == self.wanted:
            self.shown = number
            self.idle.clear()
            threading.Thread(target=self._run, args=(job, number), daemon=True).start()

    def _deliver(self, number: int, message: dict[str, Any]) -> None:
        if number == self.shown:
            if "busy" in message:
                self.idle.set()
                message["busy"] = number != self.wanted
            self._spawn(self.send(message))

    def _run(self, job: Job, number: int) -> None:
        reported = 0.0

        def post(**message: Any) -> None:
            with suppress(RuntimeError):  # the server has stopped
                self.loop.call_soon_threadsafe(self._deliver, number, message)

        def progress(done: int, total: int) -> None:
            nonlocal reported
            if number != self.wanted:
                raise _Stopped
            if time.monotonic() - reported > 0.15:
                reported = time.monotonic()
                post(progress=done / max(total, 1))

        error = None
        try:
            for update in job(progress):
                post(update=update)
                if number != self.wanted:
                    raise _Stopped
            error = ""
        except _Stopped:
            pass
        except RubellaError as failure:
            error = str(failure)
        except Exception as failure:
            logging.getLogger(__name__).exception("a tab's work failed")
            error = f"the computation failed ({type(failure).__name__}: {failure})"
        post(busy=False, error=error)
