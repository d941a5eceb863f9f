"""The confidence: the probability that the pose in use is within half a metre of the robot."""

from __future__ import annotations

import math
from typing import NamedTuple

ALERT_LIMIT = 0.5  # metres


class Doubts(NamedTuple):
    """Probabilities. The first two exclude each other. The rest hold given that the robot is about here."""

    unknown: float  # that the robot is at none of the hypotheses
    rival: float  # that it is at a rival elsewhere
    nearby: float  # that it is at a rival nearby
    second: float  # that the other witness of the motion is right, and has it beyond the limit
    drift: float  # that noise alone has it beyond the limit

    @property
    def elsewhere(self) -> float:
        return self.unknown + self.rival

    @property
    def confidence(self) -> float:
        return max(1 - self.elsewhere, 0.0) * (1 - self.nearby) * (1 - self.second) * (1 - self.drift)


def probability(log_odds: float) -> float:
    return 1 / (1 + math.exp(min(-log_odds, 700.0)))


def log_sum(a: float, b: float) -> float:
    """The log of exp(a) + exp(b). One of them may be minus infinity."""
    return max(a, b) + math.log1p(math.exp(-abs(a - b)))


def beyond_limit(spread: float, offset: float = 0.0) -> float:
    """The probability that an error is, if it has that deviation and mean in metres along its worst direction."""
    scale = spread * math.sqrt(2) + 1e-9
    return (math.erfc((ALERT_LIMIT - offset) / scale) + math.erfc((ALERT_LIMIT + offset) / scale)) / 2
