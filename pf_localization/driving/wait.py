"""What a robot with a goal does while it cannot drive on: it stands, then looks around, and in the end gives up."""

from __future__ import annotations

import math
from enum import Enum

from pf_localization.driving.look import Look
from pf_localization.driving.settings import DrivingSettings
from pf_localization.driving.steering import STOP, Velocity
from pf_localization.driving.surroundings import Surroundings
from pf_localization.driving.viewpoints import Viewpoints

_STAND_FIRST = 3.0  # seconds. A search that needs no new view takes about 1.5 s


class Phase(Enum):
    STANDING = "standing"
    LOOKING = "looking"
    GIVEN_UP = "given up"


class Wait:
    """Serves one goal. Its limits hold for all waits together, so a pose that flickers cannot escape them."""

    def __init__(self, settings: DrivingSettings) -> None:
        self.phase = Phase.STANDING
        self.reason = ""  # for standing, or for giving up
        self.look: Look | None = None  # of the present wait
        self._settings = settings
        self._seconds = 0.0
        self._metres = 0.0  # commanded while looking
        self._stood = 0.0  # seconds since the robot last moved

    def stand(self, dt: float, reason: str) -> Velocity:
        """For a cause that no look can mend."""
        self._seconds += dt
        self._stood += dt
        self.phase = Phase.STANDING
        self.reason = reason
        if self.look:
            self.look.pause()
        if self._seconds >= (self._settings.max_wait or math.inf):
            self._give_up(f"{reason}, and max_wait ({self._settings.max_wait:g} s) is used up")
        return STOP

    def search(self, now: float, dt: float, surroundings: Surroundings, viewpoints: Viewpoints) -> Velocity:
        """For a robot that is not found."""
        settings = self._settings
        if not settings.look_around:
            return self.stand(dt, "the robot is not found, and look_around is off")
        if self._metres >= settings.look_distance:
            self.stand(dt, "the robot is not found")
            if self._stood >= _STAND_FIRST:
                self._give_up(f"the robot is not found after a look around of {self._metres:.0f} m; is the map right?")
            return STOP
        if not self.look and self._stood < _STAND_FIRST:
            return self.stand(dt, "the robot is not found")
        if stale := surroundings.stale_input(now, settings.input_timeout):
            return self.stand(dt, f"the robot is not found, and cannot look around with no fresh {stale}")
        if self._seconds + dt >= (settings.max_wait or math.inf):
            return self.stand(dt, f"the robot is not found after a look around of {self._metres:.0f} m")

        self.look = self.look or Look(settings, surroundings, viewpoints)
        velocity = self.look.step(now, dt)
        self.phase = Phase.LOOKING
        self.reason = "the robot is not found"
        self._seconds += dt
        self._metres += velocity.speed * dt
        self._stood = 0.0
        return velocity

    def end(self) -> None:
        """Says that the robot drives on."""
        self.phase = Phase.STANDING
        self.look = None
        self._stood = 0.0

    def _give_up(self, reason: str) -> None:
        self.phase = Phase.GIVEN_UP
        self.reason = reason
