"""Working arrays that are kept from one cloud to the next. Fresh memory would add a quarter to a cloud's time."""

from __future__ import annotations

import numpy as np

from pf_localization.geometry import Array


class Room:
    def __init__(self) -> None:
        self._arrays: dict[str, Array] = {}

    def take(self, name: str, length: int, kind: type) -> Array:
        """An array that holds anything, and is valid until that name is next taken."""
        if name not in self._arrays or len(self._arrays[name]) < length:
            self._arrays[name] = np.empty(length, kind)
        return self._arrays[name][:length]
