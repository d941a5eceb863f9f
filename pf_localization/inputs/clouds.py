"""Reads a sensor_msgs/PointCloud2 as columns, without copying its points."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.geometry import Array
from pf_localization.inputs.frames import listed
from pf_localization.inputs.messages import Message, stamp_of

_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"), 1))  # by PointField's numbers
_TIME_FIELDS = ("t", "time", "timestamp", "time_stamp", "timestamps", "stamps", "offset_time", "time_offset")
_TIME_UNITS = (1.0, 1e-3, 1e-6, 1e-9)  # seconds
_LONGEST_SWEEP = 0.6  # seconds; sweeps from a thousandth of this on are known, so one unit fits each
_NEAR_IN_TIME = 1.0  # seconds
_SAMPLED = 500  # points
_SPREAD = np.sort(np.random.default_rng(0).random(2000))  # a fixed stride could pick one ring or column alone


class Timing(NamedTuple):
    """A point was measured (value - zero) * unit seconds after the header's stamp, between `first` and `last`."""

    values: Array
    zero: float
    unit: float
    first: float
    last: float


@dataclass(eq=False)
class Cloud:
    """Points in the sensor's frame. The columns have any float type, and may hold NaN."""

    x: Array
    y: Array
    z: Array
    timing: Timing | None
    size: int  # of the message's data, in bytes
    sensor: str
    stamp: float | None


class Sample(NamedTuple):
    """Some of a cloud's returns, from all over it."""

    points: Array  # (3, n)
    seconds: Array  # (n,) since the cloud's stamp; 0 if it has no times


def sample_of(cloud: Cloud) -> Sample:
    chosen = (_SPREAD * len(cloud.x)).astype(int) if len(cloud.x) > len(_SPREAD) else np.arange(len(cloud.x))
    seconds = np.zeros(len(chosen))
    with np.errstate(all="ignore"):
        points = np.array([cloud.x[chosen], cloud.y[chosen], cloud.z[chosen]], float)
        if timing := cloud.timing:
            seconds = (timing.values[chosen].astype(float) - timing.zero) * timing.unit
        squares = np.einsum("in,in->n", points, points)
        returns = (squares > 0) & (squares < limits.RANGE**2) & np.isfinite(seconds)
    return Sample(points.compress(returns, axis=1), seconds[returns])


def cloud_of(message: Message, sensor: str) -> Cloud:
    """InputError if it is malformed or over the limit."""
    limits.require_at_most(message.width * message.height, limits.CLOUD_POINTS, "points in a cloud")
    data = message.data if isinstance(message.data, np.ndarray) else np.frombuffer(message.data, np.uint8)
    limits.require_at_most(len(data), limits.CLOUD_BYTES, "bytes in a cloud")
    stamp = stamp_of(message)
    if not (message.width and message.height):
        return Cloud(np.empty(0), np.empty(0), np.empty(0), None, len(data), sensor, stamp)
    strides = _row_step(message, len(data)), message.point_step
    fields = {field.name.lower(): field for field in message.fields}

    def column(name: str) -> Array:
        kind = np.dtype((">" if message.is_bigendian else "<") + _TYPES[fields[name].datatype])
        return np.ndarray((message.height, message.width), kind, data, fields[name].offset, strides).reshape(-1)

    for name in "xyz":
        if name not in fields:
            raise InputError(f"the cloud has no field '{name}' (fields: {listed(f'{each:.40}' for each in fields)})")
        if _TYPES.get(fields[name].datatype) not in ("f4", "f8"):
            raise InputError(f"the cloud's field '{name}' has the datatype {fields[name].datatype}, not a float's")
        if not _fits(fields[name], message.point_step):
            raise InputError(f"the cloud's field '{name}' ends past its point_step of {message.point_step}")
    x, y, z = map(column, "xyz")
    times = (column(name) for name in _TIME_FIELDS if name in fields and _fits(fields[name], message.point_step))
    timing = next(filter(None, (_timing(values, x, stamp) for values in times)), None)
    return Cloud(x, y, z, timing, len(data), sensor, stamp)


def _row_step(message: Message, size: int) -> int:
    """Drivers often leave row_step 0 or stale, so it counts only where the rows are padded."""
    packed = message.width * message.point_step
    if size == packed * message.height or (message.height == 1 and size > packed):
        return int(packed)
    if message.row_step < packed or size != message.row_step * message.height:
        raise InputError(
            f"the cloud has {message.width} by {message.height} points of {message.point_step} bytes, "
            f"but holds {size:,} bytes"
        )
    return int(message.row_step)


def _fits(field: Message, point_step: int) -> bool:
    return field.datatype in _TYPES and field.offset + int(_TYPES[field.datatype][1]) <= point_step


def _timing(values: Array, x: Array, stamp: float) -> Timing | None:
    """The message states neither the unit nor the zero of its times, so both are read off a sample of them."""
    stride = len(values) // _SAMPLED | 1  # odd, so that it crosses the columns of an organised cloud
    with np.errstate(all="ignore"):
        sample, ahead = values[::stride].astype(float), x[::stride]
        sample = sample[np.isfinite(sample) & np.isfinite(ahead) & (ahead != 0)]  # no return may have no time
    low, high = float(sample.min(initial=math.inf)), float(sample.max(initial=-math.inf))
    unit = next((unit for unit in _TIME_UNITS if _LONGEST_SWEEP / 1000 < (high - low) * unit <= _LONGEST_SWEEP), None)
    if unit is None:
        return None
    if abs(low * unit - stamp) < min(abs(low * unit), _NEAR_IN_TIME):
        zero = stamp / unit
    else:  # since the stamp, or by a clock of the lidar's own
        zero = 0.0 if abs(low * unit) < _NEAR_IN_TIME else low
    return Timing(values, zero, unit, (low - zero) * unit, (high - zero) * unit)
