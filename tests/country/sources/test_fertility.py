import numpy as np
import pytest

import rubella


def test_younger_mothers_have_more_crs(write, real_data):
    def crs(file, **settings):
        return (
            rubella.plan("Bangladesh", draws=0, fertility=file, settings=settings)
            .strategies["none"]
            .totals["crs"]
        )

    young, old = (
        write(f"age,asfr\n15-24,{a}\n25-34,50\n35-49,{b}\n", f"{a}.csv")
        for a, b in ((90, 5), (20, 30))
    )
    assert (
        crs(young)
        > crs(real_data / "wpp2024_percentASFR_5yr_ages_annual.tsv")
        > crs(None, fertility="standard")
        > crs(old)
    )


def test_the_included_rates_are_nearer_the_uns_2024_shares_than_the_curve_is(real_data):
    def crs(name, **options):
        keys = {"country": name, "compare": ["none"]}
        return rubella.plan(keys, draws=0, history=False, **options).table["crs"][0]

    errors = []
    for name in ("Bangladesh", "Madagascar", "Viet Nam", "United Kingdom"):
        newer = crs(name, fertility=real_data / "wpp2024_percentASFR_5yr_ages_annual.tsv")
        errors.append(
            [
                abs(crs(name, settings={"fertility": f}) / newer - 1)
                for f in ("national", "standard")
            ]
        )
    included, curve = np.max(errors, axis=0)
    assert included < 0.1 < curve


def test_a_mean_age_of_mothers_asks_for_the_standard_curve():
    def plan(**settings):
        return rubella.plan({"country": "KEN", "compare": ["none"]}, draws=0, settings=settings)

    young, usual = plan(mother_age=22), plan()
    assert young.to_dict()["settings"]["fertility"] == "standard"
    assert young.table["crs"][0] > 1.2 * usual.table["crs"][0]
    with pytest.raises(rubella.InputError, match="mother_age has no effect"):
        plan(mother_age=22, fertility="national")
