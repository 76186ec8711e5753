import pytest

import rubella


def test_checking_claims_finds_the_papers_mistakes():
    failing = {
        name: {v.claim.quantity: v.correct for v in rubella.check(name).claims if not v.holds}
        for name in rubella.models()
    }
    assert {name: sorted(found) for name, found in failing.items()} == {
        "child-adult": ["endemic.E_a", "endemic.E_d", "endemic.eigenvalues"],
        "measles-sir": ["endemic.I", "threshold.p"],
        "rubella-ages": [],
        "rubella-control": [],
        "seir-ir": [
            "bifurcation.beta",
            "endemic.E_m",
            "endemic.I_c",
            "endemic.R_c",
            "trend.beta.endemic.I_c",
        ],
        "seir-ir-seasonal": ["trend.beta1.endemic.I_c"],
        "seir-ir-vaccination": ["equation.R_m"],
        "sir": [],
        "two-dose": ["r0", "time_unit"],
    }
    assert failing["seir-ir"]["bifurcation.beta"] == "transcritical"
    assert failing["two-dose"]["r0"] == pytest.approx(5.001130627)


@pytest.mark.parametrize(
    ("says", "holds"),
    [
        ("5.33", True),
        ("5.34", True),
        ("5.35", False),
        ("5.3300", False),
        ('"lambda*(1-p)/(gamma+mu)"', True),
        ('"lambda*0.8/(gamma+mu)"', False),
    ],
)
def test_a_claim_holds_to_its_last_digit_and_not_by_coincidence(says, holds):
    text = rubella.models()["measles-sir"].text.partition("[[claim]]")[0]
    assert (
        rubella.check(rubella.loads(f'{text}[[claim]]\nquantity = "r0"\nsays = {says}')).holds
        == holds
    )
