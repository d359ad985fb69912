"""Holds any number of readings in bounded memory, by merging neighbours."""

import math
from collections.abc import Callable
from typing import Generic, TypeVar

_Item = TypeVar("_Item")


class Cells(Generic[_Item]):
    """Items by a coordinate, such as speed or time. When full, the cells double in width."""

    def __init__(
        self, capacity: int, merge: Callable[[_Item, _Item], _Item], width: float = 1e-6
    ) -> None:
        self.width = width
        self._capacity = capacity
        self._merge = merge
        self._cells: dict[int, _Item] = {}

    def add(self, coordinate: float, item: _Item) -> None:
        self._put(math.floor(coordinate / self.width), item)
        while len(self._cells) > self._capacity:
            narrow, self._cells, self.width = self._cells, {}, 2 * self.width
            for index, each in narrow.items():
                self._put(index // 2, each)

    def items(self) -> list[_Item]:
        """In rising coordinate."""
        return [self._cells[index] for index in sorted(self._cells)]

    def _put(self, index: int, item: _Item) -> None:
        held = self._cells.get(index)
        self._cells[index] = item if held is None else self._merge(held, item)
