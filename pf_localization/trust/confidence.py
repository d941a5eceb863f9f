"""The confidence: the probability that the pose in use is within half a metre of the robot."""

from __future__ import annotations

import math
from typing import NamedTuple

from pf_localization.geometry import Array

ALERT_LIMIT = 0.5  # metres within which a pose is right
HARM_LIMIT = 1.0  # metres beyond which it is wrong. In between, it is a near miss
_COSINES = [math.cos(math.pi * (i + 0.5) / 8) for i in range(8)]  # of 2a, for the midpoint rule


class Doubts(NamedTuple):
    """Probabilities that the error is beyond some limit.

    The first two exclude each other. The rest hold given that the robot is about here.
    """

    unknown: float  # that the robot is at none of the hypotheses
    rival: float  # that it is at a rival elsewhere
    nearby: float  # that it is at a rival nearby, and that is beyond the limit
    second: float  # that the other witness of the motion is right, and has it beyond the limit
    drift: float  # that noise alone has it beyond the limit

    @property
    def within(self) -> float:
        """The probability that none of them holds."""
        return max(1 - self.unknown - self.rival, 0.0) * (1 - self.nearby) * (1 - self.second) * (1 - self.drift)


def probability(log_odds: float) -> float:
    return 1 / (1 + math.exp(min(-log_odds, 700.0)))


def log_sum(a: float, b: float) -> float:
    """The log of exp(a) + exp(b). One of them may be minus infinity."""
    return max(a, b) + math.log1p(math.exp(-abs(a - b)))


def beyond(limit: float, covariance: Array) -> float:
    """The probability that a Gaussian error of position is over that many metres.

    It is the mean, over all directions a, of exp(-limit² / 2v), where v = major cos² a + minor sin² a.
    """
    mean = (covariance.item(0, 0) + covariance.item(1, 1)) / 2 + 1e-12
    swing = math.hypot((covariance.item(0, 0) - covariance.item(1, 1)) / 2, covariance.item(0, 1))
    return sum([math.exp(-(limit**2) / (2 * (mean + swing * cos))) for cos in _COSINES]) / len(_COSINES)


def beyond_if_at(limit: float, distance: float, spread: float) -> float:
    """The same if the robot is really at a place that far off, give or take that deviation."""
    scale = spread * math.sqrt(2) + 1e-9
    return (math.erfc((limit - distance) / scale) + math.erfc((limit + distance) / scale)) / 2
