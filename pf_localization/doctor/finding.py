"""One thing that is wrong, and what to do about it."""

from __future__ import annotations

from typing import NamedTuple

from pf_localization.doctor.remedy import NO_REMEDY, Remedy
from pf_localization.doctor.score import Trial

# A finding's weight says how much it harms, and orders the list.
REMARK = 0.5
MINOR = 1.0
SERIOUS = 3.0  # from here on, a fault can cost the pose
SEVERE = 10.0  # from here on, it upsets the other checks too
FATAL = 100.0  # it rules localization out

UNCONFIRMED = "Leave it as it is, unless a longer recording shows the same."


class Finding(NamedTuple):
    kind: str
    weight: float
    message: str
    fix: str
    remedy: Remedy = NO_REMEDY  # the fix, as far as a replay can try it
    fallback: str = UNCONFIRMED  # the fix, should the remedy make the replay worse
    trial: Trial | None = None  # once the remedy has been replayed
    tried: str = "Replayed with that"  # what the trial's figures are of


def clock(seconds: float) -> str:
    """A time into the run."""
    minutes, rest = divmod(int(seconds), 60)
    if minutes < 60:
        return f"{minutes}:{rest:02}"
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def when(count: int, first: float) -> str:
    """How often something happened, and how many seconds into the run it first did."""
    return f"once, at {clock(first)}" if count == 1 else f"{times(count)}, first at {clock(first)}"
