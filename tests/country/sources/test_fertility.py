import rubella


def test_younger_mothers_have_more_crs(write, real_data):
    def crs(fertility):
        return (
            rubella.plan("Bangladesh", draws=0, fertility=fertility)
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
        > crs(None)
        > crs(old)
    )
