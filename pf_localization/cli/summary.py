"""What replay says as it goes, and at its end."""

from __future__ import annotations

import re
import time
from collections import Counter, deque

from pf_localization.errors import InputError
from pf_localization.estimate import Estimate, Status
from pf_localization.formats.source import notice
from pf_localization.pictures.events import Event, EventFinder
from pf_localization.replay import Step

_EVENTS_AT_EACH_END = 15
_NOTICES_OF_A_KIND, _KINDS_OF_NOTICE = 3, 20


class Summary:
    def __init__(self) -> None:
        self._started = time.perf_counter()
        self._statuses: Counter[Status] = Counter()
        self._dropped, self._problem = 0, ""
        self._updates, self._update_ms = 0, 0.0
        self._last: Estimate | None = None
        self._finder, self._events, self._notices = EventFinder(), _EventList(), _Notices()

    def add(self, step: Step) -> None:
        self._last = step.estimate
        self._statuses[step.estimate.status] += 1
        if step.paired.reading is None:
            self._dropped += 1
            self._problem = step.paired.problem
            return
        if event := self._finder.add(step):
            self._events.add(event)
        self._notices.add(step.estimate, self._finder.seconds)
        if step.estimate.update_ms is not None:
            self._updates, self._update_ms = self._updates + 1, self._update_ms + step.estimate.update_ms

    def lines(self, compiling: float = 0.0) -> list[str]:
        """InputError if no reading was of use. `compiling` is in seconds."""
        count = self._statuses.total()
        if self._last is None:
            raise InputError("the recording has no scans or landmark messages that can be read")
        if self._dropped == count:
            raise InputError(f"none of the {count:,} readings can be used: {self._problem}")
        if self._dropped:
            notice(f"{self._dropped:,} of {count:,} readings were not used; the last one because: {self._problem}")
        if self._notices.withheld:
            notice(f"{self._notices.withheld:,} more notices like those above are not shown")
        shares = ", ".join(f"{status} {self._statuses[status] / count:.1%}" for status in Status)
        pose = "x {:.3f} m, y {:.3f} m, yaw {:.3f} rad".format(*self._last.pose) if self._last.pose else "none"
        took = f"{time.perf_counter() - self._started - compiling:.1f} s"
        took += f", besides {compiling:.1f} s of compiling" if compiling else ""
        return [
            f"Readings:  {count:,} over {self._finder.seconds:,.1f} s, replayed in {took}",
            f"Status:    {shares}",
            *self._events.lines(),
            f"Updates:   {self._updates:,}, of {self._update_ms / max(self._updates, 1):.2f} ms on average",
            f"Last pose: {pose} ({self._last.status})",
        ]


class _EventList:
    """Counts all events, and keeps the first and the last."""

    def __init__(self) -> None:
        self._first: list[str] = []
        self._last = deque[str](maxlen=_EVENTS_AT_EACH_END)
        self._count = self._losses = self._relocations = 0
        self._farthest = 0.0

    def add(self, event: Event) -> None:
        estimate = event.estimate
        what = "starts " * (event.before is None) + str(estimate.status)
        if estimate.pose and (estimate.status is Status.TRACKING or event.is_loss):
            what += " at ({:.2f}, {:.2f})".format(*(event.left or estimate.pose) if event.is_loss else estimate.pose)
        if estimate.relocated is not None:
            distance = f"{estimate.relocated:.1f} m"
            what += ", relocated" if distance in estimate.reason else f", relocated by {distance}"
            self._relocations, self._farthest = self._relocations + 1, max(self._farthest, estimate.relocated)
        line = f"{event.seconds:9,.1f} s  {what}" + f": {estimate.reason}" * bool(estimate.reason)
        (self._first if self._count < _EVENTS_AT_EACH_END else self._last).append(line)
        self._count, self._losses = self._count + 1, self._losses + event.is_loss

    def lines(self) -> list[str]:
        totals = f"losses {self._losses:,}, relocations {self._relocations:,}"
        totals += f" (the farthest {self._farthest:.1f} m)" * (self._relocations > 1)
        hidden = self._count - len(self._first) - len(self._last)
        between = [f"{'...':>11}  {hidden:,} more; the CSV has every status"] if hidden else []
        return [f"Events:    {totals}", *self._first, *between, *self._last]


class _Notices:
    """Passes on the localizer's notices, and each trouble as it begins; a few of each kind."""

    def __init__(self) -> None:
        self.withheld = 0
        self._shown: Counter[str] = Counter()
        self._trouble = ""

    def add(self, estimate: Estimate, seconds: float) -> None:
        before, self._trouble = self._trouble, _kind(estimate.trouble)
        begun = [estimate.trouble] if self._trouble not in ("", before) else []
        for line in dict.fromkeys([*estimate.notices, *begun]):
            kind = _kind(line)
            if self._shown[kind] < _NOTICES_OF_A_KIND and (kind in self._shown or len(self._shown) < _KINDS_OF_NOTICE):
                self._shown[kind] += 1
                notice(f"at {seconds:,.1f} s: {line}")
            else:
                self.withheld += 1


def _kind(line: str) -> str:
    """The line without its figures."""
    return line and re.sub(r"-?\d[\d.,]*", "#", line)
