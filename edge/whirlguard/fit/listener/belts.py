"""Orders that are no whole number, as a belt's or a gear's. On a slow ramp they pass for modes."""

from collections import deque

from whirlguard.samples import Floats

_LOUD = 30.0  # times the floor's power
_SAME_ORDER = 0.02
_TELLING_RANGE = 1.1  # of the speed
_REACH_BINS = 8
_MOST_BELTS = 3


class Belts:
    """A mode stays at its frequency, and a belt's line keeps its ratio to the speed."""

    def __init__(self) -> None:
        self.heard: deque[tuple[float, float]] = deque(maxlen=_MOST_BELTS)
        """Each order, with its power over the floor."""
        self._order = self._from_bin = 1.0

    def add(self, power: Floats, floor: float, speed_bin: float) -> None:
        """One segment's spectrum, without the orders that are known."""
        top = int(power.argmax())
        if not (speed_bin > _REACH_BINS and power.item(top) > _LOUD * floor):
            return
        # On a ramp the line is smeared over several bins.
        first = max(top - _REACH_BINS, 0)
        near = power[first : top + _REACH_BINS + 1]
        order = (first + float(near @ range(len(near)) / near.sum())) / speed_bin
        if abs(order / self._order - 1) > _SAME_ORDER:
            self._order, self._from_bin = order, speed_bin
        elif not 1 / _TELLING_RANGE < speed_bin / self._from_bin < _TELLING_RANGE:
            self.heard.append((order, _LOUD * power.item(top) / floor))
            self._order = 1.0
