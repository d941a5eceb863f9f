"""Runs one node as a program. Importing this needs no ROS."""

from __future__ import annotations

import contextlib
import json
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable
from itertools import takewhile
from pathlib import Path
from typing import Any

from pf_localization.errors import InputError
from pf_localization.parameter import Parameter

_ARGUMENTS = "[--ros-args [-p NAME:=VALUE ...] [--params-file FILE] [-r FROM:=TO ...]]"
_SWITCH_INTERVAL = 0.001  # seconds that a background thread may keep a message waiting; Python's default is 0.005


def run_node(make_node: Callable[[], Any]) -> int:
    """Spins until SIGINT or SIGTERM and returns the exit code. The node can still publish in `destroy_node`.

    InputError becomes one line. So does a missing ROS package, if `make_node` is what imports it.
    """
    stop = _stop_on_signals()
    try:
        _spin(make_node, stop)
    except InputError as error:
        return _fail(str(error))
    except ImportError as error:
        needed = (error.name or "rclpy").partition(".")[0]
        hint = "install ROS 2 and source its setup.bash" if needed == "rclpy" else "install it"
        return _fail(f"this node needs {needed}, which cannot be imported ({one_line(error)}): {hint}")
    return 0


def help_if_asked(program: str, description: str, parameters: Iterable[Parameter] = ()) -> None:
    """Prints the usage and exits. ROS itself knows no --help."""
    if {"-h", "--help"} & set(takewhile("--ros-args".__ne__, sys.argv[1:])):
        rows = [f"  {row.name}:={json.dumps(row.default)}\n      {row.description}" for row in parameters]
        listing = ["", "parameters, with their defaults:", *rows] if rows else []
        print(f"usage: {program} {_ARGUMENTS}", "", description, *listing, sep="\n")
        sys.exit(0)


def one_line(error: BaseException) -> str:
    return " ".join(str(error).split()) or type(error).__name__


def _spin(make_node: Callable[[], Any], stop: threading.Event) -> None:
    import rclpy
    from rclpy.exceptions import ParameterException
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    arguments = sys.argv if _can_log_to_file() else [*sys.argv, "--ros-args", "--disable-external-lib-logs"]
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start: {one_line(error)}") from None
    sys.setswitchinterval(_SWITCH_INTERVAL)
    with contextlib.ExitStack() as stack:
        stack.callback(rclpy.try_shutdown)
        try:
            node = make_node()
        except ParameterException as error:  # about one that rclpy declares itself, such as use_sim_time
            raise InputError(one_line(error)) from None
        stack.callback(node.destroy_node)
        executor = SingleThreadedExecutor()
        stack.callback(executor.shutdown)  # left to the garbage collector, it may print a traceback
        executor.add_node(node)
        waker = threading.Thread(target=lambda: stop.wait() and executor.create_task(lambda: None), daemon=True)
        waker.start()
        while rclpy.ok() and not stop.is_set():
            executor.spin_once()
        stop.set()
        waker.join()


def _stop_on_signals() -> threading.Event:
    """Python's own handlers do not run while the main thread waits inside ROS, so a thread listens instead."""
    stop = threading.Event()
    reading_end, writing_end = os.pipe()
    os.set_blocking(writing_end, False)
    signal.set_wakeup_fd(writing_end, warn_on_full_buffer=False)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)

    def listen() -> None:
        while os.read(reading_end, 1)[0] not in (signal.SIGINT, signal.SIGTERM):
            pass
        stop.set()

    threading.Thread(target=listen, daemon=True).start()
    return stop


def _can_log_to_file() -> bool:
    """ROS refuses to start if it cannot make its log folder."""
    home = os.environ.get("ROS_HOME") or (os.environ.get("HOME") and "~/.ros")
    folder = os.environ.get("ROS_LOG_DIR") or (home and f"{home}/log")
    if not folder:
        return False
    with contextlib.suppress(OSError):
        Path(os.path.expanduser(folder)).mkdir(parents=True, exist_ok=True)
    return os.access(os.path.expanduser(folder), os.W_OK)


def _fail(line: str) -> int:
    print(f"{Path(sys.argv[0]).name}: {line}", file=sys.stderr)
    return 1
