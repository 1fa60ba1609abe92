from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests

from perennia.sampling.comparisons import adjust, letter_groups


@pytest.mark.parametrize(
    ("method", "wanted"),
    [
        ("holm", [0.06, 0.03, 0.06]),
        ("bonferroni", [0.12, 0.03, 0.09]),
        ("fdr_bh", [0.04, 0.03, 0.04]),
        ("fdr_by", [0.04 * 11 / 6, 0.03 * 11 / 6, 0.04 * 11 / 6]),
    ],
)
def test_adjustments_skip_gaps(method, wanted):
    adjusted = adjust(np.array([0.04, np.nan, 0.01, 0.03]), method)
    assert np.isnan(adjusted[1]) and np.delete(adjusted, 1) == pytest.approx(wanted)
    assert np.isnan(adjust(np.array([np.nan]), method)).tolist() == [True]


def test_holm_matches_statsmodels():
    p = np.random.default_rng(1).random(30) ** 4
    assert adjust(p, "holm") == pytest.approx(multipletests(p, method="holm")[1])


@given(st.sets(st.sampled_from(list(combinations("vwxyz", 2)))))
def test_names_share_a_letter_exactly_when_they_do_not_differ(different):
    letters = letter_groups(list("vwxyz"), sorted(different))
    assert {pair for pair in combinations("vwxyz", 2) if not set(letters[pair[0]]) & set(letters[pair[1]])} == different
