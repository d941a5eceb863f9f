"""The driver and the simulator as processes. The test stands in for the localizer, so that it can misbehave."""

import signal

import pytest
from ros.harness import Network  # skips these tests where there is no ROS

# isort: split
from geometry_msgs.msg import PoseStamped, Twist
from std_msgs.msg import String

from pf_localization.ros.common.subscriptions import latched
from pf_localization.ros.common.tf import Broadcaster
from pf_localization.sim.office import START

DRIVER = "pf_localization.ros.driver"


def test_it_takes_a_goal_and_stops_for_each_reason(tmp_path):
    with Network(tmp_path) as net:
        net.start("pf_localization.ros.simulator")
        driver = net.start(DRIVER, parameters={"max_speed": 0.05, "max_sped": 1})
        commands, states = net.collect(Twist, "cmd_vel"), net.collect(String, "driver_status", latched())
        status = net.node.create_publisher(String, "localization_status", latched())
        goals, goal = net.node.create_publisher(PoseStamped, "goal_pose", 1), PoseStamped()
        broadcaster = Broadcaster(net.node)

        def localize():
            broadcaster.send("map", "odom", net.node.get_clock().now().to_msg(), START)
            net.spin(0.02)

        def wait_for_state(state, moving, meanwhile=localize):
            net.wait_for(lambda: states and states[-1].data == state, state, meanwhile)
            net.wait_for(
                lambda: commands and (commands[-1] != Twist()) == moving, f"commands that fit {state}", meanwhile
            )

        status.publish(String(data="tracking"))
        goal.header.frame_id, goal.pose.position.x, goal.pose.position.y = "odom", 8.0, 2.0
        net.wait_for(lambda: driver.lines("the goal is in the frame 'odom'"), "a refusal", lambda: goals.publish(goal))
        assert driver.lines("max_sped", "did you mean max_speed")
        assert not commands, "an idle driver leaves cmd_vel to others"

        goal.header.frame_id = "map"
        goals.publish(goal)
        wait_for_state("driving", True)
        for word in ("lost", "nonsense"):
            status.publish(String(data=word))
            wait_for_state("waiting", False)
            status.publish(String(data="tracking"))
            wait_for_state("driving", True)
        wait_for_state("stale", False, meanwhile=None)  # as if the localizer had died
        wait_for_state("driving", True)

        driver.popen.send_signal(signal.SIGTERM)
        net.wait_for(lambda: driver.popen.poll() is not None, "the driver to end", localize)
        net.wait_for(lambda: commands[-1] == Twist(), "a last stop")
        assert driver.popen.returncode == 0 and "Traceback" not in driver.log


def test_it_looks_around_for_its_waypoints_and_gives_them_up_with_a_reason(tmp_path):
    (tmp_path / "route.csv").write_text("x,y\n8,2\n")
    with Network(tmp_path) as net:
        net.start("pf_localization.ros.simulator", parameters={"clock_rate": 2.0})
        given = {"waypoints_file": tmp_path / "route.csv", "look_distance": 0.5, "input_timeout": 2.0}
        driver = net.start(DRIVER, parameters={**given, "use_sim_time": True})
        states, commands = net.collect(String, "driver_status", latched(10)), net.collect(Twist, "cmd_vel")
        net.node.create_publisher(String, "localization_status", latched()).publish(String(data="lost"))
        net.wait_for(lambda: states and states[-1].data == "failed" and commands[-1] == Twist(), "a failure")
        assert "looking" in [state.data for state in states] and 0 < max(each.linear.x for each in commands) <= 0.2
        net.wait_for(lambda: driver.lines("[ERROR]", "not found after a look around"), "the reason")


@pytest.mark.parametrize(
    ("parameters", "cause"), [({"waypoints_file": "gone.csv"}, "gone.csv"), ({"max_speed": -1}, "max_speed")]
)
def test_bad_input_gets_one_line(tmp_path, parameters, cause):
    with Network(tmp_path) as net:
        driver = net.start(DRIVER, parameters=parameters)
        assert driver.popen.wait(120) == 1
        assert cause in driver.log.splitlines()[-1] and "Traceback" not in driver.log
