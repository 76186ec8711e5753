"""From a change in Chromium to the new chart, with nothing compiled at the start."""

import os
import tempfile
import time
from statistics import median

import psutil
from measure import released_source, show
from playwright.sync_api import sync_playwright
from support import chromium_path, serving

REDRAW = """async ([control, figure, value]) => {
  const began = performance.now(), input = document.querySelector(control);
  const changed = new Promise((done) => new MutationObserver(done).observe(document.querySelector(figure), { childList: true }));
  input.value = value;
  input.dispatchEvent(new Event("input", { bubbles: true }));
  await changed;
  await document.querySelector(figure + " img")?.decode();
  await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  return performance.now() - began;
}"""


def redraws(page, control, figure, values, pause):
    times = []
    for value in values:
        page.wait_for_timeout(pause)
        times.append(page.evaluate(REDRAW, [control, figure, value]))
    return f"{median(times):.0f} ms (median of {len(times)})"


def slider(playwright, address, label):
    page = playwright.chromium.launch(executable_path=chromium_path()).new_page()
    page.goto(address)
    page.wait_for_selector("#explore[data-status=done]")
    control, values = "[type=range][data-key='values/beta']", [1 + i / 4 for i in range(21)]
    show(label, redraws(page, control, "#explore-view", values, 700))
    return page


def until_idle(server):
    """The seconds until it uses under a fifth of a core."""
    began = time.perf_counter()
    while server.cpu_percent(0.1) > 20:
        pass
    return time.perf_counter() - began


os.environ["RUBELLA_CACHE"] = (cache := tempfile.TemporaryDirectory()).name
with serving(os.environ["RUBELLA_DATA"]) as address:
    (server,) = psutil.Process().children()
    with sync_playwright() as playwright:
        page = slider(playwright, address, "a slider")

        began = time.perf_counter()
        page.click("#plan-tab")
        page.wait_for_selector("#plan-figure .main-svg")
        show("the first plan's chart", f"{time.perf_counter() - began:.1f} s")

        waits = []
        for pause in (500, 1000, 2000, 3000):
            page.wait_for_timeout(pause)
            page.click("#plan [data-action=cancel]")
            waits.append(until_idle(server))
            page.click("#plan [data-action=again]")
        show("Cancel, until the server is idle", f"at most {max(waits):.2f} s")

        page.click("[data-add=strategies]")
        page.wait_for_selector("#plan[data-status=done]", timeout=120_000)
        control = "[data-key='strategies/0/doses/0/coverage']"
        show(
            "a changed strategy, while intervals are being worked out",
            redraws(page, control, "#plan-figure", range(50, 61), 2000),
        )

with released_source() as released:
    if released:
        os.environ["PYTHONPATH"] = str(released)
        with serving(os.environ["RUBELLA_DATA"]) as address, sync_playwright() as playwright:
            slider(playwright, address, "a slider in the first release, which sends pictures")
