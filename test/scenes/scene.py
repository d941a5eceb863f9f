"""A simulated robot and a localizer side by side, with the truth at hand."""

import math
from dataclasses import replace

import numpy as np

from pf_localization import Localizer, Settings, Status
from pf_localization.geometry import wrap
from pf_localization.sim.floor_plan import Box, FloorPlan, room
from pf_localization.sim.office import OFFICE, START
from pf_localization.sim.orazio import Orazio

OFFICE_GRID = OFFICE.grid(unknown_outside=True)
# Five aisles that a lidar of 6 m cannot tell apart.
AISLES = FloorPlan([*room(0, 0, 40, 13), *(Box(20, y, 34, 0.6) for y in (2.6, 5.2, 7.8, 10.4))])


class Scene:
    def __init__(self, plan=OFFICE, start=START, *, maps=None, known=True, robot=None, executor=None, **settings):
        self.robot = Orazio(plan, start, **(robot or {}))
        maps = maps or [OFFICE_GRID if plan is OFFICE else plan.grid(unknown_outside=True)]
        self.localizer = Localizer(*maps, settings=Settings(**{"random_seed": 1, **settings}), executor=executor)
        if known:
            self.localizer.set_pose(start)
        self.read = lambda: [self.robot.scan()]
        self.estimates, self.truths = [], []

    def sense(self):
        for reading in self.read():
            self.estimates.append(self.localizer.update(self.robot.odometry, reading))
            self.truths.append(self.robot.pose)
        return self

    def follow(self, route, **options):
        for _ in self.robot.follow(route, **options):
            self.sense()
        return self

    def drive(self, speed, turn_rate, seconds, dt=0.1):
        for _ in range(round(seconds / dt)):
            self.robot.drive(speed, turn_rate, dt)
            self.sense()
        return self

    def stand(self, seconds, dt=0.1):
        return self.drive(0, 0, seconds, dt)

    def forget(self):
        """Starts the record afresh."""
        self.estimates, self.truths = [], []
        return self

    def configure(self, **changes):
        self.localizer.configure(replace(self.localizer.settings, **changes))

    @property
    def last(self):
        return self.estimates[-1]

    @property
    def errors(self):
        pairs = zip(self.estimates, self.truths, strict=True)
        return np.array([math.dist(each.pose[:2], truth[:2]) if each.pose else math.inf for each, truth in pairs])

    @property
    def trusted_errors(self):
        return self.errors[[estimate.status is Status.TRACKING for estimate in self.estimates]]

    @property
    def statuses(self):
        return {estimate.status for estimate in self.estimates}

    @property
    def story(self):
        """Each change of status, in order."""
        names = [str(estimate.status) for estimate in self.estimates]
        return [name for i, name in enumerate(names) if i == 0 or name != names[i - 1]]

    def assert_found(self, within=0.05):
        assert self.last.status is Status.TRACKING
        assert self.errors[-1] < within
        assert abs(wrap(self.last.pose[2] - self.truths[-1][2])) < within

    def assert_tracked(self, median=0.025, worst=0.1):
        assert self.statuses == {Status.TRACKING}
        assert np.median(self.errors) < median
        assert self.errors.max() < worst
