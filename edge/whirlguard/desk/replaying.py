"""Replays a recording for the tools that need its samples as well as its records."""

from collections import deque
from collections.abc import Callable, Iterable

from whirlguard.config import Rig
from whirlguard.fit import Estimate
from whirlguard.guard import Guard
from whirlguard.measure.window import Window
from whirlguard.records import Record
from whirlguard.replay import replay
from whirlguard.samples import Block


def has_sound_probes(window: Record) -> bool:
    return bool(window.get("probe1_ok", 1) and window.get("probe2_ok", 1))


def replay_windows(
    blocks: Iterable[Block],
    rig: Rig,
    on_window: Callable[[Window], None],
    on_record: Callable[[Record], None] | None = None,
) -> Estimate:
    """Returns the final fit. A faulty probe's windows are withheld: their motion is not real."""
    windows: deque[Window] = deque()
    guard = Guard(rig, on_window=lambda window, _: windows.append(window))
    for record in replay(blocks, guard):
        if on_record:
            on_record(record)
        if record["type"] == "window":
            window = windows.popleft()
            if has_sound_probes(record):
                on_window(window)
    return guard.estimate
