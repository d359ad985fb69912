"""An orbit that was growing with speed and has stopped short, as it does against a stator.

A resonance stops growing too, but only by turning: its vector moves fastest at the peak, and the
peak is round. So either the whole vector must stall, or its size must stay truly flat.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise

from whirlguard.config.units import Units
from whirlguard.findings.reading import Reading, Vectors, difference, distance, length, overlap
from whirlguard.findings.rub.sign import Sign

_SPACING = 0.008  # between points, as a share of the speed
_POINTS = 24
_APPROACH = 4  # spans that must show steady growth before a knee
_LEAST_GROWTH = 1.2  # share of the size for a unit share of the speed; unbalance alone gives 2
_LEAST_SPAN_MM = 0.001
_STRAIGHT, _NEARLY_STRAIGHT = math.cos(0.35), math.cos(0.5)  # a resonance's path is a circle
_DIRECT = 0.9  # of the path's length; noise and hum make it zigzag
_OUTWARD = 0.7  # of the path's length
_LEAST_POINTS = 3
_STALLED, _STALL_SHORTFALL = 0.55, 0.18
_FLAT, _FLAT_SHORTFALL = 0.05, 0.2
_MOST_SHORTFALL = 0.5
_RELEASED, _CAUGHT_UP = 0.7, 0.65
_SUSPECT_WINDOWS = 8


@dataclass(slots=True)
class _Point:
    log_speed: float
    vectors_mm: Vectors
    major_mm: float
    minor_mm: float
    bow_mm: float
    """The 1X size, or its change since the slowest speed where runout hides that."""
    flex_mm: float
    path_mm: float
    pace_mm: float = 0.0
    """For a unit share of speed: how fast the vector came here, if it came steadily."""
    growth_mm: float = 0.0
    """The same for its size."""


class Cap:
    def __init__(self) -> None:
        self._trail: deque[_Point] = deque(maxlen=_POINTS)
        self._held: tuple[_Point, Sign] | None = None
        self._suspect_windows = 0

    @property
    def is_suspect(self) -> bool:
        """Growth has faltered, and it is too soon to say why."""
        return self._suspect_windows > 0

    def update(self, reading: Reading) -> Sign | None:
        log_speed = math.log(reading.speed_rpm)
        self._suspect_windows -= 1
        if self._held:
            knee, sign = self._held
            span, gain_mm = log_speed - knee.log_speed, _bow_mm(reading) - knee.bow_mm
            # Real rotors pause in their growth, but then catch up.
            due_mm = max(knee.pace_mm, knee.growth_mm) * span
            has_caught_up = span > _SPACING * _APPROACH and gain_mm > _CAUGHT_UP * due_mm
            if span >= 0 and gain_mm >= (_RELEASED - 1) * knee.bow_mm and not has_caught_up:
                return sign
            self._held = None
            self._trail.clear()
        gain = log_speed - self._trail[-1].log_speed if self._trail else math.inf
        if gain < -2 * _SPACING:
            self._trail.clear()
        elif gain >= _SPACING:
            self._extend(reading, log_speed)
            self._held = self._find_knee(reading.units)
        return self._held[1] if self._held else None

    def _extend(self, reading: Reading, log_speed: float) -> None:
        trail, vectors_mm = self._trail, reading.vectors_mm
        path_mm = trail[-1].path_mm + distance(vectors_mm, trail[-1].vectors_mm) if trail else 0.0
        sizes_mm = reading.size_mm, reading.window.minor_mm, _bow_mm(reading), reading.flex_mm
        trail.append(_Point(log_speed, vectors_mm, *sizes_mm, path_mm))
        if len(trail) > _APPROACH:
            _measure_approach([trail[index] for index in range(-_APPROACH - 1, 0)])

    def _find_knee(self, units: Units) -> tuple[_Point, Sign] | None:
        self._suspect_windows = 0
        trail = list(self._trail)
        now = trail[-1]
        for index, knee in enumerate(trail[:-1]):
            span = now.log_speed - knee.log_speed
            missed_mm = 0.0
            if 0 < knee.pace_mm * span < _MOST_SHORTFALL * knee.bow_mm and _is_stalled(knee, now):
                self._suspect_windows = _SUSPECT_WINDOWS
                if knee.pace_mm * span >= _STALL_SHORTFALL * knee.bow_mm:
                    missed_mm = knee.pace_mm * span
            if knee.growth_mm and _is_flat(knee, trail[index + 1 :]):
                self._suspect_windows = _SUSPECT_WINDOWS
                if knee.growth_mm * span >= _FLAT_SHORTFALL * knee.major_mm:
                    missed_mm = knee.growth_mm * span
            if missed_mm and len(trail) - 1 - index >= _LEAST_POINTS:
                return knee, _describe(knee, now, missed_mm, units)
        return None


def _bow_mm(reading: Reading) -> float:
    """Without phase, a 1X that passes by nothing also seems to stall."""
    return max(length(reading.vectors_mm), reading.flex_mm * reading.window.has_phase)


def _measure_approach(points: list[_Point]) -> None:
    """Give the last point its pace and growth, where they were steady on the way to it."""
    first, middle, last = points[0], points[len(points) // 2], points[-1]
    path_mm = last.path_mm - first.path_mm
    is_direct = distance(last.vectors_mm, first.vectors_mm) > _DIRECT * path_mm
    if path_mm < _APPROACH * _LEAST_SPAN_MM or not is_direct:
        return
    paces, growths = [], []
    for before, after in pairwise(points):
        span = after.log_speed - before.log_speed
        paces.append((after.path_mm - before.path_mm) / span)
        growths.append((after.major_mm - before.major_mm) / span)
    early = difference(middle.vectors_mm, first.vectors_mm)
    late = difference(last.vectors_mm, middle.vectors_mm)
    along, straight = overlap(early, late).real, length(early) * length(late)
    if along > _NEARLY_STRAIGHT * straight and _is_steady(growths, last.major_mm):
        last.growth_mm = min(growths[-2:])
    # Past a side resonance the vector also slows, but it is on its way back.
    is_outward = last.flex_mm - first.flex_mm > _OUTWARD * path_mm
    if is_outward and along > _STRAIGHT * straight and _is_steady(paces, last.bow_mm):
        last.pace_mm = min(paces[-2:])


def _is_steady(rates_mm: list[float], size_mm: float) -> bool:
    """Brisk, and not slowing. Each end counts by its slower span, so that a step does not."""
    early_mm, late_mm = min(rates_mm[:2]), min(rates_mm[-2:])
    return min(rates_mm) >= _LEAST_GROWTH * size_mm and 0.85 * early_mm <= late_mm <= 2 * early_mm


def _is_stalled(knee: _Point, now: _Point) -> bool:
    due_mm = knee.pace_mm * (now.log_speed - knee.log_speed)
    return now.path_mm - knee.path_mm < _STALLED * due_mm and now.bow_mm > 0.98 * knee.bow_mm


def _is_flat(knee: _Point, since: list[_Point]) -> bool:
    due_mm = knee.growth_mm * (since[-1].log_speed - knee.log_speed)
    if not -_FLAT * due_mm < since[-1].major_mm - knee.major_mm < _STALLED * due_mm:
        return False
    majors, minors = [each.major_mm for each in since], [each.minor_mm for each in since]
    spread_mm = max(max(majors) - min(majors), max(minors) - min(minors))
    return spread_mm < _FLAT * min(due_mm, _MOST_SHORTFALL * knee.major_mm)


def _describe(knee: _Point, now: _Point, missed_mm: float, units: Units) -> Sign:
    knee_rpm, now_rpm = math.exp(knee.log_speed), math.exp(now.log_speed)
    there, here, missed = map(units.amplitude, (knee.major_mm, now.major_mm, missed_mm))
    words = (
        f"1X stopped growing at {knee_rpm:.0f} rpm: it was {there} there and {here} at"
        f" {now_rpm:.0f} rpm, where it should have moved by {missed}"
    )
    return Sign(words, {"cap_rpm": knee_rpm, "cap_mm": knee.major_mm}, windows_to_confirm=1)
