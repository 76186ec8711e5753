"""From a change in Chromium to the new figure, timed inside the page."""

import os
from statistics import median

from measure import show
from playwright.sync_api import sync_playwright
from support import chromium_path, serving

REDRAW = """async ([control, figure, value]) => {
  const began = performance.now(), input = document.querySelector(control);
  const changed = new Promise((done) => new MutationObserver(done).observe(document.querySelector(figure), { childList: true }));
  input.value = value;
  input.dispatchEvent(new Event("input", { bubbles: true }));
  await changed;
  await document.querySelector(figure + " img").decode();
  return performance.now() - began;
}"""


def redraws(page, control, figure, values, pause):
    times = []
    for value in values:
        page.wait_for_timeout(pause)
        times.append(page.evaluate(REDRAW, [control, figure, value]))
    return f"{median(times):.0f} ms (median of {len(times)})"


with serving(os.environ["RUBELLA_DATA"]) as address, sync_playwright() as playwright:
    page = playwright.chromium.launch(executable_path=chromium_path()).new_page()
    page.goto(address)
    page.wait_for_selector("#explore[data-status=done]")
    show(
        "a slider",
        redraws(
            page,
            "[type=range][data-key='values/beta']",
            "#explore-view",
            [1 + i / 4 for i in range(21)],
            500,
        ),
    )
    page.click("#plan-tab")
    page.click("[data-add=strategies]")
    page.wait_for_selector("#plan[data-status=done]", timeout=120_000)
    control = "[data-key='strategies/0/doses/0/coverage']"
    show(
        "a changed strategy, while intervals are being worked out",
        redraws(page, control, "#plan-figure", range(50, 61), 2000),
    )
