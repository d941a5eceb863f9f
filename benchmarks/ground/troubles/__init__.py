"""Every trouble by name. A good localizer can ride out each, any of them combine, and none changes the truth."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from numpy.random import Generator

from benchmarks.ground.draft import Draft
from benchmarks.ground.troubles import messages, optics, scene, wheels


class Stage(Enum):
    SCENE = auto()  # before rays are cast
    SENSING = auto()  # on true ranges and the wheels' steps
    MESSAGES = auto()  # on noisy ranges and summed odometry


class Trouble(NamedTuple):
    stage: Stage
    apply: Callable[[Draft, Generator], None]
    parking: float = 0.0  # seconds for which it needs the robot to stop


# Troubles apply in this order, and a trouble's place seeds its random numbers.
_ALL = (
    Trouble(Stage.SCENE, scene.towing),
    Trouble(Stage.SCENE, scene.following),
    Trouble(Stage.SCENE, scene.passing_cart, parking=14.0),
    Trouble(Stage.SCENE, scene.crowd),
    Trouble(Stage.SCENE, scene.forked_load),
    Trouble(Stage.SCENE, scene.doors),
    Trouble(Stage.SCENE, scene.own_posts),
    Trouble(Stage.SCENE, scene.stale_map),
    Trouble(Stage.SCENE, scene.map_hole),
    Trouble(Stage.SENSING, optics.glass),
    Trouble(Stage.SENSING, optics.mirror),
    Trouble(Stage.SENSING, optics.tilted),
    Trouble(Stage.SENSING, optics.sills),
    Trouble(Stage.SENSING, optics.veiled_edges),
    Trouble(Stage.SENSING, optics.dark_surfaces),
    Trouble(Stage.SENSING, optics.dust),
    Trouble(Stage.SENSING, optics.sun),
    Trouble(Stage.SENSING, optics.dirty_sector),
    Trouble(Stage.SENSING, optics.hand),
    Trouble(Stage.SENSING, wheels.pushed),
    Trouble(Stage.SENSING, wheels.spinning),
    Trouble(Stage.SENSING, wheels.soft_tyre),
    Trouble(Stage.SENSING, wheels.skid_steering),
    Trouble(Stage.SENSING, wheels.gyro_drift),
    Trouble(Stage.MESSAGES, messages.garbled),
    Trouble(Stage.MESSAGES, messages.resent),
    Trouble(Stage.MESSAGES, messages.empty_scans),
    Trouble(Stage.MESSAGES, messages.lost_scans),
    Trouble(Stage.MESSAGES, messages.late_stamps),
    Trouble(Stage.MESSAGES, messages.jittering_stamps),
    Trouble(Stage.MESSAGES, messages.stepped_odometry),
    Trouble(Stage.MESSAGES, messages.stalled_odometry),
    Trouble(Stage.MESSAGES, messages.driver_restart),
    Trouble(Stage.MESSAGES, messages.odometry_spikes),
)

TROUBLES = {trouble.apply.__name__: trouble for trouble in _ALL}
