"""Picks from /tf what a localizer needs, before it is decoded. An arm or legs may send 10,000 transforms a second."""

from __future__ import annotations

import math
import struct
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from pf_localization.formats.bags.messages import Header, Link, Placement, Time, Vector

_SPACING = 0.01  # seconds; needed transforms that come closer together are thinned to this
_SPARE_PERIOD = 0.5  # seconds between two samples of a transform that is not needed
_MOST_LAYOUTS = 256
_LITTLE_ENDIAN = b"\x00\x01"
_STAMP, _COUNT, _VALUES = struct.Struct("<iI"), struct.Struct("<I"), struct.Struct("<7d")


class _Slot(NamedTuple):
    """One transform of a message: its frames, and the offsets of its numbers."""

    parent: str
    child: str
    stamp: int
    values: int

    def read(self, data: bytes) -> Link:
        x, y, z, i, j, k, w = _VALUES.unpack_from(data, self.values)
        place, turn = Vector(x, y, z), Vector(i, j, k, w)
        header = Header(Time(*_STAMP.unpack_from(data, self.stamp)), self.parent)
        return Link(header, self.child, Placement(place, turn, place, turn))


class _Layout:
    """What a publisher's messages have in common. ValueError unless `data` is a TFMessage in little-endian CDR."""

    def __init__(self, data: bytes) -> None:
        if not data.startswith(_LITTLE_ENDIAN):
            raise ValueError
        self.slots: list[_Slot] = []
        self.spare_due = -math.inf
        fields, covered, offset = ["<2s2xI"], 8, 8
        try:
            for _ in range(_COUNT.unpack_from(data, 4)[0]):
                stamp, offset, names = offset, offset + _STAMP.size, []
                for _ in range(2):
                    offset += -offset % 4
                    (length,) = _COUNT.unpack_from(data, offset)
                    fields.append(f"{offset - covered}x{4 + length}s")
                    names.append(data[offset + 4 : offset + 4 + length].rstrip(b"\0").decode(errors="replace"))
                    covered = offset = offset + 4 + length
                offset += (4 - offset) % 8  # alignment counts from the end of the first four bytes
                _VALUES.unpack_from(data, offset)
                self.slots.append(_Slot(names[0], names[1], stamp, offset))
                offset += _VALUES.size
        except struct.error:
            raise ValueError from None
        self.names_in = struct.Struct("".join(fields)).unpack_from
        self.names = self.names_in(data)

    def stride(self, first: bytes, last: bytes, count: int) -> int:
        """Of `count` messages, one in so many is enough."""
        (sec, nanosec), (last_sec, last_nanosec) = (_STAMP.unpack_from(d, self.slots[0].stamp) for d in (first, last))
        span = last_sec - sec + (last_nanosec - nanosec) * 1e-9
        return max(int((count - 1) * _SPACING / span + 0.01), 1) if span > 0 else 1


class Thinner:
    """Transforms that are needed pass at up to about 100 Hz, and always the newest. Others pass twice a second."""

    def __init__(self) -> None:
        self._layouts: dict[int, list[_Layout]] = {}  # by the length of the message
        self._count = 0
        self._held: dict[_Layout, tuple[bytes, list[_Slot]]] = {}  # the newest spare transforms, if not yet passed

    def thin(
        self, messages: Sequence[bytes], needed: Callable[[str, str], bool], now: float
    ) -> list[tuple[int, list[Link] | None]]:
        """The index of each message that has something to pass, in order, with those transforms.

        None stands for a message that is left to the general decoder. What was held back earlier has the index -1.
        `needed` takes a parent and a child frame, and `now` is in seconds.
        """
        groups: dict[_Layout | None, list[int]] = defaultdict(list)
        for index, data in enumerate(messages):
            groups[self._layout_of(data)].append(index)
        passed: list[tuple[int, list[Link] | None]] = [(index, None) for index in groups.pop(None, ())]
        for layout, (data, spare) in list(self._held.items()):
            if now >= layout.spare_due or any(needed(slot.parent, slot.child) for slot in spare):
                del self._held[layout]
                if layout not in groups:
                    passed.append((-1, _read(spare, data)))
        for layout, indices in groups.items():  # type: ignore[assignment]
            passed += self._pick(layout, messages, indices, needed, now) if layout.slots else ()
        return sorted(passed, key=lambda entry: entry[0])

    def _pick(
        self,
        layout: _Layout,
        messages: Sequence[bytes],
        indices: list[int],
        needed: Callable[[str, str], bool],
        now: float,
    ) -> list[tuple[int, list[Link] | None]]:
        wanted: list[_Slot] = []
        spare: list[_Slot] = []
        for slot in layout.slots:
            (wanted if needed(slot.parent, slot.child) else spare).append(slot)
        newest = messages[indices[-1]]
        stride = layout.stride(messages[indices[0]], newest, len(indices))
        picked = {index: _read(wanted, messages[index]) for index in indices[::-stride]} if wanted else {}
        if spare and now >= layout.spare_due:
            layout.spare_due = now + _SPARE_PERIOD
            picked[indices[-1]] = _read(layout.slots, newest)
        elif spare:
            self._held[layout] = newest, spare
        return list(picked.items())

    def _layout_of(self, data: bytes) -> _Layout | None:
        for layout in self._layouts.get(len(data), ()):
            if layout.names_in(data) == layout.names:
                return layout
        try:
            layout = _Layout(data)
        except ValueError:
            return None
        if self._count >= _MOST_LAYOUTS:
            self._layouts, self._count = {}, 0
        self._layouts.setdefault(len(data), []).append(layout)
        self._count += 1
        return layout


def _read(slots: Iterable[_Slot], data: bytes) -> list[Link]:
    return [slot.read(data) for slot in slots]
