"""Comparisons that fail on missing values. NumPy's and pandas's own pass where both sides are NaN."""

import numpy as np
import pandas as pd


def assert_close(found, expected, rtol=1e-7, atol=0.0, err_msg=""):
    assert np.size(found) > 0, f"nothing to compare {err_msg}"
    np.testing.assert_allclose(found, expected, rtol=rtol, atol=atol, equal_nan=False, err_msg=err_msg)


def assert_same(found, expected):
    """Exactly equal arrays, or mappings of them."""
    if isinstance(expected, dict):
        assert found.keys() == expected.keys()
        for name in expected:
            assert_same(found[name], expected[name])
    else:
        assert np.shape(found) == np.shape(expected)
        assert_close(found, expected, rtol=0)


def assert_same_table(found, expected, gaps=(), **options):
    """Equal tables, in which no column of numbers is wholly missing but those named in `gaps`."""
    pd.testing.assert_frame_equal(found, expected, **options)
    missing = found.select_dtypes("number").isna().all()
    assert len(found) > 0 and set(missing.index[missing]) <= set(gaps), f"no values in {list(missing.index[missing])}"
