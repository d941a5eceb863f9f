"""The seam between the filter and a kind of sensor.

A sensor that views the map implements `Observation`. One that names a place by itself needs no code here: its messages
become a `Fix`, which `fixes/` takes from there.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from pf_localization import fitted
from pf_localization.geometry import Array, Pose
from pf_localization.particles.cloud import Particles
from pf_localization.particles.place import Place

STATES = 3  # of the surroundings, which last for many readings: as mapped, obstructed, and changed
LOG_SHARES = list(fitted.TRACKING_LOG_SHARES.values())[:STATES]


class Candidates(NamedTuple):
    poses: Array  # (n, 3)
    covariances: Array  # (n, 3, 3)


class Corrected(NamedTuple):
    """Predictions after a reading has corrected them."""

    poses: Array  # (n, 3)
    covariances: Array  # (n, 3, 3)
    scores: Array  # (n,) log-likelihoods; each method says against what


class Earlier(NamedTuple):
    """An observation of any sensor, and where the robot was at that time."""

    observation: Observation
    base_from_then: Pose


class Witness(Protocol):
    """A reading of any kind, which can say which of two poses it prefers."""

    def compare(self, predicted: Candidates) -> Corrected:
        """Corrects predictions that lie close together. The scores are sharp, and only their differences count."""


class Observation(Witness, Protocol):
    """One reading that is not empty, held against its map.

    Its *evidence* for a pose is a log-likelihood ratio: how much likelier the reading is if the pose is right than if
    it is wrong. `follow` and the proposals may run on another thread.
    """

    @property
    def source(self) -> tuple[str, str]:
        """The kind of sensor, and its name."""

    @property
    def has_twins(self) -> bool:
        """Whether a place that the map lacks may look just like one that it has, as rooms do to a lidar."""

    @property
    def area(self) -> float:
        """Of the map, in square metres where the robot could be."""

    @property
    def map_error(self) -> Array:
        """The covariance that no number of readings can remove."""

    def expect(self, predicted: Place) -> None:
        """Gives the pose in use, so that weighing and refining can leave out what is not on the map."""

    def log_likelihoods(self, particles: Particles) -> Array:
        """As float32, up to a constant."""

    def refine(self, predicted: Place, cluster: Place, starts: list[Pose]) -> Place:
        """The estimate, from the prediction and the weighed cloud. `starts` are other poses worth trying."""

    def fit(self, pose: Pose) -> float:
        """The share of the reading that the map explains."""

    def trust(self) -> None:
        """Says that the last refined pose is right, so that the sensor can calibrate itself."""

    def novelty(self, motion: Pose) -> float:
        """The share of this sensor's view that such a motion replaces."""

    def evidence(self, pose: Pose) -> list[float]:
        """For a pose that the reading has already corrected, in each of the STATES."""

    def follow(self, predicted: Candidates, tracked: bool = False) -> Corrected:
        """Corrects many predictions. The scores are their evidence as places that a search of the map has picked.

        With `tracked`, they are as `evidence` gives them, with a column for each of the STATES.
        """

    def propose_near(self, pose: Pose, radius: float, turn: float, earlier: Sequence[Earlier]) -> Candidates:
        """Poses within those metres and radians of one, from which this reading and the earlier ones fit the map."""

    def propose_everywhere(self, earlier: Sequence[Earlier]) -> Candidates:
        """The same over the whole map. It may be slow."""


def mixed(evidence: list[float]) -> float:
    """The evidence over all states of the surroundings, from that in each."""
    terms = list(map(operator.add, evidence, LOG_SHARES))
    most = max(terms)
    return most + math.log(sum([math.exp(term - most) for term in terms]))
