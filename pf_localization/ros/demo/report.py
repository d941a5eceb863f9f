"""The demo's story in words, figures and pictures."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from pf_localization.estimate import Status
from pf_localization.formats.output import atomic_output
from pf_localization.geometry import Array
from pf_localization.pictures.scene import Picture, Scene, reading_points
from pf_localization.pictures.video import write_video
from pf_localization.sim.office import OFFICE, ROUTE
from pf_localization.sim.story import Story

_CHAPTERS = [
    "Orazio starts with no pose",
    "It finds itself, and drives its route",
    "It is kidnapped",
    "It says that it is lost, and stops",
    "It finds itself again, and drives on",
]
_FRAME_RATE = 10.0
_STRIDE = 6  # scans from one frame to the next, while nothing but driving happens
_PAUSE = 12  # frames for which the start of a chapter stays


def narration(story: Story) -> list[str]:
    """A line for each event so far."""
    if not story.moments:
        return []
    events = list(zip([0, *story.turning_points()], _CHAPTERS, strict=False))
    for number, (index, miss) in enumerate(zip(story.arrivals(), story.misses(), strict=True), 1):
        events.append((index, f"  waypoint {number} of {len(ROUTE)}, truly {100 * miss:.1f} cm away"))
    events.sort(key=lambda event: event[0])
    return [f"{story.moments[index].time:5.1f} s  {text}" for index, text in events]


def summary(story: Story) -> str:
    rows = [f"{'Position error':<16}{'median':>11}{'worst':>11}{'at the end':>12}"]
    for name, errors in zip(("estimate", "odometry alone"), story.errors(), strict=True):
        median, worst, last = 100 * np.median(errors), 100 * errors.max(), 100 * errors[-1]
        rows.append(f"{name:<16}{median:8.1f} cm{worst:8.1f} cm{last:9.1f} cm")
    return "\n".join(
        [*rows, "Odometry is given the true pose at the start and after the kidnapping; the estimate never."]
    )


def draw(story: Story, folder: Path) -> None:
    starts, last = [0, *story.turning_points()], len(story.moments) - 1
    starting_up = story.moments[: min(starts[1:], default=last)]
    starts[0] = next((i for i, moment in enumerate(starting_up) if moment.particles is not None), 0)
    paths = _paths(story)
    picture = Picture([OFFICE.grid(unknown_outside=True)], paths["odometry"], width=640)
    shown = {*range(min(starts[1:], default=0), last, _STRIDE), last}
    shown.update(range(starts[2], starts[-1]) if len(starts) > 2 else ())
    indices = sorted([*shown, *starts * _PAUSE])
    scenes = [_scene(story, paths, index, sum(start <= index for start in starts) - 1) for index in indices]
    scenes[-1].title = story.failure() or "Found from no pose, kidnapped, and found again"
    with atomic_output(folder / "demo.gif") as path:
        write_video(path, picture.frames(scenes), _FRAME_RATE)
    with atomic_output(folder / "demo.png") as path:
        picture.save(scenes[-1], path)


def _paths(story: Story) -> dict[str, Array]:
    """A row for each moment. Where a path jumps there is a gap."""
    nowhere = (math.nan,) * 3
    paths = {
        "truth": [moment.truth for moment in story.moments],
        "odometry": story.dead_reckoning(),
        "estimate": [(moment.status is Status.TRACKING and moment.estimate) or nowhere for moment in story.moments],
    }
    points = {name: np.array(poses)[:, :2] for name, poses in paths.items()}
    for path in points.values():
        path[:-1][np.hypot(*np.diff(path, axis=0).T) > 1] = math.nan
    return points


def _scene(story: Story, paths: dict[str, Array], index: int, chapter: int) -> Scene:
    """The scan is drawn from the estimate, so it lies on the walls only while that is right."""
    moment = story.moments[index]
    return Scene(
        title=f"{moment.time:.1f} s   {_CHAPTERS[chapter]}",
        status=moment.status,
        pose=moment.truth,
        particles=moment.particles,
        points=reading_points(moment.estimate, moment.scan) if moment.estimate else None,
        paths={name: path[: index + 1] for name, path in paths.items()},
    )
