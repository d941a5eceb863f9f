"""The fitting of `fitted.py`: a regression against known weights, and the whole command on a few generated days."""

import runpy

import numpy as np
import pytest
from scipy.special import expit

from benchmarks.fitting.__main__ import refit
from benchmarks.fitting.examples import examples_of
from benchmarks.fitting.regressions import logistic
from pf_localization import fitted


def test_a_regression_finds_the_weights_that_drew_its_examples():
    rng = np.random.default_rng(0)
    features = np.column_stack([np.ones(20_000), rng.normal(size=(20_000, 2))])
    positive = rng.random(20_000) < expit(features @ (-1.0, 2.0, 0.5))
    assert logistic(features[positive], features[~positive][:, None]) == pytest.approx((-1, 2, 0.5), abs=0.08)


def test_a_refit_writes_a_table_with_the_names_of_the_one_in_use(tmp_path, capsys):
    refit([examples_of(False, number) for number in range(48)], tmp_path / "table.py")
    table = runpy.run_path(str(tmp_path / "table.py"))
    for name in filter(str.isupper, dir(fitted)):
        in_use = getattr(fitted, name)
        assert list(table[name]) == list(in_use) if isinstance(in_use, dict) else table[name] * in_use > 0
    assert table["VOTE"]["by the scans"] > 0 > table["VOTE"]["by the wheels"]
    assert table["SEARCH"]["across"][0] > 0 > table["SEARCH"]["in the open"][0]
    assert "unseen, generated" in capsys.readouterr().out
