"""The laser models that a parameter can choose."""

from __future__ import annotations

from typing import Protocol

from pf_localization.filter.particles import Particles
from pf_localization.geometry import Array
from pf_localization.maps.distance import DistanceField
from pf_localization.sensors.likelihood_field import LikelihoodField
from pf_localization.sensors.rays import Rays
from pf_localization.settings import Settings


class LaserModel(Protocol):
    def log_likelihoods(self, particles: Particles, rays: Rays) -> Array:
        """As float32, one for each particle, up to a constant. Minus infinity rules a particle out."""


def laser_model(field: DistanceField, settings: Settings) -> LaserModel:
    return LikelihoodField(field, settings)
