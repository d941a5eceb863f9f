"""The node as a process: its start-up, its cost on a quiet day, under loads and while lost, and its memory.

The first pose also waits for DDS to discover the traffic. Fast DDS often takes up to 3 s for that, even between two
empty nodes, so the time until the node is ready is given beside it. The benchmark uses the node tests' harness,
and Linux's /proc. `python -m benchmarks.node lost --seconds 600` runs one part for longer.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.large_maps import _hall
from benchmarks.node_memory import resident_megabytes
from benchmarks.node_traffic import Traffic
from pf_localization.formats.maps import save_grid
from pf_localization.maps.grid import GridMap
from pf_localization.sim.office import OFFICE, ROUTE, START

_SETTLING = 4.0  # seconds of traffic before a measurement
_HOUR = 3600.0
_STARTS = 9
_LATE = 100.0  # milliseconds; the next scan is due


def main(arguments: Sequence[str] = ()) -> None:
    parts = {"start": _start_up, "quiet": _quiet, "loads": _loads, "lost": _lost, "search": _search, "memory": _memory}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.node", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--seconds", type=float, default=30.0, help="the real time of each measurement")
    options = parser.parse_args(arguments)
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    try:
        import rclpy  # noqa: F401
    except ImportError:
        print("The node's benchmark needs ROS 2 (rclpy).")
        return
    sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
    import conftest  # noqa: F401  # keeps ROS traffic on this machine

    for name in options.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            save_grid(OFFICE.grid(unknown_outside=True), Path(folder, "map.yaml"))
            parts[name](Path(folder), options.seconds)


@contextmanager
def _running(
    folder: Path, environment: dict[str, str] | None = None, until: str = "the map is ready", **parameters: Any
) -> Iterator[tuple[Any, Traffic, Any]]:
    """The network, the traffic and the node, once that has answered and has logged `until`.

    It was given the office's start.
    """
    from ros.harness import Network
    from ros.puppet import start_node

    parameters.update(zip(("initial_pose.x", "initial_pose.y", "initial_pose.yaw"), START, strict=True))
    with Network(folder, show_logs=False) as network:
        traffic, started = Traffic(network), time.time()
        node = start_node(
            network, environment=environment, map_file=folder / "map.yaml", set_initial_pose=True, **parameters
        )
        node.started, node.posed = started, None
        while not (node.posed and node.lines(until)):
            if node.popen.poll() is not None:
                raise RuntimeError(node.log)
            traffic.play(0.1)
            node.posed = node.posed or (time.time() if traffic.latencies else None)
        yield network, traffic, node


def _start_up(folder: Path, _: float) -> None:
    cold = [_start(folder, f"empty{number}", "listening to") for number in range(_STARTS)]
    compiling, *warm = (_start(folder, "numba", "the map is ready") for _number in range(1 + _STARTS))
    print(f"  start-up, as the median and the slowest of {_STARTS}:")
    for cache, times, step in (("an empty", cold, "listening"), ("a warm", warm, "the filter ready")):
        ready, posed = (f"{np.median(column):.1f}; {max(column):.1f} s" for column in zip(*times, strict=True))
        print(f"    with {cache} numba cache: {step} in {ready}, map->odom from a given pose in {posed}")
    print(f"    compiling the filter takes until {compiling[0]:.1f} s")


def _start(folder: Path, cache: str, words: str) -> tuple[float, float]:
    """The seconds until the node logs the words, and until its first transform."""
    with _running(folder, {"NUMBA_CACHE_DIR": str(folder / cache)}, until=words) as (_network, _traffic, node):
        return float(node.lines(words)[0].split("[")[2].partition("]")[0]) - node.started, node.posed - node.started


def _quiet(folder: Path, seconds: float) -> None:
    with _running(folder) as (network, traffic, node):
        ours, theirs = _shares(traffic, seconds, node, network.start("benchmarks.empty_node"))
        print(f"  CPU while tracking: {ours:.1%} of a core; an empty rclpy node: {theirs:.1%} ({ours / theirs:.2f}x)")
        print(f"    {_latency(traffic, seconds)}")
        _particles(network)


def _loads(folder: Path, seconds: float) -> None:
    quiet = None
    for load, name in (("", "no load"), ("clock", "/clock at 500 Hz"), ("tf", "12 more links on /tf at 1 kHz")):
        timed: dict[str, Any] = {"use_sim_time": load == "clock"}
        np.savetxt(folder / "route.csv", ROUTE, delimiter=",", header="x,y", comments="")
        with _running(folder, None, **timed) as (network, traffic, node):
            driver = network.start(
                "pf_localization.ros.driver", parameters={"waypoints_file": folder / "route.csv", **timed}
            )
            traffic.load = load
            shares = np.array(_shares(traffic, seconds, node, driver))
            quiet = shares if quiet is None else quiet
            ours, drivers = (f"{share:.1%} ({times:.2f}x)" for share, times in zip(shares, shares / quiet, strict=True))
            print(f"  CPU with {name}: the localizer {ours}, the driver {drivers}")
            print(f"    {_latency(traffic, seconds)}")


def _lost(folder: Path, seconds: float) -> None:
    save_grid(_wrong_map(50.0), folder / "map.yaml")
    with _running(folder) as (_network, traffic, node):
        shares, sizes, latencies = [], [], []
        for quarter in range(4):
            shares += _shares(traffic, seconds / 4, node, settling=0.0 if quarter else _SETTLING)
            sizes.append(resident_megabytes(node.popen.pid))
            latencies += traffic.latencies
        traffic.latencies = latencies
        print(f"  CPU on the wrong map, a hall of 2,500 m², for {seconds:g} s: {np.mean(shares):.1%} of a core")
        print(f"    {_latency(traffic, seconds)}")
        print(f"    resident memory after each quarter: {_listed(sizes)} MB")
        statuses = [line.partition("status: ")[2].split()[0].rstrip(":") for line in node.lines("status: ")]
        print(
            f"    the status ended as `{statuses[-1]}`, and was wrongly `tracking` {statuses.count('tracking')} times"
        )


def _search(folder: Path, seconds: float) -> None:
    """A new search is asked for twice a second, so that one always runs."""
    from std_srvs.srv import Empty

    save_grid(_wrong_map(320.0), folder / "map.yaml")
    with _running(folder) as (network, traffic, node):
        client = network.node.create_client(Empty, "reinitialize_global_localization")
        traffic.play(_SETTLING)
        traffic.latencies.clear()
        before, started, rounds = _cpu_seconds(node), time.monotonic(), round(seconds * 2)
        for _ in range(rounds):
            client.call_async(Empty.Request())
            traffic.play(0.5)
        share = (_cpu_seconds(node) - before) / (time.monotonic() - started)
        print(f"  while searching a hall of 100,000 m², on {share:.0%} of a core:")
        print(f"    {_latency(traffic, rounds / 2)}")


def _memory(folder: Path, _: float) -> None:
    with _running(folder) as (_network, traffic, node):
        traffic.latencies.clear()
        sizes = [resident_megabytes(node.popen.pid)]
        for _quarter in range(4):
            traffic.play(_HOUR / 4, real_time=False)
            sizes.append(resident_megabytes(node.popen.pid))
        print(f"  resident memory over an hour of input, played fast: {_listed(sizes)} MB")
        print(
            f"    ({len(traffic.latencies):,} scans answered; lost {len(node.lines('status: lost'))} times)", flush=True
        )
    subprocess.run(
        [sys.executable, "-m", "benchmarks.node_memory"], cwd=Path(__file__).resolve().parents[1], check=True
    )


def _shares(traffic: Traffic, seconds: float, *processes: Any, settling: float = _SETTLING) -> list[float]:
    """Of one core, over so many seconds of traffic."""
    traffic.play(settling)
    traffic.latencies.clear()
    before = [_cpu_seconds(process) for process in processes]
    traffic.play(seconds)
    return [(_cpu_seconds(process) - then) / seconds for process, then in zip(processes, before, strict=True)]


def _latency(traffic: Traffic, seconds: float) -> str:
    median, slow = np.percentile(traffic.latencies, [50, 99])
    on_time = f"{sum(each < _LATE for each in traffic.latencies)} of {round(seconds * 10)} scans within {_LATE:g} ms"
    return f"scan published to map->odom published: median {median:.2f} ms, p99 {slow:.2f} ms; {on_time}"


def _wrong_map(side: float) -> GridMap:
    """A hall of crates, with the office's start in its middle, where none of the office's walls fits."""
    hall = _hall(side)
    return GridMap(hall.cells, hall.resolution, (-side / 2, -side / 2, 0.0))


def _listed(sizes: list[float]) -> str:
    return ", ".join(f"{size:.1f}" for size in sizes)


def _particles(network: Any) -> None:
    from builtin_interfaces.msg import Time
    from geometry_msgs.msg import PoseArray

    from pf_localization import Localizer, Settings
    from pf_localization.ros.common.clock import LazyClock
    from pf_localization.ros.common.subscriptions import best_effort
    from pf_localization.ros.localizer.output_topics import OutputTopics

    outputs = OutputTopics(network.node, LazyClock(network.node))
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


if __name__ == "__main__":
    main(sys.argv[1:])
