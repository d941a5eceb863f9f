"""An even sample of a stream of any length, in bounded memory."""

from __future__ import annotations

from typing import Generic, TypeVar

Item = TypeVar("Item")


class EvenSample(Generic[Item]):
    """Whenever it is full, every other item goes, and from then on half as many are kept."""

    def __init__(self, most: int) -> None:
        self.items: list[Item] = []
        self._most = most
        self._offered = 0
        self._stride = 1

    def add(self, item: Item) -> None:
        if self._offered % self._stride == 0:
            self.items.append(item)
        self._offered += 1
        if len(self.items) > self._most:
            self.items = self.items[::2]
            self._stride *= 2
