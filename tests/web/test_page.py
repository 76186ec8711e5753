"""The web page in real Chromium. Any console error or outside request fails a test."""

import datetime
import http.client
import json
import re
from urllib.parse import urlsplit

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright
from sample_files import portal_coverage
from support import COARSE_COMMAND, ROOT, chromium_path, serving

import rubella
from rubella.web import examples

pytestmark = pytest.mark.xdist_group("web")
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("saved"), COARSE_COMMAND) as found:
        yield found


@pytest.fixture(scope="module")
def context(tmp_path_factory):
    """With a profile on disk, Chromium keeps Plotly compiled from one test to the next."""
    if not (path := chromium_path()):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        profile = tmp_path_factory.mktemp("profile")
        yield playwright.chromium.launch_persistent_context(profile, executable_path=path)


@pytest.fixture
def page(context, address):
    with context.new_page() as page:
        faults = []
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on(
            "request",
            lambda request: (
                request.url.startswith((address, "data:")) or faults.append(request.url)
            ),
        )
        page.goto(address)
        expect(page.locator("#explore-findings")).to_contain_text("R0 = 1.69308")
        yield page
        page.evaluate("localStorage.clear(); Storage.prototype.setItem = () => {}; null")
    assert faults == []


def download(page, link, folder):
    with page.expect_download() as started:
        link.click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_a_slider_crosses_the_threshold_and_a_reload_keeps_it(page, run, tmp_path):
    findings, slider = page.locator("#explore-findings"), page.get_by_role("slider", name="beta")
    slider.fill("2.96")
    expect(findings).to_contain_text("R0 = 1.0023")
    expect(findings).to_contain_text("endemic, stable")
    slider.press("ArrowLeft")
    expect(findings).to_contain_text("disease-free, stable")
    page.reload()
    expect(page.get_by_role("spinbutton", name="beta")).to_have_value("2.94")
    path = download(page, page.get_by_role("link", name="model.toml"), tmp_path)
    r0 = json.loads(run("analyze", path, "--json", "--budget", 0)[1])["r0"]
    expect(findings).to_contain_text(f"R0 = {r0:.6g}")


def test_a_broken_model_shows_its_line_and_is_mended(page):
    page.get_by_text("Edit the model's text").click()
    editor, error = page.get_by_label("Model text"), page.locator("#explore-text-error")
    text = editor.input_value()
    editor.fill(text.replace("gamma * E_m", "<b>gama</b> * E_m"))
    expect(error).to_contain_text("line 11")
    expect(error).to_contain_text("<b>gama</b>")
    page.reload()
    expect(page.locator("#line-numbers mark")).to_have_text("11")
    expect(page.locator("#explore-findings")).to_contain_text("R0 = 1.69308")
    editor.fill(text.replace("value = 5,", "value = 10,"))
    expect(page.locator("#explore-findings")).to_contain_text("R0 = 3.38617")
    expect(error).to_be_empty()


def test_further_views_and_indonesian(page):
    for view, words in (
        ("Bifurcations", "transcritical"),
        ("Coverage threshold", "2.953191489"),
        ("Seasons", "no seasons"),
    ):
        page.get_by_role("tab", name=view).click()
        expect(page.locator("#explore-view")).to_contain_text(words)
    page.get_by_label("Language").select_option("id")
    expect(page.locator("#explore-findings")).to_contain_text("R0 = 1,69308")


def test_nigeria_is_warned_and_its_plan_file_gives_the_same_numbers(page, run, tmp_path):
    page.get_by_role("tab", name="Plan vaccination").click()
    page.get_by_role("combobox", name="Country").select_option("NGA")
    page.get_by_role("spinbutton", name="R0").fill("8")
    page.get_by_role("button", name="Add a strategy").click()
    page.get_by_role("spinbutton", name="Coverage (%)", exact=True).fill("60")
    next_year = datetime.date.today().year + 1
    expect(page.get_by_role("spinbutton", name="First year")).to_have_value(str(next_year))
    page.get_by_role("spinbutton", name="Spread of coverage").fill("0.5")
    same = rubella.plan(
        "NGA", r0=8, routine=0.6, start=next_year, draws=0, settings={"spread": 0.5}
    )
    rise = same.strategies["routine"].totals["relative_to_none"] - 1
    expect(page.locator("#plan-summary")).to_contain_text(
        f"'strategy 1' raises CRS: {rise:.0%} more"
    )
    page.get_by_role("button", name="Cancel").click()
    page.get_by_role("button", name="Run again").click()
    table = download(page, page.get_by_role("link", name="strategies.csv"), tmp_path)
    run(
        "plan",
        download(page, page.get_by_role("link", name="plan.toml"), tmp_path),
        "--json",
        "--out",
        "again.csv",
    )
    assert (tmp_path / "again.csv").read_text() == table.read_text()


def test_a_serosurvey_is_uploaded_and_fitted(page, run, write):
    survey = ROOT / "examples" / "simulated-serosurvey.csv"
    page.get_by_role("tab", name="Fit data").click()
    page.get_by_label("Upload a data file").set_input_files(write("a,b\n<img src=x>,1\n"))
    expect(page.locator("#fit-error")).to_contain_text("no column is recognised")
    page.get_by_label("Upload a data file").set_input_files(survey)
    rate = json.loads(run("fit", "serology", survey, "--json")[1])["force_of_infection"]
    expect(page.locator("#fit-view")).to_contain_text(f"force of infection is {rate:.4g}")


def test_the_page_cannot_name_a_path(page):
    path = str(ROOT / "examples" / "simulated-serosurvey.csv")
    page.get_by_role("tab", name="Plan vaccination").click()
    expect(page.get_by_role("combobox", name="Country")).to_be_visible()
    for state, words in (
        ({"country": path}, "unknown country"),
        ({"coverage": [{"token": path}]}, "no longer here"),
    ):
        page.evaluate("state => Shiny.setInputValue('plan', state)", state)
        expect(page.locator("#plan-error")).to_contain_text(words)


SOCKET = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 200),
        ("/", {"Host": "elsewhere.example"}, 403),
        ("/", {"Origin": "http://elsewhere.example"}, 403),
        ("/websocket/", SOCKET, 101),
        ("/websocket/", SOCKET | {"Origin": "http://elsewhere.example"}, 403),
        ("/websocket/", SOCKET | {"Origin": "http://127.0.0.1:1"}, 403),
        ("/websocket/", SOCKET | {"Host": "elsewhere.example"}, 403),
    ],
)
def test_foreign_hosts_and_origins_are_refused(address, path, headers, status):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=30)
    connection.request("GET", path, headers=headers)
    assert urlsplit(address).hostname == "127.0.0.1" and connection.getresponse().status == status
    connection.close()


def test_an_upload_has_the_command_lines_limit(address):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=30)
    connection.request("POST", "/upload?as=text&name=m.toml", b"#" * 1_000_001)
    assert "limit of 1 MB" in json.load(connection.getresponse())["error"]
    connection.close()


def test_data_is_saved_listed_used_and_removed(page):
    page.get_by_role("tab", name="Plan vaccination").click()
    page.get_by_role("combobox", name="Country").select_option("ZMB")
    saved, summary = page.locator("#saved-data"), page.locator("#plan-summary")
    expect(summary).to_contain_text("never vaccinated")
    for name, text, words in (
        ("bad.csv", "Year,MR1\n2020,80\n", "no column names the country"),
        ("<b>who.csv", portal_coverage({"ZMB": {2020: 80}}), "coverage to 2020; countries: 1"),
    ):
        file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
        saved.locator("input[type=file]").set_input_files(file)
        expect(saved).to_contain_text(words)
    expect(page.locator("#plan-read")).to_contain_text("<b>who.csv")
    expect(summary).not_to_contain_text("never vaccinated")
    page.once("dialog", lambda dialog: dialog.accept())
    saved.get_by_role("button", name="Remove <b>who.csv").click()
    expect(summary).to_contain_text("never vaccinated")


def test_regions_are_ranked_and_searched_and_their_names_stay_text(page, write):
    name = "<i>North"
    regions = write(f"provinsi,penduduk,dosis 1\n{name},85000000,60%\nSouth,200000000,95%\n")
    page.get_by_role("tab", name="Plan vaccination").click()
    page.get_by_role("spinbutton", name="Number of years").fill("2")
    page.get_by_label("Upload regions").set_input_files(regions)
    summary = page.locator("#plan-summary")
    expect(summary).to_contain_text(f"The highest rate is in {name}")
    page.get_by_role("spinbutton", name="Budget").fill("25000000")
    page.get_by_role("checkbox", name="Only programmes with two doses").check()
    page.get_by_role("checkbox", name="Search for it").check()
    expect(summary).to_contain_text("The best programme for 25,000,000 doses")
    expect(summary).to_contain_text(f"only in {name}")
    expect(page.get_by_role("link", name="best.toml")).to_be_visible()


def test_optimal_control_and_a_model_that_names_a_file(page):
    page.get_by_role("combobox", name="Model").select_option("rubella-control")
    page.get_by_role("tab", name="Optimal control").click()
    page.get_by_role("textbox", name="Controls").fill("u=0:0.02; v=0:0.2")
    page.get_by_role("textbox", name="Cost in each").fill("burden")
    cost = rubella.control("rubella-control", {"u": (0, 0.02), "v": (0, 0.2)}, "burden").cost
    expect(page.locator("#explore-view")).to_contain_text(f"{cost:.6g}")
    page.get_by_text("Edit the model's text").click()
    text = 'index = { a = 2 }\n[initial]\n"X[a]" = { file = "README.md" }'
    page.get_by_role("textbox", name="Model text").fill(text)
    expect(page.locator("#explore-text-error")).to_contain_text("may not name a file")


def plotted(panel, what):
    return panel.evaluate(f"plot => plot.{what}")


def test_a_chart_has_hover_zoom_and_a_legend_and_they_outlast_a_slider(page):
    chart = page.locator("#explore-view .chart")
    panel, run = chart.locator(".js-plotly-plot").first, rubella.simulate("seir-ir")
    box = panel.locator(".nsewdrag").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    time = float(panel.locator(".hoverlayer .legendtitletext").text_content())
    level = run.column("S_m")[abs(run.times - time).argmin()]
    expect(panel.locator(".hoverlayer")).to_contain_text(f"{level:.6g}")
    page.mouse.down()
    page.mouse.move(x + 80, y + 60, steps=3)
    page.mouse.up()
    chart.get_by_role("button").first.click()
    page.get_by_role("slider", name="beta").fill("8")
    expect(page.locator("#explore-findings")).to_contain_text("R0 = 2.7")
    lines = "data.filter(trace => trace.mode === 'lines')"
    assert plotted(panel, lines + ".map(line => line.visible)") == [False] + [True] * 5
    assert plotted(panel, "layout.xaxis.range[0]") == pytest.approx(25, abs=1)
    chart.get_by_role("button", name="Reset zoom").click()
    assert plotted(panel, "layout.xaxis.range") == [0, 50]


def test_a_pinned_run_goes_when_the_model_is_another(page):
    legend = page.locator("#explore-view .keys")
    page.get_by_role("button", name="Pin this run").click()
    expect(legend).to_contain_text("pinned run")
    page.get_by_text("Edit the model's text").click()
    page.get_by_label("Model text").fill(rubella.models()["sir"].text)
    expect(page.locator("#explore-findings")).to_contain_text("R0 = 2.5")
    expect(legend).not_to_contain_text("pinned run")
    expect(page.get_by_role("button", name="Unpin")).to_have_count(0)


def test_an_upload_outlasts_the_form_that_it_was_begun_in(page):
    page.get_by_role("tab", name="Fit data").click()
    with page.expect_file_chooser() as dialog:
        page.get_by_label("Upload a data file").click()
    page.get_by_label("Kind of data").select_option("cases")
    expect(page.get_by_label("Model to fit")).to_be_visible()
    dialog.value.set_files(ROOT / "examples" / "simulated-outbreak.csv")
    expect(page.locator("#fit-view")).to_contain_text("Tick the values")


def test_the_examples_are_fitted_and_give_r0(page):
    page.get_by_role("tab", name="Fit data").click()
    page.get_by_role("button", name="Try an example").click()
    expect(page.locator("#fit-view")).to_contain_text("For Indonesia in 2010, R0 is")
    page.get_by_label("Kind of data").select_option("cases")
    page.get_by_role("button", name="Try an example").click()
    words = page.get_by_text("The fitted R0").text_content()
    low, high = map(float, re.search(r"(\S+) to (\S+)\)", words).groups())
    assert low < examples.BETA / examples.ALPHA < high


def test_a_plans_sheet_and_columns_are_chosen_and_errors_name_the_controls(page, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "ours.xlsx") as book:
        for sheet, coverage in (("first", "10%"), ("second", "90%")):
            table = pd.DataFrame({"when": [2020, 2021], "how many": coverage})
            table.to_excel(book, sheet_name=sheet, index=False)
    page.get_by_role("tab", name="Plan vaccination").click()
    expect(page.get_by_role("spinbutton", name="R0")).to_have_attribute("placeholder", "5")
    page.get_by_label("Upload coverage or campaigns").set_input_files(path)
    error = page.locator("#plan-error")
    expect(error).to_contain_text("Choose with “Sheet”.")
    page.get_by_role("combobox", name="Sheet").select_option("second")
    expect(error).to_contain_text("“Columns”")
    for role, column in (("Year", "when"), ("Coverage", "how many")):
        page.locator(f"[data-key='reading/coverage/columns/{role.lower()}']").select_option(column)
    expect(error).to_be_hidden()
    saved = download(page, page.get_by_role("link", name="plan.toml"), tmp_path).read_text()
    assert re.search(r"2021\W+0\.9\b", saved)
    assert page.get_by_role("link", name="Report").bounding_box()["y"] < 150
    page.get_by_role("spinbutton", name="Number of years").fill("900")
    expect(error).to_contain_text("900 years")
    page.get_by_label("Language").select_option("id")
    expect(page.locator("#plan-summary")).to_contain_text("kasus")
    expect(error).to_contain_text("900 tahun")
    expect(error).to_be_visible()
