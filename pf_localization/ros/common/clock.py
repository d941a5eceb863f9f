"""A node's ROS time, without waking the node for each tick of a simulator's clock."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType

from pf_localization.inputs.messages import Message
from pf_localization.ros.common.poses import later_than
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
        for subscription in self._subscriptions():  # use_sim_time may be set at any moment
            # Fast DDS ends a wait for a subscription's events whenever a message is unread, so they go too.
            for entity in (subscription, *subscription.event_handlers):
                entity.callback_group = self._shut
            drain(subscription, subscription.callback)
        return self._node.get_clock().now()

    def seconds(self) -> float:
        return float(self.now().nanoseconds * 1e-9)

    def _subscriptions(self) -> list[Any]:
        return [each for each in self._node.subscriptions if each.msg_type.__name__ == "Clock"]


class ReadingClock(LazyClock):
    """For a node that needs the time only roughly. DDS takes a processor's time for each tick, even an unread one.

    So under use_sim_time it leaves /clock for as long as `newest_stamp` gives the stamp of a recent reading.
    """

    def __init__(self, node: Any, newest_stamp: Callable[[], Message | None]) -> None:
        self._newest_stamp = newest_stamp
        self._left: Any = None  # the subscription that was ended
        super().__init__(node)

    def now(self) -> Any:
        node, stamp = self._node, self._newest_stamp()
        simulated = node.get_clock().ros_time_is_active
        for subscription in self._subscriptions() if stamp or not simulated else ():
            self._left = subscription
            node.destroy_subscription(subscription)
        if (left := self._left) and simulated:
            if stamp:
                left.callback(left.msg_type(clock=later_than(stamp)))
            elif not self._subscriptions():
                node.create_subscription(left.msg_type, "/clock", left.callback, left.qos_profile)
        return super().now()


class PacedTimer:
    """Calls every `period` seconds of ROS time or sooner, and never while that time stands still."""

    def __init__(self, node: Any, clock: LazyClock, period: float, call: Callable[[], None]) -> None:
        self._clock, self._period, self._call = clock, period, call
        self._last, self._pace = (clock.seconds(), time.monotonic()), 1.0
        self._timer = node.create_timer(period, self._wake, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._node = node

    def close(self) -> None:
        self._node.destroy_timer(self._timer)

    def _wake(self) -> None:
        now, real_now = self._clock.seconds(), time.monotonic()
        then, real_then = self._last
        if now == then:
            return
        self._last = now, real_now
        self._pace = min(max((now - then) / (real_now - real_then), _FADING * self._pace, 1.0), _FASTEST)
        self._timer.timer_period_ns = round(self._period / self._pace * 1e9)
        self._call()
