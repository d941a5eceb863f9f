"""Runs the localizer over a recording."""

from __future__ import annotations

from collections.abc import Generator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pf_localization.errors import InputError
from pf_localization.estimate import Estimate, Status
from pf_localization.formats.recording import Recording
from pf_localization.formats.source import naming, notice
from pf_localization.inputs.feeding import feed, merged
from pf_localization.inputs.paired import Paired
from pf_localization.localizer import Localizer
from pf_localization.maps.grid import GridMap
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.settings import Settings


class Step(NamedTuple):
    paired: Paired
    estimate: Estimate  # for a reading that was of no use, the one before
    localizer: Localizer


def replay(
    recording: Recording, maps: Mapping[Path, GridMap | LandmarkMap], settings: Settings
) -> Generator[Step, None, None]:
    """One step for every scan, cloud or landmark message. What a fix has done shows in the next step."""
    with naming(" and ".join(map(str, maps))):
        localizer = Localizer(*maps.values(), settings=settings)
    estimate = Estimate(Status.SEARCHING, None, None, None, 0.0, len(localizer.particles()[1]), None)
    kinds = {type(each) for each in maps.values()}
    by_fixes: Estimate | None = None  # since the last step
    refused_a_fix = False
    with naming(recording.path):
        for paired in recording.readings():
            if paired.fix:
                try:
                    latest = localizer.update(paired.odom_from_base, paired.fix)
                    by_fixes = merged(by_fixes, latest) if by_fixes else latest
                except InputError as error:
                    if not refused_a_fix:
                        notice(f"a fix is left out: {error}")
                    refused_a_fix = True
                continue
            try:
                if fed := feed(localizer, paired, scans=GridMap in kinds, landmarks=LandmarkMap in kinds):
                    estimate = merged(by_fixes, fed) if by_fixes else fed
                    by_fixes = None
                elif paired.reading is not None:
                    raise InputError("there is no map for it")
            except InputError as error:
                paired.reading, paired.problem = None, str(error)
            if paired.reading is None:
                estimate = replace(estimate, update_ms=None)
            yield Step(paired, estimate, localizer)
