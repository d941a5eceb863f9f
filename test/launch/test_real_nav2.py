"""nav2.launch.py with Nav2 itself, whose simple commander drives the built-in simulator's robot."""

import math
import signal

import numpy as np
import pytest
from launch_support import ROOT, Network, require
from nav2_robot import NEEDED, Robot, place
from nav2_worlds import WORLDS

# isort: split
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import BatteryState

from pf_localization.formats.maps import save_grid
from pf_localization.inputs.messages import stamp_of

GOALS = [(4.0, 2.0), (6.0, 2.0), (8.3, 2.6)]
TREE = """<root BTCPP_format="4" main_tree_to_execute="Main">
  <BehaviorTree ID="Main"><Sequence>{first}{navigation}</Sequence></BehaviorTree>
</root>"""
NAVIGATION = """<RecoveryNode number_of_retries="20">
  <PipelineSequence>
    <RateController hz="1.0"><ComputePathToPose goal="{goal}" path="{path}" planner_id="GridBased"/></RateController>
    <FollowPath path="{path}" controller_id="FollowPath"/>
  </PipelineSequence>
  <Sequence>
    <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap"/>
    <Wait wait_duration="1.0"/>
  </Sequence>
</RecoveryNode>"""
UNDOCK = '<BackUp backup_dist="0.3" backup_speed="0.15"/>'
RELOCALIZE = '<ReinitializeGlobalLocalization service_name="reinitialize_global_localization"/><Spin spin_dist="3.0"/>'


def starting_at(x, y):
    return {"amcl": {"set_initial_pose": True, "initial_pose": {"x": x, "y": y, "yaw": 0.0}}}


def own_tree(folder, first, with_piece):
    """The sections of a parameter file that name it."""
    piece = (ROOT / "config/wait_for_tracking.xml").read_text().partition("-->")[2]
    navigation = piece.replace("<YourTree/>", NAVIGATION) if with_piece else NAVIGATION
    (folder / "own.xml").write_text(TREE.format(first=first, navigation=navigation))
    return {"bt_navigator": {"default_nav_to_pose_bt_xml": str(folder / "own.xml")}}


@pytest.fixture
def net(tmp_path):
    require(*NEEDED)
    with Network(tmp_path) as network:
        yield network


@pytest.mark.parametrize(("namespace", "composed"), [("", True), ("orazio", False)])
def test_three_goals_are_reached_from_no_initial_pose(net, namespace, composed):
    robot = Robot(net, namespace, use_composition=composed)
    commander = robot.send(GOALS)
    for goal in GOALS:
        robot.assert_reached(commander, goal)


def test_a_bare_corridor_is_driven_to_its_end_slowly_while_the_pose_is_uncertain(net):
    save_grid(WORLDS["corridor"].grid(unknown_outside=True), net.folder / "corridor.yaml")
    sections = starting_at(2.0, 1.2)
    robot = Robot(net, world="corridor", start=(2.0, 1.2), sections=sections, map=net.folder / "corridor.yaml")
    commander = robot.send([(50.0, 1.2)], "--no-pose")
    robot.wait_for(lambda: robot.launch.lines("Nav2 drives more slowly"), "the pose to grow uncertain")
    since = len(robot.truth)
    robot.assert_reached(commander, (50.0, 1.2))
    samples = robot.truth[since::50]
    speeds = np.diff([place(each)[0] for each in samples]) / np.diff([stamp_of(each) for each in samples])
    assert np.median(speeds[:20]) == pytest.approx(0.25, abs=0.05) and not robot.has_looked()


def test_a_robot_kidnapped_among_moved_furniture_looks_around_and_goes_on(net):
    robot = Robot(net, world="refurnished", sections=starting_at(2.0, 2.0))
    commander = robot.send(GOALS[-1:], "--no-pose")
    robot.kidnap_on_its_way()
    robot.assert_reached(commander, GOALS[-1])
    assert robot.has_looked()


def test_with_no_pose_among_moved_furniture_nav2_comes_up_and_only_a_goal_moves_the_robot(net):
    robot = Robot(net, world="refurnished", start=(8.3, 5.8))
    robot.wait_for(lambda: robot.launch.lines("lifecycle_manager_navigation", "Managed nodes are active"), "Nav2")
    net.spin(5)
    assert robot.statuses[-1].data == "searching" and robot.is_still_for(math.inf)
    robot.assert_reached(robot.send(GOALS[:1], "--no-pose"), GOALS[0])
    assert robot.has_looked()


@pytest.mark.parametrize("with_piece", [False, True])
def test_a_users_undocking_step_runs_once_despite_a_kidnapping(net, with_piece):
    robot = Robot(net, sections={**own_tree(net.folder, UNDOCK, with_piece), **starting_at(2.0, 2.0)})
    commander = robot.send(GOALS[-1:], "--no-pose")
    robot.kidnap_on_its_way()
    robot.assert_reached(commander, GOALS[-1])
    assert len(robot.launch.lines("Running backup")) == 1
    assert bool(robot.launch.lines("is left as it is")) != with_piece


@pytest.mark.parametrize("with_piece", [False, True])
def test_a_users_tree_that_relocalizes_and_spins_does_so_once(net, with_piece):
    robot = Robot(net, sections=own_tree(net.folder, RELOCALIZE, with_piece))
    robot.assert_reached(robot.send(GOALS[:1]), GOALS[0])
    assert len(robot.launch.lines("Running spin")) == 1


def test_a_goal_that_is_cancelled_while_the_robot_looks_around_stops_it(net):
    robot = Robot(net, world="elsewhere")
    commander = robot.send(GOALS[:1], "--no-pose")
    robot.wait_for(lambda: robot.has_looked() and math.dist(robot.place, (2, 2)) > 0.3, "a look around")
    commander.popen.send_signal(signal.SIGUSR1)
    assert robot.outcome(commander, GOALS[0]).startswith("CANCELED")
    cancelled_at = robot.place
    robot.wait_for(lambda: robot.is_still_for(6), "a stop")
    assert math.dist(robot.place, cancelled_at) < 0.1


def test_on_the_wrong_map_the_goal_fails_with_a_reason(net):
    robot = Robot(net, world="elsewhere", sections={"pf_localization_nav2_gate": {"look_distance": 8.0}})
    assert robot.outcome(robot.send(GOALS[:1]), GOALS[0]) == "FAILED 10700"
    assert robot.launch.lines("[ERROR]", "not found after a look around of 8 m; is the map right?")
    robot.wait_for(lambda: robot.is_still_for(3), "a stop")
    assert not robot.simulator.lines("bumped")


def test_with_no_look_around_it_stands_still_for_as_long_as_it_is_lost(net):
    """A search may end before the wheels have stopped, so here it is held off until the stop has been seen."""
    robot = Robot(net, look_around=False)
    commander = robot.send([GOALS[0], GOALS[-1]])
    robot.wait_for(lambda: commander.lines("Navigating to goal") and robot.statuses[-1].data == "tracking", "a goal")
    set_recovery(net, "none")
    robot.kidnap_on_its_way()
    robot.wait_for(lambda: robot.statuses[-1].data == "lost", "lost")
    lost = robot.truth[-1]
    net.wait_for(lambda: robot.is_still_for(12), "a stop that outlasts Nav2's progress checker", deadline=60)
    print(f"stopped {math.dist(place(lost), place(robot.truth[-1])):.2f} m after `lost`")
    assert math.dist(place(lost), place(robot.truth[-1])) < 0.5 and not commander.lines("goal 8")
    set_recovery(net, "search")
    robot.wait_for(lambda: robot.gate[-1].power_supply_status == BatteryState.POWER_SUPPLY_STATUS_CHARGING, "the gate")
    robot.assert_reached(commander, GOALS[-1])


def set_recovery(net, model):
    request = SetParameters.Request(parameters=[Parameter("recovery_model", value=model).to_parameter_msg()])
    assert net.call(SetParameters, "/amcl/set_parameters", request).results[0].successful
