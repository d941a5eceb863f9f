"""Writes what is unpacked into a temporary folder, within a limit on its size."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path

from pf_localization import limits
from pf_localization.errors import InputError

_BLOCK = 1 << 20


class Unpacker:
    """Counts all that comes out of one packed file."""

    def __init__(self, packed_bytes: int) -> None:
        self._most = max(limits.BAG_RECORD_BYTES, limits.EXPANSION * packed_bytes)
        self._count = 0

    def count(self, size: int) -> None:
        self._count += size
        limits.require_at_most(self._count, self._most, "unpacked bytes")

    def write(self, read: Callable[[int], bytes], path: Path) -> None:
        """An OSError of `read` is taken for one of writing, so `read` must word its own."""
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("wb") as file:
                while block := read(_BLOCK):
                    self.count(len(block))
                    file.write(block)
        except OSError as error:
            cause = (error.strerror or str(error)).lower()
            raise InputError(f"cannot be unpacked in {tempfile.gettempdir()} ($TMPDIR): {cause}") from None
