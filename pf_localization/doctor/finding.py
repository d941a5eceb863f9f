"""One thing that is wrong, and what to do about it."""

from __future__ import annotations

from typing import NamedTuple

GRAVE = 3.0  # a weight from which a fault can cost the pose


class Finding(NamedTuple):
    kind: str
    weight: float  # how much it harms: 1 is just worth a word, and 100 rules localization out
    message: str
    fix: str
    trial: str = ""  # replay's options that try the fix on the recording


def clock(seconds: float) -> str:
    """A time into the run."""
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"
