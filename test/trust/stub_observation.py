"""An observation whose answers are closed forms, so that a test knows what the belief should conclude."""

import math

import numpy as np

from pf_localization.sensors.observation import Corrected


class Bell:
    """Its score is `height` at each of the places, and falls off as a Gaussian log-likelihood down to `floor`."""

    area = 100.0

    def __init__(self, *places, height=0.0, floor=-5.0, sigma=0.1, source=("lidar", "")):
        self.places = np.array(places, float).reshape(-1, 3)
        self.height = height
        self.floor = floor
        self.sigma = sigma
        self.source = source

    def novelty(self, motion):
        return math.hypot(*motion)

    def follow(self, predicted):
        squared = ((predicted.poses[:, None] - self.places) ** 2).sum(axis=2).min(axis=1, initial=math.inf)
        scores = np.maximum(self.height - squared / (2 * self.sigma**2), self.floor)
        return Corrected(predicted.poses.copy(), predicted.covariances.copy(), scores)

    compare = follow

    def propose_everywhere(self, earlier):
        return self.places, np.tile(0.01 * np.eye(3), (len(self.places), 1, 1))
