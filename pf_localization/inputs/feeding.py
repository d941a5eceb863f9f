"""Hands what one message held to a localizer."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from pf_localization.estimate import Estimate
from pf_localization.inputs.paired import Paired
from pf_localization.readings import Scan

if TYPE_CHECKING:
    from pf_localization.localizer import Localizer


def feed(localizer: Localizer, paired: Paired, *, scans: bool, landmarks: bool) -> Estimate | None:
    """One estimate for the reading and its reflectors. `scans` and `landmarks` say which kinds have a map.

    None if there is no map for either.
    """
    if paired.fix:
        return localizer.update(paired.odom_from_base, paired.fix)
    estimate = None
    for reading in (paired.reading, paired.reflectors):
        if reading is not None and (scans if isinstance(reading, Scan) else landmarks):
            latest = localizer.update(paired.odom_from_base, reading)
            estimate = merged(estimate, latest) if estimate else latest
    if paired.recent_motion and estimate and estimate.odom_from_base and isinstance(paired.reading, Scan):
        paired.recent_motion.add(paired.reading.stamp or 0.0, estimate.odom_from_base)
    return estimate


def merged(first: Estimate, second: Estimate) -> Estimate:
    """The second, with the work and the news of both."""
    times = [each.update_ms for each in (first, second) if each.update_ms is not None]
    return replace(
        second,
        update_ms=sum(times) if times else None,
        relocated=first.relocated if second.relocated is None else second.relocated,
        notices=first.notices + second.notices,
    )
