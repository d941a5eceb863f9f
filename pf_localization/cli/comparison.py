"""The error of a replay against a reference trajectory."""

from __future__ import annotations

import math
from array import array

import numpy as np

from pf_localization.estimate import Status
from pf_localization.formats.source import FileError, PathLike
from pf_localization.formats.trajectory import read_trajectory
from pf_localization.geometry import wrap
from pf_localization.replay import Step

_SAME_TIME = 0.01  # seconds
_WIDEST_GAP = 0.5  # seconds over which a reference is interpolated


class Comparison:
    """The error of each estimate for whose stamp the reference has a pose. Nothing is aligned."""

    def __init__(self, path: PathLike, *, trusted_only: bool = False) -> None:
        self.reference = read_trajectory(path)
        self._path, self._stamps = path, self.reference[:, 0].copy()
        self._errors = array("f")  # metres and radians, in turn
        self._first, self._last = math.inf, -math.inf
        self._trusted_only, self._without_pose = trusted_only, 0

    def add(self, step: Step) -> None:
        stamp, pose = step.paired.stamp, step.estimate.pose
        self._first, self._last = min(self._first, stamp), max(self._last, stamp)
        if (true := self._at(stamp)) is None:
            return
        if pose is None or (self._trusted_only and step.estimate.status is not Status.TRACKING):
            self._without_pose += 1
        else:
            self._errors.extend((math.dist(pose[:2], true[:2]), abs(wrap(pose[2] - true[2]))))

    def lines(self) -> list[str]:
        if not (self._errors or self._without_pose):
            spans = f"{self._stamps[0]:.3f} to {self._stamps[-1]:.3f} s"
            spans += f", and the recording {self._first:.3f} to {self._last:.3f} s"
            raise FileError(self._path, f"no stamp matches a reading; the reference spans {spans}")
        position, heading = np.array(self._errors).reshape(-1, 2).T
        heading = np.degrees(heading[np.isfinite(heading)])
        lines = [
            f"Compared:  {len(position):,} poses"
            + f"; {self._without_pose:,} more readings had {'no trusted one' if self._trusted_only else 'none'}"
            * bool(self._without_pose)
        ]
        for title, errors, unit in (("Position:", position, "m"), ("Heading:", heading, "deg")):
            if len(errors):
                median, most, worst = np.percentile(errors, (50, 95, 100))
                rms = math.sqrt(np.mean(errors**2))
                lines.append(
                    f"{title:10} median error {median:.3f}, RMS {rms:.3f}, 95% {most:.3f}, worst {worst:.3f} {unit}"
                )
        return lines

    def _at(self, stamp: float) -> list[float] | None:
        after = int(self._stamps.searchsorted(stamp))
        (t0, *before), (t1, *following) = self.reference[
            [max(after - 1, 0), min(after, len(self._stamps) - 1)]
        ].tolist()
        if t0 < stamp < t1 <= t0 + _WIDEST_GAP:
            change = following[0] - before[0], following[1] - before[1], wrap(following[2] - before[2])
            return [value + (stamp - t0) / (t1 - t0) * by for value, by in zip(before, change, strict=True)]
        gap, nearest = min((abs(stamp - t0), before), (abs(stamp - t1), following))
        return nearest if gap <= _SAME_TIME else None
