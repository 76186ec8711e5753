"""Prints the comparisons in docs/validation.md: python tests/country/validation.py

Those that need WHO's and the UN's files read them from the folder named by RUBELLA_TEST_DATA.
"""

import itertools
import os
from pathlib import Path

import numpy as np
import pandas as pd

import rubella
from rubella.country.plan.draws import bounds, draw_settings
from rubella.country.transmission.projection import past_of
from rubella.country.vaccination.introductions import introduction
from rubella.tables.grid import Shared

JAPAN = Path(__file__).parents[2] / "examples" / "japan-history.toml"
PROTOTYPE = {"fertility": "standard"}
EVEN = PROTOTYPE | {"spread": 0}
DOSE = {"age": "9 months", "coverage": 0.9}


def run(country, r0=5, start=2025, years=30, settings=None, **strategy):
    keys = {"country": country, "compare": ["none"], "strategy": [{"name": "it", **strategy}]}
    options = {"start": start, "years": years, "settings": settings, "history": False, "draws": 0}
    found = rubella.plan(keys, r0=r0, **options).strategies
    return found["none"], found["it"]


def ratio(*arguments, **options):
    return run(*arguments, **options)[1].totals["relative_to_none"]


def pooled_rate(codes):
    totals = [run(code, start=2010, years=1)[0].totals for code in codes.split()]
    return 1e5 * sum(t["crs"] for t in totals) / sum(t["births"] for t in totals)


def as_now(country, **options):
    return rubella.plan({"country": country, "compare": ["current"]}, draws=0, **options)


def japan(label, plan, **options):
    found = rubella.plan(plan, start=2018, years=1, draws=0, **options).immunity
    groups = (([0], 15, 44), ([1], 15, 44), ([0], 39, 55), ([1], 39, 55))  # born in 1962 to 1978
    yield (
        f"{label}: susceptible women, men, in 2018",
        [found.susceptible_among(*g)[0][0] for g in groups],
    )
    before = rubella.plan(plan, start=2013, years=1, draws=0, **options).immunity
    yield (
        "men's share of the susceptible in 2013",
        [
            np.sum(before.susceptible[0, 1] * before.people[1])
            / np.sum(before.susceptible[0] * before.people)
        ],
    )


def past_crs(plan, first, last, draws):
    request, demography = plan.request, plan.inputs.demography
    drawn = draw_settings(request.settings, request.ranges, draws, 0) or [request.settings]
    runs = (past_of(demography, s, request.history.programme, last + 1) for s in drawn)
    return np.array([run.crs[first - 1950 :].sum() for run in runs])


def rows_from_files(folder):
    files = [folder / "wuenic_2024rev_unicef_wide.xlsx", folder / "who_sia_campaigns_2023.xlsx"]
    yield from japan("Japan from WUENIC", "JPN", coverage=files[0])
    for code in ("IDN", "IND", "VNM", "BGD"):
        for spread in (0, 1.2):
            plan = as_now(
                code, settings={"spread": spread}, coverage=None if code == "IDN" else files
            )
            crs = past_crs(plan, 2020, 2023, 100)
            yield f"{code}, 2020 to 2023, spread {spread}", [crs.mean(), *bounds(crs)]
    shared, world = [Shared(file) for file in files], []
    for code in rubella.countries():
        try:
            plan = as_now(code, years=1, coverage=shared)
        except rubella.InputError:  # a territory that WHO does not list
            plan = as_now(code, years=1)
        world.append(past_crs(plan, 2019, 2019, 0))
    yield "the world in 2019", sum(world)
    shares, errors = folder / "wpp2024_percentASFR_5yr_ages_annual.tsv", []
    for name in pd.read_csv(shares, sep="\t")["country"].unique():
        options = {"fertility": shares}, {}, {"settings": PROTOTYPE}
        newer, *ours = (as_now(name, history=False, **o).table["crs"][0] for o in options)
        errors.append(np.array(ours) / newer - 1)
    yield (
        "included fertility and the curve against 2024's",
        np.percentile(errors, [0, 100], axis=0).T.ravel(),
    )


def rows():
    yield (
        "Indonesia, R0 3, 5, 7",
        [run("IDN", r0, settings=EVEN)[0].totals["crs_per_100k"] for r0 in (3, 5, 7)],
    )
    for code, r0 in (("IDN", 5), ("NGA", 8)):
        yield (
            f"{code}, one dose",
            [
                ratio(code, r0, settings=EVEN, doses=[DOSE | {"coverage": c}])
                for c in (0.4, 0.6, 0.8)
            ],
        )
    campaign = {"min_age": 0.75, "max_age": 15, "coverage": 0.9}
    yield (
        "campaign in January, July, December",
        [
            ratio("IDN", settings=EVEN, doses=[DOSE], campaigns=[campaign | {"month": m}])
            for m in (1, 7, 12)
        ],
    )
    for code, r0 in (("IDN", 5), ("NGA", 8)):
        for spread in (1, 2):
            given = [{"doses": [DOSE | {"coverage": c}]} for c in (0.6, 0.8, 0.9)]
            given.append({"doses": [DOSE], "campaigns": [campaign]})
            settings = PROTOTYPE | {"spread": spread}
            yield (
                f"{code}, spread {spread}",
                [ratio(code, r0, settings=settings, **g) for g in given],
            )
    changes = [{"spread": spread} for spread in (0, 0.5, 0.78, 1, 2)] + [{"link": 0.1}]
    yield (
        "Indonesia's programme by spread, and with a link of 10%",
        [
            as_now("IDN", settings=PROTOTYPE | c).strategies["current"].totals["crs"]
            for c in changes
        ],
    )
    yield from japan("Japan's history", JAPAN)
    planned = [code for code in rubella.countries() if introduction(code).none_until]
    for r0 in (5, 3.5):
        follow_up = [
            rubella.plan({"country": c, "compare": ["follow-up"]}, r0=r0, years=31, draws=0)
            for c in planned
        ]
        yield f"{len(planned)} countries at R0 {r0}", sum(p.table["crs"] for p in follow_up)
    none, two = run(
        "IDN", start=2016, years=21, doses=[DOSE | {"coverage": 0.878}, {"age": 6, "coverage": 0.8}]
    )
    yield "East Java", [none.yearly["crs_per_100k"][0], two.yearly["crs_per_100k"][-1]]
    yield (
        "2010",
        [
            pooled_rate("IND IDN BGD MMR NPL THA LKA PRK"),
            pooled_rate("NGA ETH COD TZA KEN UGA ZAF GHA"),
        ],
    )
    for dose in ({"age": 12, "sex": "female", "coverage": 0.9}, DOSE | {"coverage": 0.95}):
        none, it = run("AUS", start=1971, years=50, doses=[dose])
        yield (
            f"Australia, {dose}",
            [
                1 - it.yearly[k][-10:].sum() / none.yearly[k][-10:].sum()
                for k in ("crs", "infections")
            ],
        )
    yield (
        "Nigeria at 80%, R0 5, 6, 8",
        [ratio("NGA", r0, doses=[DOSE | {"coverage": 0.8}]) for r0 in (5, 6, 8)],
    )
    none, it = run("GRC", start=1975, years=25, doses=[{"age": 1, "coverage": 0.45}])
    yield (
        "Greece, 1990 to 1996",
        [found.yearly["crs_per_100k"][15:22].mean() for found in (it, none)],
    )


if __name__ == "__main__":
    folder = os.environ.get("RUBELLA_TEST_DATA")
    for label, values in itertools.chain(rows(), rows_from_files(Path(folder)) if folder else ()):
        print(label, *(f"{value:.3g}" for value in values), flush=True)
