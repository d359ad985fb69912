"""Gaps in the samples: one long one, or so many that no window closes."""

from whirlguard.measure.meter import WINDOW_BREAKING_GAP_S
from whirlguard.protect.events import Alarm

_TRIPPING_GAP_S = 0.2
_GAPS_TO_STALL, _LONGEST_STALL_S = 3, 0.6


class GapCheck:
    """The margin is judged once a window, so gaps that break every window switch it off."""

    def __init__(self) -> None:
        self._gaps = 0
        self._first_gap_s = 0.0

    def note_window(self) -> None:
        self._gaps = 0

    def judge(self, now_s: float, gap_s: float) -> Alarm | None:
        """For each stretch of samples, with the time without any just before it."""
        if gap_s <= WINDOW_BREAKING_GAP_S:
            return None
        if not self._gaps:
            self._first_gap_s = now_s - gap_s
        self._gaps += 1
        message = f"No samples came for {gap_s * 1000:.0f} ms"
        if gap_s > _TRIPPING_GAP_S:
            message += f", over the limit of {_TRIPPING_GAP_S * 1000:.0f} ms."
            return Alarm(now_s, "converter", message)
        stalled_s = now_s - self._first_gap_s
        if self._gaps < _GAPS_TO_STALL or stalled_s <= _LONGEST_STALL_S:
            return Alarm(now_s, "converter_warning", f"{message}.")
        message = (
            f"{self._gaps} gaps in the samples left no whole window for {stalled_s:.2f} s,"
            f" over the limit of {_LONGEST_STALL_S:g} s."
        )
        return Alarm(now_s, "converter", message)
