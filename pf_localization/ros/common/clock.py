"""A node's ROS time, without waking the node for each tick of a simulator's clock."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType

from pf_localization.ros.common.subscriptions import Gate, drain

_FASTEST = 25.0  # times real time; a timer does not follow a faster simulation
_FADING = 0.9  # of the highest recent pace, at each call


class LazyClock:
    """Under use_sim_time, /clock is read only when the time is asked for."""

    def __init__(self, node: Any) -> None:
        self._node, self._shut = node, Gate()
        self.now()

    def now(self) -> Any:
        """An rclpy Time."""
        for subscription in self._node.subscriptions:  # use_sim_time may be set at any moment
            if subscription.msg_type.__name__ == "Clock":
                # Fast DDS ends a wait for a subscription's events whenever a message is unread, so they go too.
                for entity in (subscription, *subscription.event_handlers):
                    entity.callback_group = self._shut
                drain(subscription, subscription.callback)
        return self._node.get_clock().now()

    def seconds(self) -> float:
        return float(self.now().nanoseconds * 1e-9)


class PacedTimer:
    """Calls every `period` seconds of ROS time or sooner, and never while that time stands still."""

    def __init__(self, node: Any, clock: LazyClock, period: float, call: Callable[[], None]) -> None:
        self._clock, self._period, self._call = clock, period, call
        self._last, self._pace = (clock.seconds(), time.monotonic()), 1.0
        self._timer = node.create_timer(period, self._wake, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _wake(self) -> None:
        now, real_now = self._clock.seconds(), time.monotonic()
        then, real_then = self._last
        if now == then:
            return
        self._last = now, real_now
        self._pace = min(max((now - then) / (real_now - real_then), _FADING * self._pace, 1.0), _FASTEST)
        self._timer.timer_period_ns = round(self._period / self._pace * 1e9)
        self._call()
