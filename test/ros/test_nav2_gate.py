"""The gate as a process. The test plays Nav2's part; test/launch/test_real_nav2.py runs Nav2 itself."""

import math
import signal

import pytest
from ros.harness import ROOT, Network

pytest.importorskip("nav2_msgs.action", reason="needs nav2_msgs")

from action_msgs.msg import GoalStatus, GoalStatusArray
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose, PoseArray, PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav2_msgs.action import Spin
from nav2_msgs.msg import SpeedLimit
from nav2_msgs.srv import ClearEntireCostmap
from nav_msgs.msg import OccupancyGrid
from rclpy.action import ActionClient
from ros.puppet import grid_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String

from pf_localization.ros.common.poses import fill_pose
from pf_localization.ros.common.subscriptions import latched
from pf_localization.sim.office import OFFICE

GATE = "pf_localization.ros.nav2_gate"


@pytest.fixture
def net(tmp_path):
    with Network(tmp_path) as network:
        yield network


class Tree:
    """What a navigator and its behaviour tree do to the gate."""

    def __init__(self, net):
        self.net = net
        self._gate = net.collect(BatteryState, "localization_gate")
        self._goals = net.node.create_publisher(GoalStatusArray, "navigate_to_pose/_action/status", latched())
        self._client = ActionClient(net.node, Spin, "find_robot")

    def is_open(self):
        return bool(self._gate) and self._gate[-1].power_supply_status == BatteryState.POWER_SUPPLY_STATUS_CHARGING

    def set_goal(self, number, status=GoalStatus.STATUS_EXECUTING):
        goal = GoalStatus(status=status)
        goal.goal_info.goal_id.uuid = [number] * 16
        self._goals.publish(GoalStatusArray(status_list=[goal]))

    def call(self):
        self.net.wait_for(self._client.server_is_ready, "the action")
        while not self.net.holds_within(5, (sent := self._client.send_goal_async(Spin.Goal())).done):
            pass  # DDS drops a reply that is sent before the server has discovered this client
        return sent.result()

    def outcome(self, call):
        future = call.get_result_async()
        self.net.wait_for(future.done, "the action's result")
        return future.result()


def advise(net, word):
    """Returns a list whose first word is repeated on localization_advice for as long as the test spins."""
    words, publisher = [word], net.node.create_publisher(String, "localization_advice", latched())
    net.node.create_timer(0.1, lambda: words and publisher.publish(String(data=words[0])))
    return words


def start_robot(net, stamped=False, **gate):
    """Its wheels take the gate's commands directly."""
    kind = {"enable_stamped_cmd_vel": stamped}
    net.start("pf_localization.ros.simulator", "-r", "cmd_vel:=cmd_vel_nav", parameters={"clock_rate": 2.0, **kind})
    process = net.start(GATE, parameters={"use_sim_time": True, "input_timeout": 2.0, **gate})
    return (
        process,
        net.collect(PoseStamped, "true_pose"),
        net.collect(TwistStamped if stamped else Twist, "cmd_vel_nav"),
    )


def moved(truth):
    places = [(each.pose.position.x, each.pose.position.y) for each in (*truth[:1], *truth[-1:])]
    return math.dist(*places) if places else 0.0


def test_the_gate_is_open_only_while_a_living_localizer_is_tracking(net):
    gate = net.start(GATE, "-r", "__ns:=/one")
    heard = net.collect(BatteryState, "/one/localization_gate")

    def is_open():
        return heard[-1].power_supply_status == BatteryState.POWER_SUPPLY_STATUS_CHARGING

    net.wait_for(lambda: len(heard) > 1, "a gate that repeats itself")
    assert not is_open()
    status = net.node.create_publisher(String, "/one/localization_status", latched())
    for other in ("lost", "searching"):
        status.publish(String(data="tracking"))
        net.wait_for(is_open, "an open gate")
        status.publish(String(data=other))
        net.wait_for(lambda: not is_open(), "a closed gate")
    status.publish(String(data="tracking"))
    net.wait_for(is_open, "an open gate")
    net.node.destroy_publisher(status)
    net.wait_for(lambda: not is_open(), "a closed gate once the localizer has gone")
    assert gate.stop() == 0


@pytest.mark.parametrize("clock_first", [True, False], ids=["the clock comes first", "the status comes first"])
def test_the_gate_stays_closed_until_tf_shows_a_new_place(net, clock_first):
    net.start(GATE, parameters={"use_sim_time": True, "transform_tolerance": 5.0})
    heard, clock = net.collect(BatteryState, "/localization_gate"), net.node.create_publisher(Clock, "/clock", 1)
    poses = net.node.create_publisher(PoseWithCovarianceStamped, "/amcl_pose", latched(10))
    status = net.node.create_publisher(String, "/localization_status", latched())
    net.wait_for(lambda: all(each.get_subscription_count() for each in (clock, poses, status)), "the gate")

    def two_more_words(meanwhile=None):
        net.spin(0.1)
        count = len(heard)
        net.wait_for(lambda: len(heard) > count + 1, "the gate's next word", meanwhile=meanwhile)

    def is_open_at(seconds, x):
        def tick():  # again and again, as a simulator does, since /clock is best effort
            clock.publish(Clock(clock=Time(sec=seconds)))
            net.spin(0.02)

        pose = PoseWithCovarianceStamped()
        pose.pose.pose.position.x = x
        two_more_words(tick)
        poses.publish(pose)
        two_more_words(tick)
        return heard[-1].power_supply_status == BatteryState.POWER_SUPPLY_STATUS_CHARGING

    if clock_first:
        assert not is_open_at(100, 0.0)
    status.publish(String(data="tracking"))
    two_more_words()
    story = [(100, 0.0), (104, 0.0), (106, 0.3), (107, 0.6), (108, 4.0), (112, 4.0), (114, 4.0)]
    assert [is_open_at(*step) for step in story] == [False, False, True, True, False, False, True]


def test_a_localizer_that_hangs_closes_the_gate(net):
    timed = {"use_sim_time": True}
    net.start("pf_localization.ros.simulator", parameters={"clock_rate": 1.0})
    localizing = {"map_file": ROOT / "description/office.yaml", "save_pose_rate": 0, **timed}
    localizer = net.start("pf_localization.ros.localizer", parameters=localizing)
    net.start(GATE, parameters=timed)
    tree = Tree(net)
    net.wait_for(tree.is_open, "an open gate")
    localizer.popen.send_signal(signal.SIGSTOP)
    try:
        net.wait_for(lambda: not tree.is_open(), "a closed gate")
        assert net.node.count_publishers("localization_status")  # so it was not DDS that gave the localizer up
    finally:
        localizer.popen.send_signal(signal.SIGCONT)
    net.wait_for(tree.is_open, "the gate to open again")


@pytest.mark.parametrize("stamped", [False, True])
def test_it_looks_around_until_found_and_clears_the_costmaps_before_it_opens(net, stamped):
    gate, truth, commands = start_robot(net, stamped)
    tree, advice, cleared = Tree(net), advise(net, "stop"), []
    service = "global_costmap/clear_entirely_global_costmap"
    net.node.create_service(ClearEntireCostmap, service, lambda _, answer: cleared.append(tree.is_open()) or answer)
    tree.set_goal(1)
    call = tree.call()
    net.wait_for(lambda: moved(truth) > 0.5, "the robot to look around")
    assert max(getattr(each, "twist", each).linear.x for each in commands) <= 0.2 and not cleared
    advice[0] = "go"
    assert tree.outcome(call).status == GoalStatus.STATUS_SUCCEEDED
    net.wait_for(lambda: tree.is_open() and getattr(commands[-1], "twist", commands[-1]) == Twist(), "a last stop")
    assert cleared and not cleared[0]
    assert gate.stop() == 0 and "Traceback" not in gate.log


def test_a_robot_that_is_found_inside_mapped_furniture_moves_off_before_the_gate_opens(net):
    _, truth, _ = start_robot(net)
    tree, advice, believed = Tree(net), advise(net, "stop"), PoseArray(poses=[Pose()])
    net.node.create_publisher(OccupancyGrid, "map", latched()).publish(grid_message(OFFICE.grid()))
    particles = net.node.create_publisher(PoseArray, "particlecloud", 1)
    net.node.create_timer(0.1, lambda: particles.publish(believed))
    fill_pose(believed.poses[0], (6.3, 4.0, 0.0))  # the middle of a table
    tree.set_goal(1)
    call = tree.call()
    net.wait_for(lambda: moved(truth) > 0.3, "the robot to look around")
    advice[0] = "go"
    found_at = len(truth)
    assert tree.outcome(call).status == GoalStatus.STATUS_SUCCEEDED
    net.wait_for(lambda: truth[-1].pose == truth[-5].pose, "the robot to come to rest")
    assert moved(truth[found_at:]) > 1  # its particles stay in the table, so it goes on until its time is up


@pytest.mark.parametrize("how", ["the call is cancelled", "only the goal ends"])
def test_the_look_ends_with_the_goal(net, how):
    _, truth, commands = start_robot(net)
    tree = Tree(net)
    advise(net, "stop")
    tree.set_goal(1)
    call = tree.call()
    net.wait_for(lambda: moved(truth) > 0.1, "the robot to look around")
    if how == "the call is cancelled":
        call.cancel_goal_async()
        assert tree.outcome(call).status == GoalStatus.STATUS_CANCELED
    else:
        tree.set_goal(1, GoalStatus.STATUS_CANCELED)
        assert tree.outcome(call).result.error_code == 10702
    net.wait_for(lambda: commands[-1] == Twist(), "a stop")
    count, later = len(commands), len(truth) + 100
    net.wait_for(lambda: len(truth) > later, "two more seconds")
    assert set(map(str, commands[count:])) <= {str(Twist())}


@pytest.mark.parametrize(
    ("settings", "word", "code", "reason", "farthest"),
    [
        ({"look_distance": 0.5}, "stop", 10700, "not found after a look around", 0.7),
        ({"look_around": False, "max_wait": 5.0}, "stop", 10700, "look_around is off", 0),
        ({"max_wait": 5.0}, None, 10701, "the localizer is silent", 0),
    ],
)
def test_a_wait_ends_in_a_failure_with_its_reason(net, settings, word, code, reason, farthest):
    gate, truth, _ = start_robot(net, **settings)
    tree = Tree(net)
    if word:
        advise(net, word)
    tree.set_goal(1)
    outcome = tree.outcome(tree.call())
    assert (outcome.status, outcome.result.error_code) == (GoalStatus.STATUS_ABORTED, code)
    assert reason in outcome.result.error_msg and gate.lines("[ERROR]", reason)
    assert moved(truth) <= farthest


def test_an_uncertain_pose_halves_whatever_speed_limit_stands(net):
    net.start(GATE)
    tree, advice, heard = Tree(net), advise(net, "slow"), net.collect(SpeedLimit, "speed_limit")
    zone = net.node.create_publisher(SpeedLimit, "speed_limit", 10)

    def wait_for_limit(percentage, limit):
        ours = SpeedLimit(percentage=percentage, speed_limit=limit)
        ours.header.frame_id = "pf_localization"
        net.wait_for(lambda: heard[-1:] == [ours], f"a limit of {limit}")

    wait_for_limit(True, 50.0)
    net.wait_for(lambda: tree.is_open() and zone.get_subscription_count() == 2, "an open gate")
    advice[0] = "go"
    wait_for_limit(False, 0.0)
    advice[0] = "slow"
    zone.publish(SpeedLimit(percentage=False, speed_limit=0.3))
    wait_for_limit(False, 0.15)
    advice[0] = "go"
    wait_for_limit(False, 0.3)


def test_a_bad_footprint_gets_one_line(net):
    gate = net.start(GATE, parameters={"footprint": "[[1, 1]]"})
    assert gate.popen.wait(120) == 1
    assert "footprint" in gate.log.splitlines()[-1] and "Traceback" not in gate.log
