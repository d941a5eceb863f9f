import numpy as np
import pytest

from pf_localization import Settings
from pf_localization.motion.calibration import Calibration
from pf_localization.motion.differential import DifferentialMotion
from pf_localization.particles.place import Place, diagonal


def calibrated(scale, noise, deviation=0.01):
    """After 100 m, of which the wheels count each metre by that scale and with that noise."""
    model, rng = DifferentialMotion(Settings()), np.random.default_rng(0)
    calibration = Calibration(model)
    for metre in range(100):
        calibration.learn(Place((float(metre), 0.0, 0.0), diagonal(deviation, 0.005)))
        calibration.predict(model.corrected((scale + rng.normal(0, noise), 0.0, 0.0)))
    return model


def test_the_scale_is_measured_and_taken_out():
    assert calibrated(1.04, 0.005).corrected((1.04, 0.0, 0.0))[0] == pytest.approx(1, abs=0.005)


def test_good_wheels_earn_trust_and_poor_ones_lose_it():
    assert calibrated(1.0, 0.002).scale[0] < 0.2
    assert calibrated(1.0, 0.2).scale[0] > 4


def test_vague_estimates_teach_nothing():
    model = calibrated(1.04, 0.2, deviation=0.3)
    assert (model.scale, model.gain) == ((1.0, 1.0), 1.0)
