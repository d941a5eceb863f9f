"""The seam between the filter and a kind of sensor."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from pf_localization.geometry import Array, Pose
from pf_localization.particles.cloud import Particles
from pf_localization.particles.place import Place

LASER, LANDMARKS, KINDS = range(3)  # of sensor
PLACE_VOLUME = 0.5 * 0.5 * 0.26  # m² rad; poses that are closer than half a metre and 15 degrees are one place


class Turnover(NamedTuple):
    """How much of a sensor's surroundings has ever been replaced, in whole surroundings."""

    learnt: float = 0.0
    forgotten: float = 0.0


class Observation(Protocol):
    """One reading that is not empty, held against its map. Poses are (n, 3) and covariances (n, 3, 3).

    Tracking uses the reading alone. Evidence and search use its surroundings: all that the sensor has lately seen, with
    each thing counted once.
    """

    @property
    def kind(self) -> int: ...

    @property
    def turnover(self) -> Turnover: ...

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

    def follow(self, poses: Array, covariances: Array) -> tuple[Array, Array, Array]:
        """Corrects many predictions at once. Returns their poses, covariances and evidence.

        Evidence is the log of how much likelier the surroundings are from there than from a place off the map.
        """

    def shortfall(self, pose: Pose) -> float:
        """Further evidence, never positive, on a pose that has yet to prove itself: such a one is not off the map."""

    def alone(self) -> Observation:
        """With this reading as all its surroundings."""

    def freeze(self) -> None:
        """Takes a copy of the surroundings, for use on another thread."""

    def propose_near(self, place: Place, radius: float, turn: float) -> tuple[Array, Array]:
        """Poses and covariances near a place from which the surroundings might have been seen."""

    def propose_everywhere(self) -> tuple[Array, Array]:
        """The same over the whole map. It may be slow; it and `follow` may run on another thread."""
