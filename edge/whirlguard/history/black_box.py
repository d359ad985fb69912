"""The raw signals around each trip, as recordings that replay exactly."""

import math
import re
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from whirlguard.config import Rig
from whirlguard.files.raw import SUFFIX, RawWriter
from whirlguard.records import Record
from whirlguard.samples import Block

BEFORE_S = 10.0
AFTER_S = 5.0
FOLDER = "black-box"

_LATE_NEWS_S = 3.0  # a trip's record follows the samples that caused it
_SILENCE_S = 3.0
_OWN_NAME = re.compile(rf"(\d+)-\d{{8}}T\d{{6}}Z-\w+{re.escape(SUFFIX)}")


@dataclass(eq=False, slots=True)
class _Capture:
    path: Path
    writer: RawWriter
    end_s: float


class BlackBox:
    """Keeps the latest signals in memory, and touches the disk only at a trip."""

    def __init__(
        self,
        rig: Rig,
        on_problem: Callable[[str], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._rig = rig
        self._folder = rig.state_dir / FOLDER
        self._on_problem = on_problem
        self._clock = clock
        self._recent: deque[Block] = deque()
        self._captures: list[_Capture] = []
        self._heard_s = -math.inf

    def add_block(self, block: Block) -> None:
        if not len(block):
            return
        self._heard_s = self._clock()
        self._recent.append(block)
        while self._recent[0].time_s[-1] < block.time_s[-1] - BEFORE_S - _LATE_NEWS_S:
            self._recent.popleft()
        for capture in self._captures.copy():
            self._extend(capture, [block])

    def send(self, record: Record) -> None:
        if record["type"] != "trip":
            return
        blocks = [each for each in self._recent if each.time_s[-1] >= record["t_s"] - BEFORE_S]
        if not blocks:  # a trip latched before this start has no signals
            return
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            number = max((number for number, _ in self._boxes()), default=0) + 1
            path = self._folder / f"{number:05d}-{_name_ending(record)}"
            writer = RawWriter(path, self._rig, {"trip": record})
        except OSError as error:
            self._report(error)
            return
        self._captures.append(_Capture(path, writer, record["t_s"] + AFTER_S))
        self._extend(self._captures[-1], blocks, flush=True)

    def tick(self) -> None:
        """The trip's cause may be that the samples have stopped."""
        if self._clock() - self._heard_s > _SILENCE_S:
            self.close()

    def close(self) -> None:
        for capture in self._captures.copy():
            self._finish(capture)

    def _extend(self, capture: _Capture, blocks: Iterable[Block], *, flush: bool = False) -> None:
        try:
            for block in blocks:
                capture.writer.write(block)
            if flush:
                capture.writer.flush()
        except OSError as error:
            self._report(error)
        else:
            if self._recent[-1].time_s[-1] < capture.end_s:
                return
        self._finish(capture)

    def _finish(self, capture: _Capture) -> None:
        self._captures.remove(capture)
        try:
            capture.writer.close()
        except OSError as error:
            self._report(error)
        with suppress(OSError):
            if not capture.path.stat().st_size:
                capture.path.unlink()
            self._drop_oldest()

    def _boxes(self) -> list[tuple[int, Path]]:
        """Oldest first, by number: the wall clock can step. A renamed file is the user's."""
        matches = ((_OWN_NAME.fullmatch(path.name), path) for path in self._folder.iterdir())
        return sorted((int(match[1]), path) for match, path in matches if match)

    def _drop_oldest(self) -> None:
        paths = [path for _, path in self._boxes()]
        excess = sum(path.stat().st_size for path in paths) - self._rig.history.black_box_bytes
        for path in paths[: -1 - len(self._captures)]:
            if excess > 0:
                excess -= path.stat().st_size
                path.unlink()

    def _report(self, error: OSError) -> None:
        self._on_problem(f"The black box cannot be saved: {error.strerror or error}.")


def find_black_box(state_dir: Path, trip: Record) -> Path | None:
    return max((state_dir / FOLDER).glob(f"*-{_name_ending(trip)}"), default=None)


def _name_ending(trip: Record) -> str:
    when = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(trip.get("time_unix_s", trip["t_s"])))
    cause = re.sub(r"\W", "_", trip.get("cause", "trip"))
    return f"{when}-{cause}{SUFFIX}"
