"""What a table's column titles mean."""

from __future__ import annotations

import math
import re

from pf_localization.errors import InputError

_LENGTHS = {"m": 1.0, "meter": 1.0, "metre": 1.0, "cm": 0.01, "mm": 0.001, "km": 1e3, "ft": 0.3048, "in": 0.0254}
_ANGLES = {"rad": 1.0, "radian": 1.0, "deg": math.pi / 180, "degree": math.pi / 180, "°": math.pi / 180}
_TIMES = {"s": 1.0, "sec": 1.0, "second": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_UNITS = {"x": _LENGTHS, "y": _LENGTHS, "yaw": _ANGLES, "stamp": _TIMES}
_SYNONYMS = {
    **dict.fromkeys(("tx", "pos_x", "position_x", "pose_x", "x_pos", "easting"), "x"),
    **dict.fromkeys(("ty", "pos_y", "position_y", "pose_y", "y_pos", "northing"), "y"),
    **dict.fromkeys(("theta", "heading", "orientation"), "yaw"),
    **dict.fromkeys(("t", "time", "timestamp", "time_stamp"), "stamp"),
}
_BRACKETED_UNIT = re.compile(r"([^(\[]*)[(\[](?:in )?([^)\]]*)[)\]]")


def meaning(title: str) -> tuple[str, str]:
    """The quantity and the unit that a title such as "X [cm]" or "heading_deg" names. The unit may be empty."""
    title, unit = title.partition(" #")[0].strip(" \t\"'#%:").lower(), ""
    if match := _BRACKETED_UNIT.fullmatch(title):
        title, unit = match[1].strip(), match[2].strip()
    name = re.sub(r"[ ./-]+", "_", title)
    stem, _, ending = name.replace("_in_", "_").rpartition("_")
    if not unit and _factor(_SYNONYMS.get(stem, stem), ending):
        name, unit = stem, ending
    return _SYNONYMS.get(name, name), unit


def to_si(name: str, unit: str) -> float:
    """The factor that takes a column to metres, radians or seconds."""
    if not unit or name not in _UNITS:
        return 1.0
    if factor := _factor(name, unit):
        return factor
    raise InputError(f"the unit {unit!r:.30} of column {name} is not one of {', '.join(_UNITS[name])}")


def _factor(name: str, unit: str) -> float | None:
    units = _UNITS.get(name, {})
    return units.get(unit) or units.get(unit.removesuffix("s"))
