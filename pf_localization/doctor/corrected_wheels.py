"""A recording as it would be if the errors of the wheels were calibrated away."""

from __future__ import annotations

from collections.abc import Iterator

from pf_localization.doctor.remedy import WheelErrors
from pf_localization.formats.recording import Recording
from pf_localization.geometry import Pose, between, compose
from pf_localization.inputs.paired import Paired
from pf_localization.readings import Scan


class CorrectedWheels:
    def __init__(self, recording: Recording, errors: WheelErrors) -> None:
        self.path = recording.path
        self.files = recording.files
        self._recording = recording
        self._errors = errors

    @property
    def progress(self) -> float:
        return self._recording.progress

    def readings(self) -> Iterator[Paired]:
        last_recorded: Pose | None = None
        last_corrected: Pose | None = None
        for paired in self._recording.readings():
            recorded = paired.odom_from_base
            if (paired.reading or paired.fix) and recorded:
                if last_recorded and last_corrected:
                    paired.odom_from_base = compose(last_corrected, self._corrected(between(last_recorded, recorded)))
                last_recorded = recorded
                last_corrected = paired.odom_from_base
                if isinstance(paired.reading, Scan):
                    paired.reading.sweep = self._corrected(paired.reading.sweep)
            yield paired

    def _corrected(self, step: Pose) -> Pose:
        x = step[0] / self._errors.distance
        y = step[1] / self._errors.distance
        return x, y, (step[2] - self._errors.veer * x) / self._errors.turn
