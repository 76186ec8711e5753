"""What saved data and files of every country add to a plan. The figures in the files are made up."""

import os
import tempfile
from pathlib import Path

import openpyxl
import sample_files as files
from measure import command, in_process, seconds, show

import rubella
from rubella.country.plan.file_reader import read_request
from rubella.country.plan.user_data import gather
from rubella.tables import grid

CODES, YEARS = list(rubella.countries()), range(1980, 2025)
TEXTS = {
    "coverage": files.portal_coverage({c: {y: 50 + y % 45 for y in YEARS} for c in CODES}),
    "campaigns": files.campaign_list(
        *((c, y, "9-59 M", 1e6, 9e5, "") for c in CODES for y in YEARS[20::4])
    ),
    "schedules": files.schedule(*((c, "MR", n, f"M{9 * n}", "") for c in CODES for n in (1, 2))),
    "cases": files.yearly_cases("", "", {})
    + "".join(
        files.yearly_cases(c, "RUBELLA", dict.fromkeys(YEARS, 9)).partition("\n")[2] for c in CODES
    ),
}


def with_saved_data(paths):
    """Reading the saved data is timed alone, since whole plans vary by more than it takes."""
    show("data add, four files of 198 countries", f"{command('data', 'add', *paths)[0]:.1f} s")
    gather(read_request("PER", {}))
    reading = seconds(lambda: gather(read_request("KEN", {})), 1)
    for label, options in (("the default brief", ()), ("no draws", ("--draws", 0, "--json"))):
        whole = command("plan", "KEN", *options)[0]
        show(f"saved data's share of a plan: {label}", f"{reading / whole:.1%} of {whole:.1f} s")


def all_countries(path):
    parsed, parse = [], grid._parsed
    grid._parsed = lambda *file: parsed.append(file) or parse(*file)
    plans = [{"country": code, "compare": []} for code in CODES]
    taken = seconds(lambda: rubella.plan(plans, coverage=path, draws=0, years=1), 1)
    show("one file for 198 countries", f"{taken:.0f} s; times parsed: {len(parsed)}")


def stray_cell(path):
    book = openpyxl.Workbook()
    book.active.append(["Year", "Coverage"])
    book.active.cell(45_000, 900, "x")
    book.save(path)
    code = "import rubella, sys, contextlib\nwith contextlib.suppress(rubella.InputError): rubella.coverage('KEN', sys.argv[1])"
    show(
        "a stray cell at row 45,000, column 900",
        "{:.1f} s, {:.0f} MB".format(*in_process("-c", code, path)),
    )


with tempfile.TemporaryDirectory() as name:
    os.environ["RUBELLA_DATA"] = name
    paths = {kind: Path(name) / f"{kind}.csv" for kind in TEXTS}
    for kind, path in paths.items():
        path.write_text(TEXTS[kind])
    stray_cell(Path(name) / "stray.xlsx")
    all_countries(paths["coverage"])
    with_saved_data(paths.values())
