"""The demo: the simulator, the localizer and the driver as three processes that talk over DDS on this machine."""

from __future__ import annotations

import argparse
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pf_localization.errors import InputError
from pf_localization.formats.output import naming_system_errors
from pf_localization.ros.common.program import run_node
from pf_localization.ros.demo import report
from pf_localization.settings import Settings
from pf_localization.sim.export import write_office
from pf_localization.sim.story import Story
from pf_localization.warm_up import warm_up

_LONGEST_STORY = 300.0  # simulated seconds
_LONGEST_SILENCE = 60.0  # real seconds with no scan
_DRIVING = {"max_speed": 0.6, "max_acceleration": 0.8, "max_turn_rate": 1.5, "max_turn_acceleration": 3.0}


class _Ended(Exception):
    """Leaves the executor."""


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m pf_localization.ros.demo", description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("build/demo"), help="the folder for pictures and logs")
    parser.add_argument("--rate", type=float, default=1.0, help="simulated seconds in one real second")
    parser.add_argument("--seed", type=int, default=0, help="seeds the simulator's noise and the localizer")
    parser.add_argument("--domain", type=int, default=101, help="the ROS domain")
    options = parser.parse_args()
    folder = options.output.expanduser()
    try:
        story = run(folder, options.rate, options.seed, options.domain)
        if story.moments:
            print(f"\nDrawing {folder / 'demo.png'} and {folder / 'demo.gif'}", flush=True)
            report.draw(story, folder)
    except InputError as error:
        sys.exit(f"The demo failed: {error}")
    if failure := story.failure():
        sys.exit(f"The demo failed: {failure}; the nodes' logs are in {folder}")
    print(f"\n{report.summary(story)}")
    return 0


def run(folder: Path, rate: float, seed: int, domain: int) -> Story:
    """Plays the story out. The namespace is this process's own, so that no command can reach a real robot."""
    with naming_system_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        write_office(folder)
    _keep_to_this_machine(domain, folder)
    print("Compiling the filter's kernels, if they are not cached yet", flush=True)
    warm_up(Settings())
    namespace, story, nodes = f"/demo_{os.getpid()}", Story(), _nodes(folder, rate, seed)
    processes: dict[str, subprocess.Popen[bytes]] = {}
    with ExitStack() as stack:

        def launch(name: str) -> None:
            processes[name] = _start(stack, folder, name, namespace, *nodes[name])

        def start() -> Any:
            from pf_localization.ros.demo.observer import Observer

            launch("simulator")
            launch("driver")
            # The robot drives once it is localized, and DDS may take seconds to show a node to the observer.
            observer = Observer(namespace, story, on_hearing_robot=lambda: launch("localizer"))
            observer.create_timer(0.05, observer.catch_up)
            observer.create_timer(0.1, _Watch(story, processes, folder).look)
            return observer

        try:
            code = run_node(start)
        except _Ended:
            return story
    sys.exit(code or 130)  # it could not start, or was interrupted


class _Watch:
    """Tells the story as it happens, and ends it."""

    def __init__(self, story: Story, processes: dict[str, subprocess.Popen[bytes]], folder: Path) -> None:
        self._story, self._processes, self._folder = story, processes, folder
        self._told = self._moments = 0
        self._last_news = time.monotonic()

    def look(self) -> None:
        story, lines = self._story, report.narration(self._story)
        for line in lines[self._told :]:
            print(line, flush=True)
        self._told = len(lines)
        for name, process in self._processes.items():
            if process.poll() is not None:
                last_line = (self._folder / f"{name}.log").read_text(errors="replace").strip().rpartition("\n")[2]
                raise InputError(f"the {name} ended with code {process.returncode}: {last_line}")
        if len(story.moments) > self._moments:
            self._moments, self._last_news = len(story.moments), time.monotonic()
        if time.monotonic() - self._last_news > _LONGEST_SILENCE:
            raise InputError(f"no scan came over DDS for {_LONGEST_SILENCE:g} s; is the loopback interface up?")
        if story.finished or (story.moments and story.moments[-1].time > _LONGEST_STORY):
            raise _Ended


def _keep_to_this_machine(domain: int, folder: Path) -> None:
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_DOMAIN_ID=str(domain))
    os.environ["ROS_LOG_DIR"] = str(folder.absolute() / "ros_logs")
    if os.environ.get("ROS_DISTRO") == "humble":  # later releases warn about it
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)


def _nodes(folder: Path, rate: float, seed: int) -> dict[str, tuple[str, dict[str, object]]]:
    """Each node's module and parameters. ROS reads a value as YAML, so paths are quoted."""
    grid, route = (json.dumps(str(folder / name), ensure_ascii=False) for name in ("office.yaml", "office_route.csv"))
    return {
        "simulator": ("simulator", {"clock_rate": rate, "random_seed": seed}),
        "localizer": (
            "localizer",
            {"use_sim_time": True, "random_seed": seed, "map_file": grid, "save_pose_rate": 0.0},
        ),
        "driver": ("driver", {"use_sim_time": True, "waypoints_file": route, **_DRIVING}),
    }


def _start(
    stack: ExitStack, folder: Path, name: str, namespace: str, module: str, parameters: dict[str, object]
) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", f"pf_localization.ros.{module}", "--ros-args"]
    for rule in (f"__ns:={namespace}", "/tf:=tf", "/tf_static:=tf_static", "/clock:=clock"):
        command += ["-r", rule]
    for key, value in parameters.items():
        command += ["-p", f"{key}:={value}"]
    with (folder / f"{name}.log").open("wb") as log:
        process = subprocess.Popen(command, stdout=log, stderr=subprocess.STDOUT)
    stack.callback(_stop, process)
    return process


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.send_signal(signal.SIGINT)
    try:
        process.wait(20)
    except subprocess.TimeoutExpired:
        process.kill()
