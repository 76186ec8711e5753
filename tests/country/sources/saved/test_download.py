"""`data download`, against a mock of WHO's service on loopback."""

import json
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from sample_files import portal_coverage

import rubella
from rubella.country.sources.saved import odata

COVERAGE = "MT_AD_COV_LONG"
TABLES = {
    COVERAGE: [
        {"GROUP": "COUNTRIES", "CODE": "ZMB", "NAME": "Zambia", "YEAR": year, "ANTIGEN": "RCV1", "COVERAGE_CATEGORY": "WUENIC", "COVERAGE": value}
        for year, value in {2015: None, 2016: -9999.0, 2017: 90.0, 2018: 80.0, 2019: 85.0}.items()
    ],
    "V_SIA_MAIN_MR": [
        {"COUNTRY": "ZMB", "COUNTRY_NAME": "Zambia", "YEAR": 2016, "ACTIVITY_TYPE": "CatchUp", "INTERVENTION": "MR", "START_DATE": "2016-09-19", "AGEGROUP": "9 M-<15 Y", "EXTENT": "National", "STATUS": "Done", "TARGET": 7.5e6, "DOSES": 6e6, "ADMIN_COVERAGE": 80.0}
    ],
    "MT_AD_INC_LONG": [
        {"GROUP": "COUNTRIES", "CODE": "ZMB", "NAME": "Zambia", "YEAR": 2019, "DISEASE": "RUBELLA", "CASES": 12}
    ],
    "MT_AD_INTRO_LONG": [
        {"ISO_3_CODE": "ZMB", "YEAR": 2017, "ANTIGEN": "RUBELLA", "INTRO": "Yes"}
    ],
    "AD_SCHEDULES": [
        {"COUNTRY": "ZMB", "YEAR": 2023, "VACCINECODE": "MR", "SCHEDULEROUNDS": 1, "AGEADMINISTERED": "M11", "TARGETPOP": None}
    ],
}  # fmt: skip


class Service(BaseHTTPRequestHandler):
    """Two rows a page. Each request takes the next of the server's `faults`."""

    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        query, fault = dict(parse_qsl(url.query)), next(server.faults, None)
        server.asked.append(self.path)
        if (rows := server.tables.get(url.path.split("/")[-1])) is None:
            return self.send_error(404)
        skip = 0 if fault == "same page" else int(query.get("$skip", query.get("after", 0)))
        reply = {"@odata.count": len(rows) + (fault == "short"), "value": rows[skip : skip + 2]}
        if server.has_links:
            reply["@odata.nextLink"] = f"{url.path}?{urlencode({'after': skip + 2})}"
        body = b"<html>Sign in</html>" if fault == "a web page" else json.dumps(reply).encode()
        if fault == "slow":
            return server.has_ended.wait(5)
        self.send_response(fault if isinstance(fault, int) else 200)
        self.send_header("Content-Length", len(body))
        if fault == 429:
            self.send_header("Retry-After", 7)
        self.end_headers()
        self.wfile.write(body[:30] if fault == "cut off" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def service(store, monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with ThreadingHTTPServer(("127.0.0.1", 0), Service) as server:
        server.tables, server.faults, server.has_links = dict(TABLES), iter(()), False
        server.asked, server.waits, server.has_ended = [], [], threading.Event()
        server.address = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("RUBELLA_WHO_API", f"{server.address}/WIISE")
        monkeypatch.setattr(odata, "sleep", server.waits.append)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.has_ended.set()
        server.shutdown()


def check_whole():
    read = rubella.coverage("ZMB")
    assert [(r.year, r.coverage, r.age_months) for r in read.routine] == [
        (2017, 0.9, 11),
        (2018, 0.8, 11),
        (2019, 0.85, 11),
    ]
    assert [(c.year, c.month, c.coverage) for c in read.campaigns] == [(2016, 9, 0.8)]
    assert len(rubella.data_list().sources) == 5


@pytest.mark.parametrize("has_links", [False, True])
def test_pages_are_joined_and_a_second_download_replaces_the_first(service, run, has_links):
    service.has_links, seen = has_links, []
    rubella.data_download(progress=lambda done, total: seen.append(done / total))
    assert seen == sorted(seen) and len(set(seen)) > 5 and seen[-1] == 1
    assert ("after=2" in service.asked[1]) == has_links
    assert run("data", "download")[0] == 0
    check_whole()


def test_passing_faults_are_tried_again(service):
    service.faults = iter([500, 429, None, "cut off", "slow"])
    rubella.data_download(timeout=1)
    assert service.waits == [1, 7, 1, 2]
    check_whole()


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (500, "answered 500, in 4 tries"),
        (429, "answered 429"),
        (400, "answered 400"),
        ("cut off", "connection failed"),
        ("a web page", "not JSON"),
        ("slow", "no whole page came within 0.05 s"),
        ("short", "5 rows came, of the 6"),
        ("same page", "the same rows"),
        ([], "empty"),
        ([{"CODE": "ZMB", "YEAR": 2019, "VALUE": 5}], "columns have changed"),
        ([TABLES[COVERAGE][-1] | {"ANTIGEN": "MCV1"}], "no rows of rubella"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_failure_leaves_what_was_there(service, run, write, store, fault, words):
    rubella.data_add(write(portal_coverage({"MWI": {2020: 70}})))
    before = (store / "saved.sqlite").read_bytes()
    if isinstance(fault, list):
        service.tables[COVERAGE] = fault
    else:
        service.faults = iter([fault] * 9)
    status, _, error = run("data", "download", "--timeout", 0.05 if fault == "slow" else 30)
    assert status and words in error and "rubella data add" in error
    assert (store / "saved.sqlite").read_bytes() == before


def test_a_table_whose_columns_are_not_documented_may_be_missing(service):
    del service.tables["AD_SCHEDULES"]
    saved = rubella.data_download()
    assert len(saved.sources) == 4 and "AD_SCHEDULES was not saved" in saved.warnings[0]


def test_a_proxy_is_used(service, monkeypatch):
    """The mock is its own proxy, which is told the whole address."""
    monkeypatch.setenv("HTTP_PROXY", service.address)
    rubella.data_download()
    assert all(path.startswith(service.address) for path in service.asked)


def test_a_plan_asks_nothing_of_the_network(service):
    rubella.plan({"country": "ZMB", "compare": []}, draws=0, years=1)
    assert not service.asked
