"""The node in nav2_amcl's place: under a lifecycle manager, with its bond, services and saved pose."""

import signal
import time
from itertools import pairwise

import numpy as np
import pytest
from ros.puppet import Puppet, miss, planar, pose_message, seconds_of, set_parameters, start_node

from pf_localization.maps.grid import GridMap
from pf_localization.sim.office import OFFICE

# isort: split
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import String
from std_srvs.srv import Empty

bond = pytest.importorskip("bond.msg", reason="needs the bond package")
nav2_msgs = pytest.importorskip("nav2_msgs.msg", reason="needs nav2_msgs")
nav2_srvs = pytest.importorskip("nav2_msgs.srv", reason="needs nav2_msgs")

BOND_TIMEOUT = 4.0  # seconds; the manager waits half of it for the first heartbeat
NAV2_FILE = """
amcl:
  ros__parameters:
    alpha1: 0.2
    alpha5: 0.2
    base_frame_id: "base_footprint"
    do_beamskip: false
    beam_skip_distance: 0.5
    laser_max_range: 100
    recovery_alpha_slow: 0.0
    robot_model_type: "nav2_amcl::DifferentialMotionModel"
    sigma_hit: 0.2
    update_min_d: 0.25
    z_hit: 0.5
    z_rand: 0.5
bt_navigator:
  ros__parameters:
    robot_base_frame: base_link
"""


class Manager:
    """Makes the requests of Nav2's lifecycle manager, and holds the node to its deadlines."""

    GOALS = {"configure": "inactive", "activate": "active", "deactivate": "inactive", "cleanup": "unconfigured"}  # noqa: RUF012

    def __init__(self, network, name="/amcl"):
        self.network, self.name = network, name
        network.node.create_client(ChangeState, f"{name}/change_state")
        self.beats = network.collect(bond.Status, "/bond")

    @property
    def state(self):
        return self.network.call(GetState, f"{self.name}/get_state").current_state.label

    def request(self, **transition):
        request = ChangeState.Request(transition=Transition(**transition))
        return self.network.call(ChangeState, f"{self.name}/change_state", request).success

    def run(self, *verbs):
        for verb in verbs:
            assert self.request(id=getattr(Transition, f"TRANSITION_{verb.upper()}")), verb
            assert self.state == self.GOALS[verb]
            if verb == "activate":
                self.beats.clear()
                assert self.network.holds_within(BOND_TIMEOUT / 2, lambda: any(beat.active for beat in self.beats))
            if verb == "deactivate" and self.beats:
                self.network.wait_for(lambda: not self.beats[-1].active, "the end of the bond")

    def longest_silence(self):
        """By the sender's stamps, since this process is busy too."""
        return max(seconds_of(later) - seconds_of(earlier) for earlier, later in pairwise(self.beats))


def huge_map(version=0):
    """The office, in the corner of 10,000 by 4,000 cells of halls."""
    office = OFFICE.grid(unknown_outside=True)
    cells = np.zeros((4000, 10_000), np.int8)
    cells[::400], cells[:, ::400] = 100, 100
    cells[: office.cells.shape[0], : office.cells.shape[1]] = office.cells
    cells[-1, -1 - version] = 100  # the node ignores a map that it already has
    return GridMap(cells, office.resolution, office.origin)


def test_the_managers_sequence_twice_from_an_empty_cache(network, tmp_path):
    (tmp_path / "nav2.yaml").write_text(NAV2_FILE)
    manager, puppet = Manager(network), Puppet(network)
    arguments = "-r", "__node:=amcl", "--params-file", tmp_path / "nav2.yaml"
    node = start_node(network, *arguments, environment={"NUMBA_CACHE_DIR": str(tmp_path / "numba")})
    puppet.send_map()
    puppet.send_mounts()
    network.wait_for(lambda: node.lines("waiting for /test_probe to configure"), "the manager to be seen")
    for transition in ({"id": Transition.TRANSITION_ACTIVATE}, {"id": 200}, {"label": "fly"}):
        assert not manager.request(**transition)
    assert manager.state == "unconfigured"

    manager.run("configure")
    puppet.send("pose", pose_message((2.2, 1.9, 0.1)))  # kept while inactive
    manager.run("activate")
    puppet.until(puppet.answered, "map to odom from odometry alone")
    assert max(puppet.drive_for(10)) < 0.4 and not node.lines("the map is ready"), "the kernels are still compiling"
    assert puppet.status == "searching" and not puppet.poses
    network.wait_for(lambda: node.lines("the map is ready"), "the kernels", lambda: network.spin(0.5), deadline=600)
    compiled = set((tmp_path / "numba").rglob("*.nbc"))
    puppet.until_tracking()
    assert max(puppet.drive_for(40)) < 0.08
    assert {beat.id for beat in manager.beats} == {"amcl"} and manager.longest_silence() < BOND_TIMEOUT / 2
    first_bond = manager.beats[-1].instance_id

    manager.run("deactivate")
    network.wait_for(lambda: puppet.status == "searching", "the status to be withdrawn")
    assert not any(puppet.drive() for _ in range(5))
    manager.run("cleanup", "configure", "activate")
    puppet.until_tracking()
    assert node.lines("starting from the last pose")

    errors, asked = [], []

    def work():
        if puppet.drive(patience=0.3):
            errors.append(puppet.error)
        started = time.monotonic()
        assert manager.state == "active"
        asked.append(time.monotonic() - started)

    # Behind a map's 40 MB, DDS may hold other messages back for seconds. A node that stalled would do so each time.
    for attempt in range(8):
        errors.clear()
        asked.clear()
        puppet.send_map(huge_map(attempt))
        puppet.until(lambda sent=attempt: len(node.lines("10000 by 4000 cells")) > sent, "the huge map", work)
        puppet.until_tracking()
        if len(errors) > 3 and max(asked) < 2.0:
            break
    assert len(errors) > 3 and max(errors + puppet.drive_for(10)) < 0.08

    network.call(Empty, "/reinitialize_global_localization")  # takes seconds on this map
    errors.clear()
    puppet.until(lambda: len(errors) >= 10, "answers during the search", work)
    assert puppet.status == "searching" and errors[-1] < 0.3, "map to odom goes on, held still"
    assert max(asked) < 2.0, "Humble's manager waits that long for get_state"
    assert all(beat.active and beat.instance_id != first_bond for beat in manager.beats)
    assert manager.longest_silence() < BOND_TIMEOUT / 2

    manager.run("deactivate", "cleanup")
    assert manager.request(id=Transition.TRANSITION_UNCONFIGURED_SHUTDOWN) and manager.state == "finalized"
    for name in ("alpha5", "do_beamskip", "beam_skip_distance", "recovery_alpha_slow"):
        assert len(node.lines("no effect", name)) == 1
    assert compiled and compiled == set((tmp_path / "numba").rglob("*.nbc")), "all was compiled ahead, in this run"
    assert not node.lines("unknown") and not node.lines("activates itself")
    assert node.stop() == 0


def test_amcl_starts_alone_and_a_late_manager_takes_over(network, tmp_path):
    node = start_node(network, "-r", "__node:=amcl")
    puppet = Puppet(network)
    clouds = network.collect(nav2_msgs.ParticleCloud, "/particle_cloud", qos_profile_sensor_data)
    puppet.send_map()
    puppet.send_mounts()
    puppet.until_tracking()
    manager = Manager(network)
    assert not manager.request(id=Transition.TRANSITION_CLEANUP) and manager.state == "active"
    manager.run("configure", "activate")
    assert not manager.request(id=Transition.TRANSITION_CONFIGURE) and manager.state == "active"
    puppet.until_tracking()

    def updates_while_standing():
        for _ in range(3):
            puppet.stand(patience=5.0)
        before = len(puppet.poses)
        for _ in range(3):
            puppet.stand(patience=5.0)
        return len(puppet.poses) - before

    network.wait_for(lambda: not updates_while_standing(), "the filter to rest")
    asked_at = puppet.robot.time
    network.call(Empty, "/request_nomotion_update")
    puppet.stand(patience=5.0)
    network.wait_for(lambda: seconds_of(puppet.poses[-1]) > asked_at, "an update", deadline=10)

    puppet.until(lambda: clouds, "particles", puppet.drive)
    particles = clouds[-1].particles
    poses = np.array([planar(particle.pose.position, particle.pose.orientation) for particle in particles])
    weights = np.array([particle.weight for particle in particles])
    assert weights.sum() == pytest.approx(1) and miss(weights @ poses, puppet.robot.pose) < 0.5

    puppet.statuses.clear()
    network.call(Empty, "/reinitialize_global_localization")
    puppet.until_tracking()
    assert [status.data for status in puppet.statuses] == ["searching", "tracking"]

    puppet.robot.teleport((8.3, 6.0, 2.0))
    request = nav2_srvs.SetInitialPose.Request(pose=pose_message((8.4, 6.1, 2.1)))
    network.call(nav2_srvs.SetInitialPose, "/set_initial_pose", request)
    assert puppet.stand(patience=5.0) and puppet.error < 0.2
    puppet.until_tracking()

    manager.run("deactivate", "cleanup")
    set_parameters(network, "/amcl", map_file=str(tmp_path / "absent.yaml"))
    assert not manager.request(id=Transition.TRANSITION_CONFIGURE) and manager.state == "unconfigured"
    assert len(node.lines("cannot configure", "absent.yaml")) == 1
    set_parameters(network, "/amcl", map_file="", always_reset_initial_pose=True, first_map_only=True)

    # The pose was saved at deactivation. The robot is carried off, so it must not be trusted.
    saved = dict(line.split(": ") for line in (tmp_path / "pose").read_text().splitlines())
    assert list(saved) == ["timestamp", "frame_id", "x", "y", "z", "yaw"] and saved["frame_id"] == "map"
    assert miss([float(saved[key]) for key in ("x", "y", "yaw")], puppet.robot.pose) < 0.05
    set_parameters(network, "/amcl", initialize_at_saved_pose=True)
    puppet.restart()
    network.wait_for(lambda: puppet.status == "searching", "the status to be withdrawn")
    manager.run("configure", "activate")
    puppet.until(lambda: puppet.status == "tracking", "a trusted pose", puppet.drive)
    assert node.lines("starting from the saved pose: x 8.3") and puppet.drive_for(1)[0] < 0.1

    puppet.send_map(OFFICE.grid(0.04))
    puppet.drive_for(40)
    assert not node.lines("cells of 0.04 m"), "first_map_only"


def test_a_request_that_outruns_the_discovery_of_its_caller_is_answered(network):
    """The node wakes to a request, and hears of the reader for its reply only after those of many other topics."""
    node = start_node(network, "-r", "__node:=amcl", autostart_node=True)
    assert Manager(network).state == "active"
    node.popen.send_signal(signal.SIGSTOP)
    try:
        for number in range(3000):
            network.node.create_subscription(String, f"topic_{number}", print, 1)
        answer = network.node.create_client(GetState, "/amcl/get_state").call_async(GetState.Request())
    finally:
        node.popen.send_signal(signal.SIGCONT)
    network.wait_for(answer.done, "the reply")
    assert answer.result().current_state.label == "active"
