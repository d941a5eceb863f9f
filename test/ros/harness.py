"""Real ROS processes on a DDS domain of their own, and a node in this process to talk to them."""

import fcntl
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
import yaml

rclpy = pytest.importorskip("rclpy", reason="needs ROS 2 (rclpy)")
pytest.importorskip("tf2_msgs.msg", reason="needs ROS 2 (tf2_msgs)")

from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from rclpy.signals import SignalHandlerOptions  # noqa: E402

DEADLINE = 120.0  # seconds; only a failing test waits this long
ROOT = Path(__file__).resolve().parents[2]


def claim_domain():
    """A domain that no other test on this machine has, for as long as the returned file stays open."""
    for domain in range(20, 100):
        lock = Path(tempfile.gettempdir(), f"pf_localization-{os.getuid()}-domain-{domain}.lock").open("w")  # noqa: SIM115
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            lock.close()
        else:
            return domain, lock
    raise RuntimeError("every DDS domain is taken")


class Process:
    def __init__(self, command, environment, log_path):
        self._log_path = log_path
        with log_path.open("wb") as log:
            self.popen = subprocess.Popen(command, env=environment, stdout=log, stderr=subprocess.STDOUT)

    @property
    def log(self):
        return self._log_path.read_text(errors="replace")

    def lines(self, *words):
        """The lines of the log that hold all these words."""
        return [line for line in self.log.splitlines() if all(word in line for word in words)]

    def stop(self, number=signal.SIGINT):
        """Returns the exit code."""
        self.popen.send_signal(number)
        try:
            return self.popen.wait(DEADLINE)
        finally:
            self.popen.kill()


class Network:
    """Use it in a `with` block. `node` is spun only while a test waits."""

    def __init__(self, folder, show_logs=True):
        self.folder, self._show_logs = Path(folder), show_logs
        self.domain, self._lock = claim_domain()
        self.processes = []
        self._context = rclpy.Context()
        rclpy.init(
            args=[], context=self._context, domain_id=self.domain, signal_handler_options=SignalHandlerOptions.NO
        )
        self.node = rclpy.create_node("test_probe", context=self._context, start_parameter_services=False)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.stop()  # DDS leaves its shared memory behind after a kill
            if self._show_logs:
                print(process.log)  # pytest shows it if the test failed
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
        self._lock.close()

    def start(self, module, *ros_arguments, parameters=None, environment=None):
        """Runs the `main` of a module. `parameters` come after any file in `ros_arguments`, and win."""
        name = self.folder / f"{module.rpartition('.')[2]}-{self.domain}-{len(self.processes)}"
        arguments = ["--ros-args", *map(str, ros_arguments)]
        if parameters:
            values = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
            name.with_suffix(".yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
            arguments += ["--params-file", str(name.with_suffix(".yaml"))]
        environment = {
            **os.environ,
            "ROS_DOMAIN_ID": str(self.domain),
            "ROS_LOG_DIR": str(self.folder),
            "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])),
            **(environment or {}),
        }
        command = [sys.executable, "-c", f"import sys; from {module} import main; sys.exit(main())", *arguments]
        self.processes.append(Process(command, environment, name.with_suffix(".log")))
        return self.processes[-1]

    def collect(self, kind, topic, qos=100):
        """A list that grows by each message on the topic."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def spin(self, seconds):
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def holds_within(self, seconds, condition):
        end = time.monotonic() + seconds
        while not (result := condition()) and time.monotonic() < end:
            self._executor.spin_once(timeout_sec=0.01)
        return result

    def wait_for(self, condition, what="the condition", meanwhile=None, deadline=DEADLINE):
        """Spins, calling `meanwhile` again and again, until `condition()` is true. Returns its value."""
        end = time.monotonic() + deadline
        while not (result := condition()):
            assert time.monotonic() < end, f"waited {deadline:g} s for {what}"
            if meanwhile:
                meanwhile()
            self._executor.spin_once(timeout_sec=0.01)
        return result

    def call(self, kind, service, request=None):
        client = next((c for c in self.node.clients if c.srv_name == service), None)
        client = client or self.node.create_client(kind, service)
        self.wait_for(client.service_is_ready, f"the service {service}")
        future = client.call_async(request or kind.Request())
        self.wait_for(future.done, f"an answer from {service}")
        return future.result()
