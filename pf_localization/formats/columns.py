"""What a table's column titles mean, as people write them and as ROS's tools and data sets export them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from pf_localization.errors import InputError

QUATERNION = ("qx", "qy", "qz", "qw")

_METRES = {"": 1.0, "centi": 0.01, "milli": 0.001}
_LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1e3, "ft": 0.3048, "in": 0.0254}
_LENGTHS |= {prefix + word: size for prefix, size in _METRES.items() for word in ("meter", "metre")}
_ANGLES = {"rad": 1.0, "radian": 1.0, "deg": math.pi / 180, "degree": math.pi / 180, "°": math.pi / 180}
_NANOSECONDS = dict.fromkeys(("nsec", "nanosec", "nanosecond"), 1e-9)
_TIMES = {"s": 1.0, "sec": 1.0, "second": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9} | _NANOSECONDS
_UNITS = {"x": _LENGTHS, "y": _LENGTHS, "yaw": _ANGLES, "stamp": _TIMES}

_POSITION = r"(?:position|pos|pose|translation|point|location)"
_WHOSE = r"(?:gt|true|truth|ref|reference|map|world|robot|base|goal|target|waypoint|landmark|field)"
_ROTATION = r"(?:orientation|ori|orient|rotation|rot|quaternion|quat|q)"
# Of two columns for one quantity, that of the lower rank is read. Above rank 0 the user is told of the choice.
_NAMES = [
    (re.compile(pattern), quantity, rank)
    for rank, pattern, quantity in (
        (-1, r"(?:.*_)?header_stamp", "stamp"),  # when the pose held; other times say when it was recorded
        (0, r"t|time|timestamp|time_stamp|stamp", "stamp"),
        (0, r"(?:t|pos_|position_|pose_)?([xy])", r"\1"),
        (0, r"([xy])_pos", r"\1"),
        (0, r"easting", "x"),
        (0, r"northing", "y"),
        (0, r"yaw|theta|heading|orientation", "yaw"),
        (0, r"q([xyzw])", r"q\1"),
        (1, rf"(?!.*transforms_?\d)(?:.*_)?{_POSITION}_([xy])", r"\1"),  # not /tf, which mixes many frames
        (1, r"p_?(?:[a-z]+_[a-z]_)?([xy])", r"\1"),  # EuRoC's p_RS_R_x
        (1, rf"([xy])_(?:{_POSITION}|{_WHOSE}|coord|coordinate)", r"\1"),
        (1, rf"{_WHOSE}_([xy])", r"\1"),
        (1, rf"(?:.*_)?(?:{_ROTATION}_|q_[a-z]{{2}}_|q)([xyzw])", r"q\1"),
        (1, rf"([xyzw])_{_ROTATION}", r"q\1"),
        (1, r"o([xyzw])", r"q\1"),
        (1, r"psi|ψ", "yaw"),
        (2, r"(?:.*_)?(?:yaw|theta|heading)(?:_angle)?", "yaw"),
        (2, rf"(?:yaw|theta|heading)_{_WHOSE}", "yaw"),
        (3, r"angle|th|θ|phi|φ|rotation", "yaw"),
        (2, r"w", "qw"),
        (2, r"(?:.*_)?(?:stamp|time|timestamp)|", "stamp"),  # the empty name is that of `sec`, which is all unit
    )
]
_BRACKETED_UNIT = re.compile(r"([^(\[]*)[(\[](?:in )?([^)\]]*)[)\]]")
_TOPIC_MEMBER = re.compile(r"/[\w/]+/([xy])")  # PlotJuggler's name for a member of a Pose2D
_LIKE_A_HEADING = re.compile(
    rf"{_ROTATION}|q[0-4xyzw]|r?z_?rot|rz|yaw|theta|th|heading|hdg|angle|ang|psi|phi|[θφψ]|euler|bearing|azimuth"
    r"|course|compass|direction|dir|facing|deg|degrees?|°|rad|radians?"
)
_NO_POSE = re.compile(  # words that make a column a rate, a spread or another angle
    r"var|variance|cov|covariance\d*|std|stddev|sigma|dev|err|error|tol|tolerance|delta|rate|vel|velocity|speed"
    r"|twist|linear|angular|acc|accel|acceleration|roll|pitch|lat|latitude|lon|longitude"
)


@dataclass(frozen=True)
class Column:
    index: int
    title: str = ""  # empty in a table with no header
    quantity: str = ""  # x, y, yaw, stamp, qx and so on; empty if the title is not understood
    unit: str = ""  # empty if none is stated
    rank: int = 0
    name: str = ""  # the title's words without the unit, joined by _

    @property
    def to_si(self) -> float:
        """The factor that takes the column to metres, radians or seconds."""
        if not self.unit or self.quantity not in _UNITS:
            return 1.0
        if factor := _factor(self.quantity, self.unit):
            return factor
        known = ", ".join(unit for unit in _UNITS[self.quantity] if len(unit) < 4)
        raise InputError(f"the unit {self.unit!r:.30} of column {self.quantity} is not one of {known}")

    @property
    def looks_like_a_heading(self) -> bool:
        words = [*self.name.split("_"), self.unit]
        like = self.quantity in ("yaw", *QUATERNION) or any(map(_LIKE_A_HEADING.fullmatch, words))
        return like and self.quantity not in ("x", "y", "stamp") and not any(map(_NO_POSE.fullmatch, words))


class RepeatedColumnError(InputError):
    pass


def read_titles(titles: Sequence[str]) -> list[Column]:
    columns = [_read_title(index, title.partition(" #")[0].strip(" \t\"'#%:")) for index, title in enumerate(titles)]
    if any(column.title.startswith("field.") for column in columns):  # `rostopic echo -p` writes nanoseconds
        columns = [replace(c, unit=c.unit or "ns") if c.quantity == "stamp" else c for c in columns]
    if any(column.name in ("psi", "ψ") for column in columns):  # beside it, theta is the pitch and phi the roll
        columns = [Column(c.index, c.title) if c.name in ("theta", "θ", "phi", "φ") else c for c in columns]
    return columns


def choose_columns(columns: Sequence[Column], required: Sequence[str], wanted: Sequence[str]) -> dict[str, Column]:
    """The best column for each wanted quantity that has one; nothing unless all that are required have.

    Beside `stamp` there may be `nanoseconds`, its second half, and `recorded`, which stands in for an unset stamp.
    """
    if not set(required) <= {column.quantity for column in columns}:
        return {}
    x = _best([column for column in columns if column.quantity == "x"], None, strict=True)
    chosen = {}
    for quantity in wanted:
        found = [column for column in columns if column.quantity == quantity and _belongs(column, x)]
        if found:
            chosen[quantity] = _best(found, x, strict=quantity in required)
        elif quantity in required:
            return {}
    if stamp := chosen.get("stamp"):
        for other in (column for column in columns if column.quantity == "stamp" and column is not stamp):
            if other.unit.removesuffix("s") in _NANOSECONDS and other.name in (stamp.name, ""):
                chosen["nanoseconds"] = other
            elif stamp.rank < 0 and other.rank == 0:
                chosen["recorded"] = other
    return chosen


def _best(found: list[Column], x: Column | None, *, strict: bool) -> Column:
    def order(column: Column) -> tuple[int, int]:
        words = zip(column.name.split("_"), x.name.split("_"), strict=False) if x and column.rank else ()
        shared = len(list(takewhile(lambda pair: pair[0] == pair[1], words)))  # the nearest to the position wins
        return column.rank + 3 * (column.unit.removesuffix("s") in _NANOSECONDS), -shared

    best, *others = sorted(found, key=order)
    if others and order(others[0]) == order(best) and (strict or best.rank == 0):
        titles = f"{best.title:.60} and {others[0].title:.60}"
        raise RepeatedColumnError(f"two columns are named {best.quantity}, or mean it: {titles}; keep one")
    return best


def _belongs(column: Column, x: Column) -> bool:
    """An export may hold several topics, and a stamp or heading counts only from that of the position."""
    if column.rank < 0:
        return x.name.startswith(column.name.removesuffix("header_stamp"))
    if column.rank > 0 and column.quantity == "yaw" and column.unit and not _factor("yaw", column.unit):
        return False
    topics = [each.title.split("/")[1] for each in (column, x) if each.title.startswith("/")]
    return len(set(topics)) < 2


def _read_title(index: int, title: str) -> Column:
    text, unit = title, ""
    if match := _BRACKETED_UNIT.fullmatch(title):
        text, unit = match[1].strip(), match[2].strip().lower()
    if len(text) > 200:
        return Column(index, title)
    for spelled in (text, re.sub(r"(?<=[a-z])(?=[A-Z])", "_", text)):  # the second reads positionX
        name = re.sub(r"[ ./_-]+", "_", spelled.lower().replace("°", " °")).strip("_")
        stem, _, ending = name.replace("_in_", "_").rpartition("_")
        quantity, rank = _quantity(stem)
        if not unit and _factor(quantity, ending) and (stem or ending.startswith(("sec", "nsec", "nanosec"))):
            return Column(index, title, quantity, ending, rank, stem)
        quantity, rank = _quantity(name)
        if quantity and name:
            return Column(index, title, quantity, unit, rank, name)
    if (member := _TOPIC_MEMBER.fullmatch(text)) and not any(map(_NO_POSE.fullmatch, name.split("_"))):
        return Column(index, title, member[1], unit, 2, name)
    return Column(index, title, "", unit, 0, name)


def _quantity(name: str) -> tuple[str, int]:
    if re.fullmatch(r"\w*", name):
        for pattern, quantity, rank in _NAMES:
            if match := pattern.fullmatch(name):
                rate_or_spread = rank > 0 and any(map(_NO_POSE.fullmatch, name.split("_")[-3:]))
                return ("", 0) if rate_or_spread else (match.expand(quantity), rank)
    return "", 0


def _factor(quantity: str, unit: str) -> float | None:
    units = _UNITS.get(quantity, {})
    return units.get(unit) or units.get(unit.removesuffix("s"))
