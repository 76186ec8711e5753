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
from rubella.base.stopping import Stopped, Switch
from rubella.web.remedies import PageLanguage
from rubella.web.screen import Part, Update

Job = Callable[[Progress], Iterator[Update]]
_PATIENCE = 0.3  # seconds that newer work waits for the work that it replaces


class Worker:
    """One job at a time. While a slider moves, only its latest position waits its turn."""

    def __init__(self, send: Callable[[dict[str, Any]], Awaitable[None]]) -> None:
        self.send, self.loop = send, asyncio.get_running_loop()
        self.wanted, self.switch, self.language = 0, Switch(), PageLanguage("en")
        self.idle = asyncio.Event()
        self.idle.set()
        self.tasks: set[asyncio.Future[Any]] = set()
        self.on_show: Update = {}
        self.showing = threading.Lock()

    def _spawn(self, work: Awaitable[Any]) -> None:
        self.tasks.add(task := asyncio.ensure_future(work))
        task.add_done_callback(self.tasks.discard)

    def submit(self, job: Job) -> None:
        self.wanted += 1
        self._spawn(self._start(job, self.wanted))

    def cancel(self) -> None:
        self.wanted += 1
        self.switch.stop()
        self.idle.set()

    def speak(self, language: PageLanguage) -> None:
        """Words what is on show again. Work under way goes on."""
        self.language = language
        self._spawn(asyncio.to_thread(self._reword))

    def _reword(self) -> None:
        for name in list(self.on_show):
            with self.showing:
                self._post(self._worded({name: self.on_show[name]}) | {"reworded": True})

    def _worded(self, update: Update) -> dict[str, Any]:
        language = self.language
        return {
            "update": {k: v.html(language) if isinstance(v, Part) else v for k, v in update.items()}
        }

    def _post(self, message: dict[str, Any]) -> None:
        with suppress(RuntimeError):  # the server has stopped
            self.loop.call_soon_threadsafe(lambda: self._spawn(self.send(message)))

    def _show(self, update: Update, switch: Switch) -> None:
        with self.showing:
            message = self._worded(update)
            switch.check()
            self.on_show |= {name: part for name, part in update.items() if name != "state"}
            self._post(message)

    async def _start(self, job: Job, number: int) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self.idle.wait(), _PATIENCE)
        if number == self.wanted:
            self.switch.stop()
            self.switch = Switch()
            self.idle.clear()
            threading.Thread(target=self._run, args=(job, number, self.switch), daemon=True).start()

    def _finish(self, number: int, switch: Switch) -> None:
        if switch is self.switch:
            self.idle.set()
        if number == self.wanted:
            self._spawn(self.send({"done": True}))

    def _run(self, job: Job, number: int, switch: Switch) -> None:
        with switch.governing(), suppress(Stopped):
            self.on_show["error"] = ""
            error = self._work_through(job, number, switch)
            self._show({"error": Part(lambda language: language.problem(error))}, switch)
        switch.stop()  # for any threads that it started
        with suppress(RuntimeError):
            self.loop.call_soon_threadsafe(self._finish, number, switch)

    def _work_through(self, job: Job, number: int, switch: Switch) -> str:
        """The error that it ends with, if any."""
        reported = 0.0

        def progress(done: int, total: int) -> None:
            nonlocal reported
            if number != self.wanted:
                raise Stopped
            if time.monotonic() - reported > 0.15:
                reported = time.monotonic()
                self._post({"progress": done / max(total, 1)})

        try:
            for update in job(progress):
                self._show(update, switch)
                # The last position of a slider is drawn before the next is begun.
                if number != self.wanted:
                    raise Stopped
        except RubellaError as failure:
            return str(failure)
        except Exception as failure:
            logging.getLogger(__name__).exception("a tab's work failed")
            return f"the computation failed ({type(failure).__name__}: {failure})"
        return ""
