"""Keeps a slow disk, socket or terminal from holding up the set-point and the lease."""

import queue
import threading
from collections.abc import Callable
from contextlib import suppress

PATIENCE_S = 10.0
"""Longer than the service takes to replace its companion."""

_BEHIND = 10


class Errands:
    """Done in order, in a thread."""

    def __init__(self) -> None:
        self._queue: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def is_behind(self) -> bool:
        return self._queue.qsize() > _BEHIND

    def add(self, errand: Callable[[], None]) -> None:
        self._queue.put(errand)

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join(PATIENCE_S)

    def _run(self) -> None:
        while errand := self._queue.get():
            with suppress(OSError):  # the terminal may have gone
                errand()
