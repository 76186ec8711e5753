import country_reference
import numpy as np
import pytest

from rubella.country.vaccination.groups import SIZES, coverage_by_group


@pytest.mark.parametrize("spread", [0, 0.1, 1, 5])
def test_the_national_mean_is_kept_and_the_rank_too(spread):
    national = np.append(np.random.default_rng(4).uniform(size=200), [0, 1e-12, 1 - 1e-12, 1])
    coverage = coverage_by_group(national, spread)
    np.testing.assert_allclose(coverage @ SIZES, national, rtol=1e-12)
    assert (np.diff(coverage) >= 0).all() and coverage.min() == 0 and coverage.max() == 1


def test_coverage_by_group_is_scipys():
    ours = coverage_by_group(np.array([0.85]), 1)[0]
    np.testing.assert_allclose(ours, country_reference.by_group(0.85, 1), rtol=1e-7)
    assert ours[[0, -1]] == pytest.approx([0.35, 0.97], abs=0.01)  # the prototype's
