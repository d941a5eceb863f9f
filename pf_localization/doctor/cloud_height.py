"""Whether a 3D lidar needs the height that its mount lacks.

Where no ground is found in a cloud, the band that is flattened counts from the base. With no height, it then lies
above the lidar, and may hold the ceiling in place of the walls. Such scans fit no map, but the map is not at fault.
"""

from __future__ import annotations

from pf_localization.doctor.finding import SEVERE, Finding
from pf_localization.doctor.link import Link
from pf_localization.doctor.map_findings import is_untroubled
from pf_localization.doctor.remedy import Remedy
from pf_localization.doctor.replays import Replays

_HEIGHTS = (0.5, 1.0, 1.5, 2.0)  # metres that are tried; the default band is 1.35 m high


def missing_height(replays: Replays, start: Remedy, link: Link) -> list[Finding]:
    """For a 3D lidar whose mount has no height."""
    if is_untroubled(replays.log(start)):
        return []
    remedies = {height: link.remedy(link.mount._replace(z=height)) for height in _HEIGHTS}
    trials = {height: replays.trial(start, remedy) for height, remedy in remedies.items()}
    best = max(trials, key=lambda height: trials[height].after.tracking + (trials[height].after.on_walls or 0.0))
    if not (trials[best].is_decisive and replays.log(start.plus(remedies[best])).is_localized):
        return []
    message = "The 3D lidar's mount has no height, so the wrong part of each cloud is taken for the walls."
    instruction = link.instruction(link.mount._replace(z=best))
    fix = f"Measure its height above the floor; until then, set {instruction}"
    return [Finding("mount", 2 * SEVERE, message, fix, remedies[best])]
