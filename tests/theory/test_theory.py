import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from perennia.lifecycle.equilibrium import at_equilibrium
from perennia.lifecycle.traits import TRAITS
from perennia.theory.fit import compare, history_table, life_histories
from perennia.theory.histories import FIGURE_A5
from perennia.theory.simulate import _GUIDES, _tabulate
from perennia.theory.summary import summarise
from tests.comparing import assert_close, assert_same_table


@pytest.mark.parametrize("stages", [2, 3])
def test_life_histories_meet_the_appendixs_criteria(stages):
    for flows in life_histories(stages, 100, 1):
        life = flows.equilibrium()
        assert flows.sizes.sum() == 100 and life.survival.sum(axis=0).max() <= 1 + 1e-12 and life.survival.trace() > 0
        assert at_equilibrium(life.survival, life.reproduction).reproduction == pytest.approx(life.reproduction)


@given(st.integers(2, 20_000), st.floats(0, 1), st.floats(0.01, 1), st.booleans())
def test_tabulated_distributions_are_scipys_and_fit_their_room(pool, frequency, share, replaced):
    copies, taken = round(pool * frequency), max(1, round(pool * share))
    cumulative, guide = np.empty(pool + 1), np.empty(_GUIDES, np.uint16)
    low, length = _tabulate(copies, pool, taken, int(replaced), cumulative, guide)
    plain = stats.binom(taken, copies / pool) if replaced else stats.hypergeom(pool, copies, taken)
    assert cumulative[:length] == pytest.approx(np.cumsum(plain.pmf(low + np.arange(length))), abs=1e-9)
    assert guide.tolist() == np.searchsorted(cumulative[:length], np.arange(_GUIDES) / _GUIDES, side="right").tolist()
    assert length <= min(taken + 1, 80 + 9 * np.sqrt(taken))


@pytest.mark.parametrize("stages", [2, 3])
def test_simulation_recovers_eta_and_the_ratios(stages):
    compared = compare(stages, 100, 6, 3000, 200, 1)
    assert (1 - compared.drift.simulated_eta).tolist() == pytest.approx((1 - compared.drift.eta).tolist(), rel=0.15)
    early = compared.paths.query("year <= 5")
    assert_close(early.simulated_h, early.h, atol=0.0015)
    assert early.h.min() < 0.495
    assert compared.ratios.simulated_log_h.tolist() == pytest.approx(compared.ratios.log_h.tolist(), rel=0.1, abs=1e-3)


def test_summary_and_threads():
    compared = [compare(stages, 100, 60, 20, 20, 1, threads=2) for stages in (2, 3)]
    assert_same_table(compared[1].ratios, compare(3, 100, 60, 20, 20, 1).ratios, check_exact=True)
    tables = summarise([history_table(stages, 60, 1) for stages in (2, 3)], compared)
    variances = np.linalg.eigvalsh(tables.life_histories.query("stages == 3")[list(TRAITS)].corr())[::-1]
    assert tables.pca.query("stages == 3").share.tolist() == pytest.approx(variances[:2] / 8)
    assert tables.conclusions.query("statistic in ['log_h_with_log_size', 'eta_with_pc1']").value.min() > 0.5


def test_the_life_histories_of_figure_a5_are_those_of_its_caption():
    two, three = (flows.equilibrium() for flows in FIGURE_A5.values())
    assert_close(two.survival + two.reproduction, [[0.115, 0.333 + 0.625], [0.75, 0.188]], atol=0.001)
    assert_close(three.survival, [[0.476, 0, 0], [0.405, 0.568, 0.143], [0, 0.273, 0.143]], atol=0.001)
    assert_close([*three.stable, three.reproduction[0, 2]], [0.42, 0.44, 0.14, 1.57], atol=0.002)
