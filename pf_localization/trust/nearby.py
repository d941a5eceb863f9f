"""Looks for a better pose close to the one in use: after a rough click, a bump or wheel slip."""

from __future__ import annotations

from pf_localization.particles.place import Place, squared_distances
from pf_localization.sensors.observation import Observation, Verdict

_SIGMAS = 3.0
_WIDEST, _WIDEST_TURN = 3.0, 3.1  # metres and radians


def best_nearby(observation: Observation, around: Place) -> tuple[Place, Verdict] | None:
    """The likeliest pose within three deviations of a place, with that place as the prior."""
    radius = min(_SIGMAS * around.spread, _WIDEST)
    turn = min(_SIGMAS * float(around.covariance[2, 2]) ** 0.5, _WIDEST_TURN)
    poses, covariances = observation.propose_near(around, radius, turn)
    if not len(poses):
        return None
    poses, covariances, verdicts = observation.follow(poses, covariances)
    best = (observation.strength * verdicts[:, 0] - squared_distances(poses, around) / 2).argmax()
    return Place(tuple(poses[best].tolist()), covariances[best]), Verdict(*verdicts[best].tolist())
