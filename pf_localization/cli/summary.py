"""What replay says at its end."""

from __future__ import annotations

import math
import time
from array import array
from collections import Counter

import numpy as np

from pf_localization.errors import InputError
from pf_localization.estimate import Estimate, Status
from pf_localization.formats.source import FileError, PathLike, notice
from pf_localization.formats.trajectory import read_trajectory
from pf_localization.geometry import wrap
from pf_localization.replay import Step

_SAME_TIME = 0.01  # seconds
_WIDEST_GAP = 0.5  # seconds over which a reference is interpolated


class Summary:
    def __init__(self) -> None:
        self._started = time.perf_counter()
        self._statuses: Counter[Status] = Counter()
        self._dropped, self._problem = 0, ""
        self._updates, self._update_ms = 0, 0.0
        self._seconds, self._stamp = 0.0, math.inf
        self._last: Estimate | None = None

    def add(self, step: Step) -> None:
        self._last = step.estimate
        self._statuses[step.estimate.status] += 1
        if step.paired.reading is None:
            self._dropped += 1
            self._problem = step.paired.problem
            return
        self._seconds, self._stamp = self._seconds + max(step.paired.stamp - self._stamp, 0), step.paired.stamp
        if step.estimate.update_ms is not None:
            self._updates, self._update_ms = self._updates + 1, self._update_ms + step.estimate.update_ms

    def lines(self) -> list[str]:
        """InputError if no reading was of use."""
        count = self._statuses.total()
        if self._last is None:
            raise InputError("the recording has no scans or landmark messages that can be read")
        if self._dropped == count:
            raise InputError(f"none of the {count:,} readings can be used: {self._problem}")
        if self._dropped:
            notice(f"{self._dropped:,} of {count:,} readings were not used; the last one because: {self._problem}")
        shares = ", ".join(f"{status} {self._statuses[status] / count:.1%}" for status in Status)
        pose = "x {:.3f} m, y {:.3f} m, yaw {:.3f} rad".format(*self._last.pose) if self._last.pose else "none"
        took = time.perf_counter() - self._started
        return [
            f"Readings:  {count:,} over {self._seconds:,.1f} s, replayed in {took:.1f} s",
            f"Status:    {shares}",
            f"Updates:   {self._updates:,}, of {self._update_ms / max(self._updates, 1):.2f} ms on average",
            f"Last pose: {pose} ({self._last.status})",
        ]


class Comparison:
    """The error of each estimate for whose stamp the reference has a pose. Nothing is aligned."""

    def __init__(self, path: PathLike) -> None:
        self.reference = read_trajectory(path)
        self._path, self._stamps = path, self.reference[:, 0].copy()
        self._errors = array("f")  # metres and radians, in turn
        self._first, self._last = math.inf, -math.inf
        self._without_pose = 0

    def add(self, step: Step) -> None:
        stamp, pose = step.paired.stamp, step.estimate.pose
        self._first, self._last = min(self._first, stamp), max(self._last, stamp)
        if (true := self._at(stamp)) is None:
            return
        if pose is None:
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
            + f"; {self._without_pose:,} more readings had none" * bool(self._without_pose)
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
