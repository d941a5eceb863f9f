import numpy as np
import pytest

from pf_localization.inputs.losses import Losses


def share(stamps):
    losses = Losses()
    for stamp in stamps:
        losses.add(1.7e9 + stamp)
    return losses.share()


@pytest.mark.parametrize("kept", [0.3, 0.6])
def test_the_share_is_that_of_the_missing_stamps(kept):
    rng = np.random.default_rng(1)
    ticks = np.flatnonzero(rng.random(200) < kept)[:30]
    assert share(ticks / 10 + rng.normal(0, 0.001, 30)) == pytest.approx(1 - 29 / np.ptp(ticks))


@pytest.mark.parametrize(
    "stamps",
    [
        pytest.param(np.arange(30) / 10, id="steady"),
        pytest.param(np.r_[0:15, 100:115] / 10, id="one pause"),
        pytest.param(np.cumsum(np.random.default_rng(1).uniform(0.1, 1, 30)), id="with no period"),
        pytest.param(np.zeros(30), id="all alike"),
        pytest.param([], id="none"),
    ],
)
def test_other_gaps_are_no_loss(stamps):
    assert share(stamps) == 0
