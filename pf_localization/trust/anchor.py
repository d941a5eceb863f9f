"""What absolute fixes say of every hypothesis at once.

A view of the map can only say how well a place fits, and a look-alike fits as well. Fixes that agree name the place
(`sensors/fixes/consensus.py`). They are independent of the views, so their likelihood multiplies each hypothesis's.
It is a mixture: they are true, they are a false run that is metres off, or the robot is just anywhere.
"""

from __future__ import annotations

import math

import numpy as np

from pf_localization import fitted
from pf_localization.geometry import Array, Pose, wrap
from pf_localization.particles.place import Place, squared_distances
from pf_localization.sensors.fixes.chain import GATE
from pf_localization.sensors.fixes.consensus import Agreed
from pf_localization.sensors.fixes.observation import ASTRAY, SLACK
from pf_localization.trust.confidence import HARM_LIMIT, beyond_if_at, probability
from pf_localization.trust.prior import anywhere, at_the_mean

_HARM_TURN = 0.6  # radians beyond which a heading is wrong: it takes the robot past the alert limit within a metre


class Anchor:
    def __init__(self, agreed: Agreed) -> None:
        self.place = agreed.place
        self.area = agreed.area
        self._agreed = agreed
        self._widened = Place(self.place.pose, self.place.covariance + SLACK)

    def among_neighbours(self, poses: Array) -> Array:
        """The log-likelihood of poses that lie close together. False fixes lie close to the robot too."""
        return np.asarray(np.logaddexp(-self._agreed.against_near, -squared_distances(poses, self._widened) / 2))

    def evidence(self, poses: Array) -> Array:
        """For each pose, against one anywhere on the map."""
        if_true = self._around(self._widened, poses)
        if_false = self._around(Place(self.place.pose, self._widened.covariance + ASTRAY), poses)
        either = np.logaddexp(if_true, if_false - self._agreed.against_near)
        return np.asarray(np.logaddexp(either, -self._agreed.against_far))

    @property
    def least_none(self) -> float:
        """The least log-odds that the robot is here, where the map is of no use.

        They are those of "none of these" beside a runner-up with no evidence, raised as this place is.
        """
        return min(fitted.RUNNER_UP_WEIGHT * anywhere(self.area) + self._focus(self._widened), 0.0)

    def contradicts(self, place: Place) -> bool:
        both = Place(self.place.pose, self._widened.covariance + place.covariance)
        return bool(squared_distances(np.array([place.pose]), both)[0] > GATE)

    def support(self, pose: Pose, with_heading: bool) -> float:
        """Minus the log of the probability that the pose is wrong, by the fixes alone. It is never negative."""
        if not self._agreed.current:
            return 0.0
        wrong = probability(-self._agreed.against_near)
        wrong += beyond_if_at(HARM_LIMIT, math.dist(pose[:2], self.place.pose[:2]), self.place.spread)
        if with_heading:
            turn = abs(wrap(pose[2] - self.place.pose[2]))
            wrong += beyond_if_at(_HARM_TURN, turn, math.sqrt(self.place.covariance[2, 2]))
        return -math.log(min(wrong, 1.0))

    def _around(self, place: Place, poses: Array) -> Array:
        return np.asarray(self._focus(place) - squared_distances(poses, place) / 2)

    def _focus(self, place: Place) -> float:
        """The log of how many times smaller than the map a Gaussian is."""
        return max(at_the_mean(place) - anywhere(self.area), 0.0)
