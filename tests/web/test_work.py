"""Cancelling, and another language, without a browser."""

import asyncio
import threading

import pytest
from support import example

import rubella
from rubella.analysis.tools.time_limit import within
from rubella.base.stopping import Stopped, Switch
from rubella.web.explore import Explore
from rubella.web.remedies import PageLanguage
from rubella.web.screen import Screen
from rubella.web.work import Worker


def forever():
    while True:
        pass


ENDLESS = {
    "a run": lambda: rubella.simulate(example("forced-seir"), until=1e8, step=1e4),
    "threads": lambda: rubella.sweep(
        example("forced-seir"), {"b1": [0.1] * 64}, ["final:I"], until=1e8, threads=2
    ),
    "chance": lambda: rubella.simulate(
        "two-dose", stochastic=True, method="exact", runs=10_000, step=3e4
    ),
    "a plan": lambda: rubella.plan("IDN", draws=1000),
    "algebra": lambda: within(1e6, forever),
}


@pytest.mark.parametrize("name", ENDLESS)
def test_a_switch_stops_work_and_the_threads_that_it_began(name):
    switch, before = Switch(), set(threading.enumerate())
    threading.Timer(0.7, switch.stop).start()
    with pytest.raises(Stopped), switch.governing():
        ENDLESS[name]()
    for thread in set(threading.enumerate()) - before:
        thread.join(30)
        assert not thread.is_alive()


def with_worker(scenario):
    """`scenario` gets a worker, and a way to wait for a message that holds some words."""

    async def main():
        messages = asyncio.Queue()

        async def until(words):
            while words not in str(await asyncio.wait_for(messages.get(), 60)):
                pass

        await scenario(Worker(messages.put), until)

    asyncio.run(main())


def test_cancel_reaches_work_that_reports_no_progress():
    begun, ended = threading.Event(), threading.Event()

    def job(progress):
        try:
            threading.Timer(0.5, begun.set).start()
            yield ENDLESS["a run"]()
        finally:
            ended.set()

    async def scenario(worker, until):
        worker.submit(job)
        await asyncio.to_thread(begun.wait)
        assert not ended.is_set()
        worker.cancel()
        assert await asyncio.to_thread(ended.wait, 30)

    with_worker(scenario)


def test_another_language_computes_nothing(monkeypatch):
    async def scenario(worker, until):
        worker.submit(lambda progress: Explore().update({}, Screen(""), progress))
        await until("'done'")
        for name in ("simulate", "analyze"):
            monkeypatch.setattr(rubella, name, pytest.fail)
        worker.speak(PageLanguage("id"))
        await until("R0 = 1,69308")

    with_worker(scenario)
