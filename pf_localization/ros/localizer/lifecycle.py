"""A lifecycle node that starts itself when nobody else does, and gives way when somebody does."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from pf_localization.errors import InputError
from pf_localization.ros.common.log import Log, cause

NAV2_NAME = "amcl"  # under this name a manager is expected
_GRACE = 5.0  # seconds; Fast DDS can take its announcement period of 3 s to discover a manager
_LOOK_PERIOD = 0.25
_START_UP = {Transition.TRANSITION_CONFIGURE: "configure", Transition.TRANSITION_ACTIVATE: "activate"}


class ManagedNode(LifecycleNode):
    """Subclasses fill in `configure`, `activate`, `deactivate` and `clean_up`, and raise to refuse.

    The last two must be harmless in any state. A subclass's constructor ends with `start_unless_managed`.
    """

    _built = False  # rclpy also destroys a node whose constructor failed

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.log = Log(self)
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)  # runs while simulated time stands still
        self._started_itself = False  # and no request has been honoured since
        self._failure = ""
        self._awaited = ""
        self._starter: Any = None
        service = next(service for service in self.services if service.srv_type is ChangeState)
        self._change_state, service.callback = service.callback, self._on_change_state

    def configure(self) -> None:
        raise NotImplementedError

    def activate(self) -> None:
        raise NotImplementedError

    def deactivate(self) -> None:
        raise NotImplementedError

    def clean_up(self) -> None:
        raise NotImplementedError

    def start_unless_managed(self, at_once: bool) -> None:
        """InputError, here or from the executor, if the node cannot start."""
        self._built = True
        if at_once or self.get_name() != NAV2_NAME:
            self._start_itself()
            return
        deadline = time.monotonic() + _GRACE
        self._starter = self.create_timer(_LOOK_PERIOD, lambda: self._look(deadline), clock=self.steady_clock)

    def on_configure(self, _: Any) -> Any:
        return self._attempt("configure", self.configure, undo=self.clean_up)

    def on_activate(self, _: Any) -> Any:
        return self._attempt("activate", self.activate, undo=self.deactivate)

    def on_deactivate(self, _: Any) -> Any:
        return self._attempt("deactivate", self.deactivate)

    def on_cleanup(self, _: Any) -> Any:
        return self._attempt("clean up", self.clean_up)

    def on_shutdown(self, _: Any) -> Any:
        return self._attempt("shut down", self._wind_down)

    def destroy_node(self) -> None:
        if self._built:
            self._attempt("shut down", self._wind_down)
        super().destroy_node()
        # rclpy forgets this part, which holds DDS open: no goodbye would be sent, and its shared memory would stay.
        if machine := getattr(self, "_state_machine", None):
            machine.destroy_when_not_in_use()

    def _wind_down(self) -> None:
        self.deactivate()
        self.clean_up()

    def _attempt(self, verb: str, step: Callable[[], None], undo: Callable[[], None] = lambda: None) -> Any:
        """rclpy would swallow the exception without a word."""
        try:
            step()
        except Exception as error:
            self._failure = cause(error)
            if not self._started_itself:
                self.log.error(f"cannot {verb}: {self._failure}")
            undo()
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def _start_itself(self) -> None:
        self._started_itself = True
        for trigger in (self.trigger_configure, self.trigger_activate):
            if trigger() != TransitionCallbackReturn.SUCCESS:
                raise InputError(self._failure)

    def _look(self, deadline: float) -> None:
        manager = self._find_manager()
        if manager and manager != self._awaited:
            self._awaited = manager
            self.log.info(f"waiting for {manager} to configure this node; set autostart_node to start without it")
        elif not manager and time.monotonic() > deadline:
            self._stop_looking()
            self.log.info("no lifecycle manager was found, so the node activates itself")
            self._start_itself()

    def _stop_looking(self) -> None:
        if self._starter:
            self.destroy_timer(self._starter)
            self._starter = None

    def _find_manager(self) -> str:
        """The name of a node that holds a client of our change_state service."""
        service = f"{self.get_fully_qualified_name()}/change_state"
        for name, namespace in self.get_node_names_and_namespaces():
            try:
                clients = self.get_client_names_and_types_by_node(name, namespace)
            except RuntimeError:  # it has just gone
                continue
            if any(client == service for client, _ in clients):
                return f"{namespace.rstrip('/')}/{name}"
        return ""

    def _on_change_state(self, request: Any, response: Any) -> Any:
        wanted = request.transition.label or _START_UP.get(request.transition.id)
        if self._started_itself and wanted in _START_UP.values():
            # A manager checks the state after each request, so its `configure` must end in `inactive`.
            self._started_itself = False
            self.log.info("a lifecycle manager takes over")
            response.success = wanted == "activate" or self.trigger_deactivate() == TransitionCallbackReturn.SUCCESS
            return response
        started_itself, self._started_itself, self._failure = self._started_itself, False, ""
        try:
            self._change_state(request, response)
        except RuntimeError:  # Humble and Jazzy raise where later releases refuse
            response.success = False
        if response.success or self._failure:
            self._stop_looking()
        else:
            self._started_itself = started_itself
            self.log.warning(f"refused the transition {wanted or request.transition.id}: not possible in this state")
        return response
