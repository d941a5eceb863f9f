"""The seam between the filter and a kind of sensor."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from pf_localization.geometry import Array, Pose
from pf_localization.particles.cloud import Particles
from pf_localization.particles.place import Place

FULL_STRENGTH = 20.0  # the independent measurements that a whole scan is worth as evidence


class Verdict(NamedTuple):
    """How well the map explains a reading from one pose."""

    score: float  # the mean log-likelihood of a measurement; 0 is perfect
    fit: float  # the share of measurements that the map explains
    conflict: float  # the share that the map rules out


class Observation(Protocol):
    """One reading that is not empty, held against its map. Poses are (n, 3) and covariances (n, 3, 3)."""

    @property
    def strength(self) -> float:
        """How many independent measurements it is worth, up to FULL_STRENGTH."""

    def expect(self, predicted: Place) -> None:
        """Gives a pose that is trusted, so that weighing and refining can leave out what is not on the map."""

    def log_likelihoods(self, particles: Particles) -> Array:
        """As float32, up to a constant."""

    def refine(self, cluster: Place, slack: Array, other_starts: list[Pose]) -> Place:
        """A sharper estimate than the weighed cluster, which may be off by the covariance `slack`."""

    def judge(self, place: Place) -> Verdict: ...

    def trust(self) -> None:
        """Says that the last refined pose is right, so that the sensor can calibrate itself."""

    def follow(self, poses: Array, covariances: Array) -> tuple[Array, Array, Array]:
        """Corrects many predictions at once: their new poses, covariances, and verdicts as (n, 3)."""

    def propose_near(self, place: Place, radius: float, turn: float) -> tuple[Array, Array]:
        """Poses and covariances near a place from which the reading might have been taken."""

    def propose_everywhere(self) -> tuple[Array, Array]:
        """The same over the whole map. It may be slow; it and `follow` may run on another thread."""
