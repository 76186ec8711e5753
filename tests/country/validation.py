"""Prints the comparisons in docs/validation.md: python tests/country/validation.py"""

import rubella

DOSE = {"age": "9 months", "coverage": 0.9}


def run(country, r0=5, start=2025, years=30, **strategy):
    keys = {"country": country, "compare": ["none"], "strategy": [{"name": "it", **strategy}]}
    found = rubella.plan(keys, r0=r0, start=start, years=years, history=False, draws=0).strategies
    return found["none"], found["it"]


def ratio(*arguments, **options):
    return run(*arguments, **options)[1].totals["relative_to_none"]


def pooled_rate(codes):
    totals = [run(code, start=2010, years=1)[0].totals for code in codes.split()]
    return 1e5 * sum(t["crs"] for t in totals) / sum(t["births"] for t in totals)


def rows():
    yield "Indonesia, R0 3, 5, 7", [run("IDN", r0)[0].totals["crs_per_100k"] for r0 in (3, 5, 7)]
    for code, r0 in (("IDN", 5), ("NGA", 8)):
        yield (
            f"{code}, one dose",
            [ratio(code, r0, doses=[DOSE | {"coverage": c}]) for c in (0.4, 0.6, 0.8)],
        )
    campaign = {"min_age": 0.75, "max_age": 15, "coverage": 0.9}
    yield (
        "campaign in January, July, December",
        [ratio("IDN", doses=[DOSE], campaigns=[campaign | {"month": m}]) for m in (1, 7, 12)],
    )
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
    for label, values in rows():
        print(label, *(f"{value:.3g}" for value in values))
