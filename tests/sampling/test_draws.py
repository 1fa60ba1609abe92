import arviz
import numpy as np
import pytest

from perennia.errors import InputError
from perennia.sampling import draws
from tests.comparing import assert_same


def test_arviz_opens_the_draws_and_awkward_names_survive(tmp_path):
    names = ("Ne", "a/b", "a_b", ".", "..", "draw", "chain", "=a\tb\n", "帯広" * 99, "_x $y$")
    posterior = {name: np.random.default_rng(1).random((2, 50)) + n for n, name in enumerate(names)}
    draws.write_draws(tmp_path / "a.nc", {"posterior": posterior}, {"seed": 1})
    stored = arviz.from_netcdf(tmp_path / "a.nc").posterior
    assert stored["Ne"].dims == ("chain", "draw")
    assert_same(stored["a_b"].to_numpy(), posterior["a_b"])
    assert_same(draws.read_draws(tmp_path / "a.nc"), posterior)


def test_draws_from_a_later_format_are_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(draws, "FORMAT_VERSION", draws.FORMAT_VERSION + 1)
        draws.write_draws(tmp_path / "a.nc", {"posterior": {"x": np.ones((1, 2))}}, {})
    with pytest.raises(InputError, match="Upgrade"):
        draws.read_draws(tmp_path / "a.nc")
