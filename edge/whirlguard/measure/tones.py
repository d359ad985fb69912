"""Follows the lines that are not locked to the speed, and tells which of them are steady."""

import cmath
import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from whirlguard.measure.spectrum import Peak
from whirlguard.measure.window import is_at_mains

Vectors = Sequence[complex]
"""By probe."""

_MOST_LINES = 6
_STEADY_WINDOWS, _MISSES_TO_FORGET, _WINDOWS_ON_TRIAL = 5, 3, 16
_STEADY_SHARE = 0.12
_LEAST_IN_NOISE = 6.0
# In cycles a window: how far from an order a line must be for one window to part them.
_APART, _APART_FROM_1X, _APART_ON_TRIAL = 0.4, 0.6, 0.9
_BEAT_SHARE, _BEAT_DOUBT_HZ = 0.2, 0.015
_VANISHED = 0.1
_DRIFT_HZ_S = 0.0005  # how fast the mains may wander while a line cannot be measured
_LONGEST_UNSEEN_S = 2.0


class Frame(NamedTuple):
    """A window, as the lines see it."""

    middle_s: float
    length_s: float
    speed_hz: float
    middle_rad: float
    highest: int
    """The highest order that is fitted. Zero without turns."""

    def nearest_order(self, frequency_hz: float) -> tuple[int, float]:
        """And how many cycles a window the frequency gains on it."""
        order = min(round(frequency_hz / self.speed_hz), self.highest) if self.highest else 0
        return order, (frequency_hz - order * self.speed_hz) * self.length_s


class Line:
    """A sine that is predicted from one window to the next, and corrected when it is seen."""

    def __init__(self, frequency_hz: float, since_s: float) -> None:
        self.frequency_hz = frequency_hz
        self.since_s = since_s
        self.is_steady = False
        self.is_gone = False
        self._vectors_mm: Vectors = ()
        self._seen_s = since_s
        self._sightings = self._hits = self._misses = 0
        self._first_hit_mm = 0.0
        self._doubt_hz = 0.0
        self._beats: deque[tuple[Frame, Vectors]] = deque(maxlen=3)

    @classmethod
    def steady(
        cls, frequency_hz: float, since_s: float, seen_s: float, vectors_mm: Vectors
    ) -> Self:
        """One that has been found by its beat, which gives its frequency only roughly."""
        line = cls(frequency_hz, since_s)
        line.is_steady, line._doubt_hz = True, _BEAT_DOUBT_HZ
        line._vectors_mm, line._seen_s = vectors_mm, seen_s
        return line

    def vectors_mm(self, time_s: float) -> list[complex]:
        turned = cmath.exp(1j * math.tau * self.frequency_hz * (time_s - self._seen_s))
        return [vector * turned for vector in self._vectors_mm]

    def expected_mm(self, time_s: float) -> list[complex]:
        """Shrunk as the phase grows uncertain: taking out a wrong phase is worse than nothing."""
        trust = math.exp(-(self._doubt_rad(time_s) ** 2) / 2)
        return [trust * vector for vector in self.vectors_mm(time_s)]

    def doubt_mm(self, time_s: float) -> float:
        return max(map(abs, self._vectors_mm)) * min(1.0, 0.03 + self._doubt_rad(time_s))

    def is_apart(self, frame: Frame) -> bool:
        order, cycles = frame.nearest_order(self.frequency_hz)
        if order != 1:
            return abs(cycles) >= _APART
        is_trusted = self.is_steady or is_at_mains(self.frequency_hz, 0.03)
        return abs(cycles) >= (_APART_FROM_1X if is_trusted else _APART_ON_TRIAL)

    def see(self, frame: Frame, vectors_mm: Vectors, noise_mm: float) -> None:
        """One window has measured it."""
        self._beats.clear()
        size_mm = size_of(vectors_mm)
        if size_mm < _LEAST_IN_NOISE * noise_mm / 2:
            self._miss()
            self.is_gone = self.is_gone or not self.is_steady
        elif not self._vectors_mm:
            self._vectors_mm, self._seen_s = vectors_mm, frame.middle_s
        else:
            order, cycles = frame.nearest_order(self.frequency_hz)
            # Close to 1X, a bend in its course passes for an error in the tone.
            weight = 0.2 if self.is_steady and order == 1 and abs(cycles) < 1.3 else 1.0
            self._correct(frame.middle_s, vectors_mm, noise_mm, weight)
        if not self.is_steady:
            self.is_steady = self._hits >= _STEADY_WINDOWS and not self._is_locked(frame)
            self.is_gone |= self._sightings > _WINDOWS_ON_TRIAL and not self._hits

    def hide(self, frame: Frame, order_mm: Vectors) -> None:
        """It lies on an order, whose vectors are given with the expected tone taken out.

        The order changes smoothly and the tone beats against it, so three windows part them.
        """
        if not self.is_steady:
            self.is_gone = not self._hits or frame.middle_s - self._seen_s > _LONGEST_UNSEEN_S
            return
        leak = self._leak(frame)
        taken_mm = self.expected_mm(frame.middle_s)
        whole_mm = [a + leak * b for a, b in zip(order_mm, taken_mm, strict=True)]
        if size_of(whole_mm) < _VANISHED * abs(leak) * size_of(taken_mm):
            self._miss()  # what is taken out would pass for the order, and hide dead probes
        self._beats.append((frame, whole_mm))
        if len(self._beats) < 3:
            return
        first_s, middle_s, last_s = (each.middle_s for each, _ in self._beats)
        share = (last_s - middle_s) / (last_s - first_s)
        beat, bends_mm = 0j, [0j] * len(order_mm)
        for weight, (each, each_mm) in zip((share, -1, 1 - share), self._beats, strict=True):
            turned = cmath.exp(1j * math.tau * self.frequency_hz * (each.middle_s - middle_s))
            beat += weight * self._leak(each) * turned
            bends_mm = [a + weight * b for a, b in zip(bends_mm, each_mm, strict=True)]
        if 2 * abs(beat) < _BEAT_SHARE or middle_s <= self._seen_s:
            return
        seen_mm = [bend / beat for bend in bends_mm]
        size_share = size_of(seen_mm) / size_of(self._vectors_mm)
        if abs(size_share - 1) < _STEADY_SHARE:
            self._correct(middle_s, seen_mm, 0.0, 0.5)
        elif size_share < 0.3:
            self._miss()

    def _correct(self, time_s: float, seen_mm: Vectors, noise_mm: float, weight: float) -> None:
        expected_mm, size_mm = self.vectors_mm(time_s), size_of(seen_mm)
        pairs = list(zip(seen_mm, expected_mm, strict=True))
        doubt_rad = self._doubt_rad(time_s) if self.is_steady else 0.0
        slack_mm = _STEADY_SHARE * size_mm + min(3 * noise_mm, 0.2 * size_mm)
        error_mm = apart_mm(seen_mm, expected_mm)
        if not self._hits:
            self._first_hit_mm = size_mm
        has_kept_size = self.is_steady or abs(size_mm - self._first_hit_mm) < slack_mm
        if is_hit := has_kept_size and error_mm < slack_mm + 3 * doubt_rad * size_mm:
            self._hits, self._misses = self._hits + 1, 0
        else:
            self._miss()
            if self.is_steady and weight < 1:
                return
        self._sightings += 1
        ahead_rad = cmath.phase(sum(seen * expected.conjugate() for seen, expected in pairs))
        error_hz = ahead_rad / (math.tau * (time_s - self._seen_s))
        if not is_hit or doubt_rad > _STEADY_SHARE:
            pull, weight = (0.3 if self.is_steady else 1.0), 1.0
            self._vectors_mm = seen_mm
        else:
            pull = max(0.15, 1 / (1 + self._hits)) * weight**2
            share = 0.6 * weight
            self._vectors_mm = [expected + share * (seen - expected) for seen, expected in pairs]
        self.frequency_hz += pull * error_hz
        self._doubt_hz += 0.3 * weight * (0.3 * abs(error_hz) - self._doubt_hz) * is_hit
        self._seen_s = time_s

    def _miss(self) -> None:
        self._hits, self._misses = 0, self._misses + 1
        self.is_gone = self.is_steady and self._misses >= _MISSES_TO_FORGET

    def _doubt_rad(self, time_s: float) -> float:
        unseen_s = abs(time_s - self._seen_s)
        return math.tau * unseen_s * (self._doubt_hz + _DRIFT_HZ_S * unseen_s / 2)

    def _leak(self, frame: Frame) -> complex:
        """How much of the line's vector a window puts into the nearest order."""
        order, cycles = frame.nearest_order(self.frequency_hz)
        sinc = math.sin(math.pi * cycles) / (math.pi * cycles) if cycles else 1.0
        return sinc * cmath.exp(-1j * order * frame.middle_rad)

    def _is_locked(self, frame: Frame) -> bool:
        """At a simple fraction of the speed it may be the shaft's own, as a rub's is."""
        if not frame.highest:
            return False
        twelfths = 12 * self.frequency_hz / frame.speed_hz
        is_simple = math.gcd(round(twelfths), 12) >= 3
        return is_simple and abs(twelfths - round(twelfths)) / 12 * frame.speed_hz < 0.1


class ToneTracker:
    def __init__(self) -> None:
        self.lines: list[Line] = []

    def add(self, peaks: Iterable[Peak], frame: Frame, least_mm: float) -> bool:
        """Put the largest new peak on trial. True if there was one."""
        for peak in peaks if len(self.lines) < _MOST_LINES else ():
            line = Line(peak.frequency_hz, frame.middle_s)
            is_new = not any(_cycles_apart(line, other, frame) < 1.5 for other in self.lines)
            if peak.size_mm > least_mm and is_new and line.is_apart(frame):
                self.lines.append(line)
                return True
        return False

    def adopt(self, line: Line, frame: Frame) -> None:
        """A steady line takes the place of any that was on trial there."""
        others = [each for each in self.lines if _cycles_apart(line, each, frame) > 0.5]
        self.lines = [line, *others]

    def weed(self, frame: Frame) -> None:
        """Drop what has gone, and the younger of two that have run together."""
        kept: list[Line] = []
        for line in self.lines:
            if not line.is_gone and all(_cycles_apart(line, each, frame) > 0.5 for each in kept):
                kept.append(line)
        self.lines = kept

    def forget(self, frequency_hz: float, reach_hz: float) -> None:
        """Motion at this frequency has turned out to be the shaft's."""
        self.lines = [x for x in self.lines if abs(x.frequency_hz - frequency_hz) > reach_hz]


def _cycles_apart(line: Line, other: Line, frame: Frame) -> float:
    return abs(line.frequency_hz - other.frequency_hz) * frame.length_s


def size_of(vectors_mm: Vectors) -> float:
    return math.hypot(*map(abs, vectors_mm))


def apart_mm(one_mm: Vectors, other_mm: Vectors) -> float:
    return size_of([one - other for one, other in zip(one_mm, other_mm, strict=True)])
