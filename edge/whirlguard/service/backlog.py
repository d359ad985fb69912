"""A bounded queue in which a flood of one kind of item cannot push out another kind."""

from collections import Counter, deque
from itertools import count
from typing import Generic, Literal, TypeVar

from whirlguard.records import Record

Lane = Literal["event", "reply", "window", "picture", "block"]
_Item = TypeVar("_Item")

# Ten minutes of windows, and ten seconds of raw signals.
_CAPACITY: dict[Lane, int] = {
    "event": 10_000,
    "reply": 100,
    "window": 2400,
    "picture": 4,
    "block": 200,
}
_PERIODIC: dict[str, Lane] = {
    "window": "window",
    "health": "window",
    "sweep": "window",
    "picture": "picture",
}


def lane_of(record: Record) -> Lane:
    """A sweep's progress is routine, but not when it names an event."""
    return "event" if "event" in record else _PERIODIC.get(record["type"], "event")


class Backlog(Generic[_Item]):
    """First in, first out across all lanes. A full lane drops its own oldest item."""

    def __init__(self) -> None:
        self._lanes: dict[Lane, deque[tuple[int, _Item]]] = {
            lane: deque(maxlen=capacity) for lane, capacity in _CAPACITY.items()
        }
        self._order = count()
        self.dropped: Counter[Lane] = Counter()

    def put(self, lane: Lane, item: _Item) -> None:
        waiting = self._lanes[lane]
        if len(waiting) == waiting.maxlen:
            self.dropped[lane] += 1
        waiting.append((next(self._order), item))

    def take(self) -> _Item:
        return min(filter(None, self._lanes.values()), key=lambda lane: lane[0][0]).popleft()[1]

    def __bool__(self) -> bool:
        return any(self._lanes.values())
