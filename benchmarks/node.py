"""The node as a process: start-up, CPU beside an empty rclpy node, latency, publishing particles, and memory.

The traffic is odometry and TF at 50 Hz and scans at 10 Hz. The first pose also waits for DDS to discover the
traffic. Each start has a network of its own, because Fast DDS often takes up to 3 s longer to discover a node that
follows another on the same port. The benchmark uses the node tests' harness, and Linux's /proc.
"""

from __future__ import annotations

import struct
import sys
import tempfile
import time
import timeit
from pathlib import Path
from typing import Any

import numpy as np

from pf_localization.formats.maps import save_grid
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Orazio

_PERIOD = 0.02  # seconds between odometry messages; every fifth has a scan
_REAL_TIME = 30.0  # seconds over which CPU and latency are measured
_HOUR = 3600.0
_STARTS = 9


def main() -> None:
    try:
        import rclpy  # noqa: F401
    except ImportError:
        print("The node's benchmark needs ROS 2 (rclpy).")
        return
    sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
    import conftest  # noqa: F401  # keeps ROS traffic on this machine
    from ros.harness import Network

    from pf_localization.ros.common.tf import BACKEND

    print(f"The node, with TF through {BACKEND}")
    with tempfile.TemporaryDirectory() as folder:
        save_grid(OFFICE.grid(unknown_outside=True), Path(folder, "office.yaml"))
        for cache, count in (("an empty", 1), ("a warm", _STARTS)):
            times = []
            for _ in range(count):
                with Network(folder, show_logs=False) as network:
                    times.append(_start(network, Traffic(network))[1])
            (ready, posed), slowest = np.median(times, axis=0), np.max(times)
            print(
                f"  start-up with {cache} numba cache: ready for a scan in {ready:.1f} s, first pose in {posed:.1f} s"
            )
        print(f"    (medians of {_STARTS} starts; the slowest took {slowest:.1f} s)")
        with Network(folder, show_logs=False) as network:
            traffic = Traffic(network)
            node, _ = _start(network, traffic)
            _cpu_and_latency(network, traffic, node)
            _memory(traffic, node)
            _particles(network)


class Traffic:
    """Plays laps of the office as ready bytes, and notes by DDS's own timestamps when each scan was answered."""

    def __init__(self, network: Any) -> None:
        from rclpy.serialization import serialize_message
        from ros import puppet

        node = network.node
        self._tf = node.create_publisher(puppet.TFMessage, "/tf", 100)
        self._odometry = node.create_publisher(puppet.Odometry, "odom", 100)
        self._scan = node.create_publisher(puppet.LaserScan, "scan", puppet.qos_profile_sensor_data)
        self._answers = node.create_subscription(puppet.TFMessage, "/tf", lambda _: None, 1000, raw=True)
        robot, self._lap = Orazio(OFFICE, START), []
        mount = puppet.link(0, "base_footprint", "laser", robot.lidar.mount)
        node.create_publisher(puppet.TFMessage, "/tf_static", puppet.LATCHED).publish(
            puppet.TFMessage(transforms=[mount])
        )
        # Each lap ends as it began, and the odometry then restarts.
        for step, _ in enumerate(robot.follow([*ROUTE, (START[0] + 0.01, START[1])], dt=_PERIOD)):
            link = puppet.TFMessage(transforms=[puppet.link(0, "odom", "base_footprint", robot.odometry)])
            scans = [puppet.scan_message(0, robot.scan())] if step % 5 == 4 else []
            messages = link, puppet.odometry_message(0, robot.odometry), *scans
            self._lap.append([bytearray(serialize_message(message)) for message in messages])
        self._step = 0
        self._sent: dict[int, int] = {}  # a scan's stamp, and when it was published; nanoseconds
        self.latencies: list[float] = []

    def play(self, seconds: float, real_time: bool = True) -> None:
        """Otherwise each scan follows the answer to the last."""
        started = time.monotonic()
        for step in range(round(seconds / _PERIOD)):
            if real_time:
                time.sleep(max(0.0, started + step * _PERIOD - time.monotonic()))
            stamp = self._publish()
            patience = time.monotonic() + 0.1
            while not real_time and stamp in self._sent and time.monotonic() < patience:
                time.sleep(1e-4)
                self._read_answers()
            if real_time and step % 5 == 2:
                self._read_answers()
        self._read_answers()

    def _publish(self) -> int:
        messages, stamp = self._lap[self._step % len(self._lap)], 10**18 + self._step * round(_PERIOD * 1e9)
        self._step += 1
        for publisher, offset, data in zip((self._tf, self._odometry, self._scan), (8, 4, 4), messages, strict=False):
            struct.pack_into("<iI", data, offset, *divmod(stamp, 10**9))
            if publisher is self._scan:
                self._sent[stamp] = time.time_ns()
            publisher.publish(bytes(data))
        return stamp

    def _read_answers(self) -> None:
        while taken := self._answers.handle.take_message(self._answers.msg_type, True):
            sec, nanosec, parent = struct.unpack_from("<iI4x4s", taken[0], 8)
            if parent == b"map\0" and (sent := self._sent.pop((sec - 1) * 10**9 + nanosec, None)):
                self.latencies.append((taken[1]["source_timestamp"] - sent) / 1e6)


def _start(network: Any, traffic: Traffic) -> tuple[Any, tuple[float, float]]:
    """The node, and the seconds until it was ready for a scan and until its first pose."""
    from ros.puppet import start_node

    environment = {"NUMBA_CACHE_DIR": str(network.folder / "numba")}
    pose = dict(zip(("initial_pose.x", "initial_pose.y", "initial_pose.yaw"), START, strict=True))
    started = time.time()
    node = start_node(
        network, environment=environment, map_file=network.folder / "office.yaml", set_initial_pose=True, **pose
    )
    while not traffic.latencies:
        if node.popen.poll() is not None:
            raise RuntimeError(node.log)
        traffic.play(0.1)
    posed = time.time() - started
    ready = float(node.lines("the map is ready")[0].split("[")[2].partition("]")[0]) - started  # the log's stamp
    return node, (ready, posed)


def _cpu_and_latency(network: Any, traffic: Traffic, node: Any) -> None:
    empty = network.start("benchmarks.empty_node")
    traffic.play(4.0)
    traffic.latencies.clear()
    before = [_cpu_seconds(process) for process in (node, empty)]
    traffic.play(_REAL_TIME)
    ours, theirs = ((_cpu_seconds(p) - then) / _REAL_TIME for p, then in zip((node, empty), before, strict=True))
    empty.stop()
    print(f"  CPU while tracking: {ours:.1%} of a core; an empty rclpy node: {theirs:.1%} ({ours / theirs:.2f}x)")
    median, slow = np.percentile(traffic.latencies, [50, 99])
    answered = f"{len(traffic.latencies)} of {round(_REAL_TIME * 10)} scans"
    print(f"  scan published to map->odom published: median {median:.2f} ms, p99 {slow:.2f} ms ({answered})")


def _memory(traffic: Traffic, node: Any) -> None:
    traffic.latencies.clear()
    sizes = [_resident_megabytes(node)]
    for _ in range(4):
        traffic.play(_HOUR / 4, real_time=False)
        sizes.append(_resident_megabytes(node))
    print(f"  resident memory over an hour of input, played fast: {', '.join(f'{size:.1f}' for size in sizes)} MB")
    print(f"    ({len(traffic.latencies):,} scans answered; lost {len(node.lines('status: lost'))} times)")


def _particles(network: Any) -> None:
    from builtin_interfaces.msg import Time
    from geometry_msgs.msg import PoseArray

    from pf_localization import Localizer, Settings
    from pf_localization.ros.common.subscriptions import best_effort
    from pf_localization.ros.localizer.output_topics import OutputTopics

    outputs = OutputTopics(network.node)
    localizer = Localizer(OFFICE.grid(), settings=Settings(min_particles=2000, max_particles=2000))

    def milliseconds() -> float:
        return timeit.timeit(lambda: outputs.publish_particles("map", Time(), localizer.particles), number=200) * 5

    unheard = milliseconds()
    network.node.create_subscription(PoseArray, "particlecloud", lambda _: None, best_effort(), raw=True)
    network.wait_for(outputs.has_new_viewer)
    print(f"  publishing 2,000 particles: {milliseconds():.2f} ms; with no subscriber {unheard:.3f} ms")


def _cpu_seconds(process: Any) -> float:
    threads = Path(f"/proc/{process.popen.pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def _resident_megabytes(process: Any) -> float:
    lines = Path(f"/proc/{process.popen.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmRSS")) * 1024 / 1e6


if __name__ == "__main__":
    main()
