"""The localizer's node: its lifecycle, its services, and where it starts from."""

from __future__ import annotations

from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from std_srvs.srv import Empty, SetBool

from pf_localization.errors import InputError
from pf_localization.inputs.messages import Message, pose_of, stamp_of
from pf_localization.particles.place import as_place
from pf_localization.ros.common.clock import ReadingClock
from pf_localization.ros.common.replies import PersistentReplies
from pf_localization.ros.common.subscriptions import AnyReliabilityInbox
from pf_localization.ros.localizer import heartbeat, saved_pose
from pf_localization.ros.localizer.diagnostics import Diagnostics
from pf_localization.ros.localizer.lifecycle import ManagedNode
from pf_localization.ros.localizer.output_topics import OutputTopics
from pf_localization.ros.localizer.parameters import Parameters, check_wiring
from pf_localization.ros.localizer.pipeline import Pipeline
from pf_localization.ros.localizer.start import Start
from pf_localization.settings import Settings

try:
    from nav2_msgs.srv import SetInitialPose
except ImportError:
    SetInitialPose = None

_TICK = 1.0  # seconds


class LocalizerNode(ManagedNode):
    def __init__(self) -> None:
        super().__init__("pf_localization")
        self.log.relay_file_notices()
        self._pipeline: Pipeline | None = None
        self._asked: Start | None = None  # while unconfigured
        self._remembered: Start | None = None  # from before the last cleanup
        self._heartbeat = heartbeat.Heartbeat(self)
        self._table = Parameters(self, self.log, self._on_parameters)
        self._ros_time = ReadingClock(self, self._stamp_for_the_clock)
        self._outputs = OutputTopics(self, self._ros_time)
        self._diagnostics = Diagnostics(self, self._ros_time)
        self._calls: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._wake = self.create_guard_condition(self._run_calls)
        self._offer_services()
        PersistentReplies(self, self.log)
        self.create_timer(_TICK, self._tick, clock=self.steady_clock)
        self.start_unless_managed(at_once=self._table.settings.autostart_node)

    def configure(self) -> None:
        settings = self._table.settings
        check_wiring(settings)
        self._pipeline = Pipeline(self, self.log, settings, self._outputs, self._diagnostics, self._call_soon)
        if self._asked:
            self._pipeline.start_from(self._asked)
            self._asked = None

    def activate(self) -> None:
        if pipeline := self._pipeline:
            if pipeline.background.start is None:
                pipeline.start_from(self._first_start(pipeline.settings))
            pipeline.set_active(True)
            self._heartbeat.start(pipeline.settings.bond_heartbeat_period)

    def deactivate(self) -> None:
        self._heartbeat.stop()
        if self._pipeline:
            self._pipeline.set_active(False)

    def clean_up(self) -> None:
        pipeline, self._pipeline = self._pipeline, None
        if pipeline:
            if pipeline.background.start:
                self._remembered = pipeline.resumption()
            pipeline.close()
            self._outputs.correction.held = None

    def _first_start(self, settings: Settings) -> Start:
        remembered = self._remembered
        if remembered and remembered.map_from_base and not settings.always_reset_initial_pose:
            return self._announced(remembered, "the last pose")
        if settings.set_initial_pose:
            pose = settings.initial_pose_x, settings.initial_pose_y, settings.initial_pose_yaw
            return self._announced(Start(pose), "initial_pose")
        if settings.initialize_at_saved_pose:
            try:
                path = saved_pose.path_of(settings, self.get_namespace())
                return self._announced(Start(saved_pose.read_pose(path, settings.global_frame_id)), "the saved pose")
            except InputError as error:
                self.log.warning(f"searching, as there is no saved pose: {error}")
        return Start()

    def _announced(self, start: Start, origin: str) -> Start:
        if pose := start.map_from_base:
            self.log.info(f"starting from {origin}: x {pose[0]:.2f}, y {pose[1]:.2f}, yaw {pose[2]:.2f}")
        return start

    def _offer_services(self) -> None:
        def offer(kind: Any, name: str, act: Callable[[Message], None]) -> None:
            def answer(request: Message, response: Message) -> Message:
                with self.log.surviving(f"{name} failed"):
                    act(request)
                return response

            self.create_service(kind, name, answer)

        AnyReliabilityInbox(self, self.log, PoseWithCovarianceStamped, "initialpose", self._set_pose)
        offer(Empty, "reinitialize_global_localization", lambda _: self._start_from(Start()))
        offer(Empty, "request_nomotion_update", lambda _: self._request_update())
        self.create_service(SetBool, "hold_transform", self._hold_transform)
        if SetInitialPose:
            offer(SetInitialPose, "set_initial_pose", lambda request: self._set_pose(request.pose))
        else:
            self.log.info("nav2_msgs is not installed, so particle_cloud and the set_initial_pose service are off")
        if not heartbeat.AVAILABLE:
            self.log.info("bond is not installed, so heartbeats are off; a lifecycle manager needs bond_timeout 0.0")

    def _hold_transform(self, request: Message, response: Message) -> Message:
        try:
            if not request.data:
                self._outputs.correction.held = None
            elif self._pipeline:
                self._pipeline.hold_transform()
            else:
                raise InputError("there is no map to odom transform to hold: the node is not configured")
        except InputError as error:
            response.message = str(error)
        else:
            response.success = True
            response.message = "map to odom is held" if request.data else "map to odom follows the pose"
        self.log.info(response.message)
        return response

    def _stamp_for_the_clock(self) -> Message | None:
        """A fixed rate needs the time between readings too."""
        if not self._pipeline or self._outputs.correction.has_fixed_rate:
            return None
        return self._pipeline.readings.newest_stamp()

    def _set_pose(self, message: Message) -> None:
        try:
            pose, covariance = pose_of(message, (self._pipeline or self._table).settings.global_frame_id)
            as_place(pose, covariance)  # refuses now what the filter would refuse when the map comes
        except InputError as error:
            self.log.throttled(str(error), f"refused an initial pose: {error}")
            return
        self._start_from(self._announced(Start(pose, covariance), "a given pose"), stamp_of(message))

    def _start_from(self, start: Start, stamp: float = 0.0) -> None:
        if self._pipeline:
            self._pipeline.start_from(start, stamp)
        else:
            self._asked = start

    def _request_update(self) -> None:
        if self._pipeline and self._pipeline.background.localizer:
            self._pipeline.background.localizer.request_update()

    def _on_parameters(self, settings: Settings, changed: list[str]) -> None:
        if any(name.startswith(("initial_pose.", "set_initial_pose")) for name in changed):
            self._remembered = None
        if self._pipeline:
            self._pipeline.configure(settings)

    def _call_soon(self, call: Callable[[], None]) -> None:
        """From any thread."""
        self._calls.put(call)
        self._wake.trigger()

    def _run_calls(self) -> None:
        while not self._calls.empty():
            self._calls.get()()

    def _tick(self) -> None:
        with self.log.surviving("the node's housekeeping failed"):
            self._ros_time.now()  # also takes /clock off the executor, should use_sim_time have been set
            if self._pipeline:
                self._pipeline.tick()
