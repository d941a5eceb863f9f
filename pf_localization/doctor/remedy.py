"""A change that the doctor can advise, in a form that it can also replay."""

from __future__ import annotations

import shlex
from typing import NamedTuple

Entries = tuple[tuple[str, str], ...]  # names and values, exactly as they are printed

_MOUNT = "sensor_mount."


class WheelErrors(NamedTuple):
    """What odometry reports, against the truth."""

    distance: float = 1.0  # a factor
    turn: float = 1.0  # a factor
    veer: float = 0.0  # radians a metre


class Remedy(NamedTuple):
    parameters: Entries = ()
    map_keys: Entries = ()  # of the map's YAML file
    wheels: WheelErrors = WheelErrors()  # that are taken out of the odometry

    @property
    def options(self) -> str:
        """The parameters, as replay and the doctor take them."""
        return " ".join(f"--set {shlex.quote(f'{name}={value}')}" for name, value in self.parameters)

    def plus(self, other: Remedy) -> Remedy:
        """Where both set one thing, this one wins. The parameters of a mount count as one thing."""
        wheels = [
            theirs if ours == ideal else ours
            for ours, theirs, ideal in zip(self.wheels, other.wheels, WheelErrors(), strict=True)
        ]
        parameters = _merged(self.parameters, other.parameters)
        return Remedy(parameters, _merged(self.map_keys, other.map_keys), WheelErrors(*wheels))


NO_REMEDY = Remedy()


def setting(name: str, value: str) -> Remedy:
    return Remedy(parameters=((name, value),))


def map_key(name: str, value: str) -> Remedy:
    return Remedy(map_keys=((name, value),))


def _merged(first: Entries, second: Entries) -> Entries:
    taken = {_subject(name) for name, _ in first}
    return first + tuple(entry for entry in second if _subject(entry[0]) not in taken)


def _subject(name: str) -> str:
    return _MOUNT if name.startswith(_MOUNT) else name
