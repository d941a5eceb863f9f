"""Writes the office as files. `python -m pf_localization.sim.export description` renews those that are committed."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from pf_localization.formats.maps import save_grid
from pf_localization.sim.floor_plan import Box, FloorPlan
from pf_localization.sim.office import OFFICE, ROUTE

_HEIGHT = 1.0  # metres, of every box
_WORLD = """\
<?xml version="1.0"?>
<!-- Written by `python -m pf_localization.sim.export description`, from the same floor plan as office.yaml. -->
<sdf version="1.9">
  <world name="office">
    <physics name="physics" type="ignored">
      <max_step_size>0.002</max_step_size>
      <real_time_factor>1</real_time_factor>
    </physics>
    <plugin filename="gz-sim-physics-system" name="gz::sim::systems::Physics"/>
    <plugin filename="gz-sim-user-commands-system" name="gz::sim::systems::UserCommands"/>
    <plugin filename="gz-sim-scene-broadcaster-system" name="gz::sim::systems::SceneBroadcaster"/>
    <plugin filename="gz-sim-sensors-system" name="gz::sim::systems::Sensors">
      <render_engine>ogre2</render_engine>
    </plugin>
    <light name="sun" type="directional">
      <diffuse>0.8 0.8 0.8 1</diffuse>
      <direction>-0.4 0.2 -0.9</direction>
    </light>
    <model name="floor">
      <static>true</static>
{floor}
    </model>
    <model name="building">
      <static>true</static>
{boxes}
    </model>
  </world>
</sdf>
"""
# The lidar sees visuals and the wheels feel collisions, so a solid has both.
_SOLID = """\
      <link name="{name}">
        <pose>{pose}</pose>
        <collision name="collision"><geometry>{shape}</geometry></collision>
        <visual name="visual">
          <geometry>{shape}</geometry>
          <material><ambient>{colour}</ambient><diffuse>{colour}</diffuse></material>
        </visual>
      </link>"""


def write_office(folder: Path) -> None:
    save_grid(OFFICE.grid(unknown_outside=True), folder / "office.yaml")
    (folder / "office.sdf").write_text(gazebo_world(OFFICE))
    (folder / "office_landmarks.csv").write_text(_table(OFFICE.landmarks))
    (folder / "office_route.csv").write_text(_table(ROUTE))


def gazebo_world(plan: FloorPlan) -> str:
    plane = "<plane><normal>0 0 1</normal><size>100 100</size></plane>"
    floor = _SOLID.format(name="floor", pose="0 0 0 0 0 0", shape=plane, colour="0.8 0.8 0.8 1")
    return _WORLD.format(floor=floor, boxes="\n".join(_box(f"box_{i}", box) for i, box in enumerate(plan.boxes)))


def _box(name: str, box: Box) -> str:
    pose = f"{box.x:g} {box.y:g} {_HEIGHT / 2:g} 0 0 {box.yaw:g}"
    shape = f"<box><size>{box.length:g} {box.width:g} {_HEIGHT:g}</size></box>"
    return _SOLID.format(name=name, pose=pose, shape=shape, colour="0.4 0.45 0.5 1")


def _table(points: Iterable[Sequence[float]]) -> str:
    return "x,y\n" + "".join(f"{x:g},{y:g}\n" for x, y in points)


if __name__ == "__main__":
    write_office(Path(sys.argv[1]))
