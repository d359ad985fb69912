"""Finds a tone that has always lain too close to 1X for one window to part the two."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from whirlguard.measure.tones import Frame, Line, Vectors, apart_mm, size_of
from whirlguard.measure.window import Tone, is_at_mains
from whirlguard.samples import Floats

_FEWEST, _MOST = 5, 16  # windows
_ROUGHLY = np.linspace(-0.95, 0.95, 96)  # cycles that the tone gains on 1X in a window
_CLOSELY = np.linspace(-0.02, 0.02, 41)
_LEAST_TURNS = 0.7  # a resonance also turns 1X, but by less, and not evenly
_LEAST_IN_NOISE, _LEAST_SHARE = 6.0, 0.05
_MISFIT = 0.12
_MAY_BE_THE_SHAFT, _FLAT = 0.3, 0.5


class _Seen(NamedTuple):
    frame: Frame
    vectors_mm: Vectors
    path_mm: float


class BeatFinder:
    """Such a tone takes the 1X vector round a circle, at the rate at which the two beat."""

    def __init__(self) -> None:
        self._recent: deque[_Seen] = deque(maxlen=_MOST)

    def restart(self) -> None:
        self._recent.clear()

    def add(self, frame: Frame, vectors_mm: Vectors, noise_mm: float) -> Line | None:
        """For each window running. Gives the tone once its beat is plain."""
        recent = self._recent
        path_mm = recent[-1].path_mm + apart_mm(vectors_mm, recent[-1].vectors_mm) if recent else 0
        recent.append(_Seen(frame, vectors_mm, path_mm))
        if len(recent) < _FEWEST:
            return None
        least_mm = max(_LEAST_IN_NOISE * noise_mm, _LEAST_SHARE * size_of(vectors_mm))
        # The longest first, since the tone dates from its start.
        for count in sorted({len(recent), (len(recent) + _FEWEST) // 2, _FEWEST}, reverse=True):
            first = recent[-count]
            way_mm = path_mm - first.path_mm - count * noise_mm
            may_circle = way_mm > max(3 * least_mm, 1.5 * apart_mm(vectors_mm, first.vectors_mm))
            if may_circle and (line := _find_tone(list(recent)[-count:], least_mm)):
                self.restart()
                return line
        return None


class _Circle(NamedTuple):
    frequency_hz: float
    tone_mm: list[complex]
    """At the middle of the last window."""
    shaft_mm: list[complex]
    turns: float
    explained: float


def _find_tone(windows: list[_Seen], least_mm: float) -> Line | None:
    first, last = windows[0].frame, windows[-1].frame
    circle = _best_circle(windows, last.speed_hz + _ROUGHLY / last.length_s)
    if circle.explained < 0.9:
        return None
    circle = _best_circle(windows, circle.frequency_hz + _CLOSELY / last.length_s)
    tone_mm = size_of(circle.tone_mm)
    if circle.explained < 1 - _MISFIT**2 or circle.turns < _LEAST_TURNS or tone_mm < least_mm:
        return None
    since_s = first.middle_s - first.length_s / 2
    roundness = Tone(circle.frequency_hz, tuple(circle.tone_mm), since_s).roundness
    is_flat = len(circle.tone_mm) == 2 and roundness < _FLAT
    is_foreign = is_flat or is_at_mains(circle.frequency_hz, 0.004)
    if not is_foreign and size_of(circle.shaft_mm) < _MAY_BE_THE_SHAFT * tone_mm:
        return None  # it is all that there is, so the tach is a little out
    return Line.steady(circle.frequency_hz, since_s, last.middle_s, circle.tone_mm)


def _best_circle(windows: list[_Seen], tried_hz: Floats) -> _Circle:
    middles_s, lengths_s, speeds_hz, middles_rad, _ = np.array([x.frame for x in windows]).T
    vectors_mm = np.array([x.vectors_mm for x in windows])
    cycles = (tried_hz[:, None] - speeds_hz) * lengths_s
    turned_rad = math.tau * np.outer(tried_hz, middles_s - middles_s[-1]) - middles_rad
    leaks = np.sinc(cycles) * np.exp(1j * turned_rad)
    about, moves_mm = leaks - leaks.mean(axis=1, keepdims=True), vectors_mm - vectors_mm.mean(0)
    weights = (np.abs(about) ** 2).sum(axis=1) + 1e-9
    tones_mm = about.conj() @ moves_mm / weights[:, None]
    explained_mm2 = (np.abs(tones_mm) ** 2).sum(axis=1) * weights
    best = int(explained_mm2.argmax())
    return _Circle(
        tried_hz.item(best),
        tones_mm[best].tolist(),
        (vectors_mm.mean(axis=0) - tones_mm[best] * leaks[best].mean()).tolist(),
        float(np.abs(cycles[best]).sum()),
        float(explained_mm2[best] / (np.abs(moves_mm) ** 2).sum()),
    )
