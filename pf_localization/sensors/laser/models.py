"""The laser models that a parameter can choose."""

from __future__ import annotations

import math
from typing import Protocol

from pf_localization.geometry import Array
from pf_localization.maps.distance import DistanceField
from pf_localization.particles.cloud import Particles
from pf_localization.sensors.laser.beam import BeamModel
from pf_localization.sensors.laser.blocked import blocked
from pf_localization.sensors.laser.lenient_field import LenientField
from pf_localization.sensors.laser.likelihood_field import LikelihoodField
from pf_localization.sensors.laser.rays import Rays
from pf_localization.settings import Settings


class LaserModel(Protocol):
    def log_likelihoods(self, particles: Particles, rays: Rays) -> Array:
        """As float32, one for each particle, up to a constant. Minus infinity rules a particle out."""


def laser_model(field: DistanceField, settings: Settings) -> LaserModel:
    model: LaserModel
    if settings.laser_model_type == "beam":
        model = BeamModel(field, settings)
    elif settings.unknown_cells_uniform or settings.discount_short_rays:
        model = LenientField(field, settings)
    else:
        model = LikelihoodField(field, settings)
    return _RejectingBlocked(model, field) if settings.reject_blocked_particles else model


class _RejectingBlocked:
    def __init__(self, model: LaserModel, field: DistanceField) -> None:
        self._model, self._field = model, field

    def log_likelihoods(self, particles: Particles, rays: Rays) -> Array:
        result = self._model.log_likelihoods(particles, rays)
        result[blocked(self._field, particles)] = -math.inf
        return result
