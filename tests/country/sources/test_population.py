import numpy as np
import pandas as pd
import pytest

import rubella


def test_a_province_that_is_a_tenth_of_the_country(write):
    whole = rubella.plan("IDN", draws=0, history=False)
    people, contacts = (
        whole.inputs.demography.people[70].reshape(2, 20, 60).sum(axis=2) / 10,
        whole.inputs.demography.contacts,
    )
    rows = [f"{5 * i}-{5 * i + 4};2020;{people[1, i]:.0f};{people[0, i]:.0f}" for i in range(15)]
    rows += [f"75+;2020;{people[1, 15:].sum():.0f};{people[0, 15:].sum():.0f}", "Jumlah;;1;1"]
    population = write(
        "Kelompok umur;Tahun;Laki-laki;Perempuan\n" + "\n".join(rows), "penduduk.csv"
    )
    ages = [str(5 * i) for i in range(16)]
    labelled = "\n".join(
        [
            ",".join(["age", *ages]),
            *(",".join([a, *map(str, row)]) for a, row in zip(ages, contacts, strict=True)),
        ]
    )
    for matrix in (
        labelled,
        pd.DataFrame(contacts).to_csv(),
        "\n".join(" ".join(map(str, row)) for row in contacts),
    ):
        part = rubella.plan(
            "IDN",
            draws=0,
            history=False,
            population=population,
            contacts=write(matrix, "contacts.txt"),
        )
        np.testing.assert_allclose(
            10 * part.table[["crs", "births"]], whole.table[["crs", "births"]], rtol=1e-3
        )


def test_a_population_in_thousands(write):
    rows = "0-14,9000\n15-49,21000\n50+,11000\n"
    scaled, plain = (
        rubella.plan("IDN", draws=0, population=write(f"age,{name}\n{rows}"))
        for name in ("Population (thousands)", "Population")
    )
    assert scaled.inputs.demography.people[75].sum() == pytest.approx(41e6)
    assert any("only 41,000" in warning for warning in plain.warnings)
