"""Where to set the comparator for a tach pulse of any height and shape."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from whirlguard.samples import Floats

SPIKE_SAMPLES = 3

# Noise alone spans about 8 standard deviations.
_MIN_HEIGHT_IN_SIGMAS = 18.0
_NOISE_SAMPLES = 2000
_QUICK_TURN_SAMPLES, _QUICK_SAMPLES = 14, 200
_UNDER_SPIKES_SHARE = 0.7
_ROUGHLY = 1.5  # the share by which a start or a stop changes a turn
_EVEN_TURNS = 5  # more than spikes make by chance


class Levels(NamedTuple):
    """The comparator arms at `low` and switches at `high`, on the signal times `sign`."""

    low: float
    high: float
    height: float
    sign: float = 1.0
    is_bipolar: bool = False

    def rises(self, signal: Floats) -> list[int]:
        is_high = signal * self.sign >= self.high
        decisive = (is_high | (signal * self.sign <= self.low)).nonzero()[0]
        states = is_high[decisive]
        rises: list[int] = decisive[1:][states[1:] > states[:-1]].tolist()
        return rises


def noise_sigma(signal: Floats) -> float:
    """The standard deviation of white noise, unmoved by smooth motion and by rare steps."""
    if len(signal) < 3:
        return 0.0
    bends = np.abs(np.diff(signal[-_NOISE_SAMPLES:], 2))
    return float(np.partition(bends, len(bends) // 2)[len(bends) // 2]) / 1.65


def is_a_pulse(signal: Floats, min_height: float) -> bool:
    height = float(np.ptp(signal))
    return height >= min_height and (
        height >= _MIN_HEIGHT_IN_SIGMAS * noise_sigma(signal) or _is_quick_and_even(signal)
    )


def under_spikes(signal: Floats, samples: int) -> Floats:
    """Without what lasts only so many samples, if such spikes stand well over the rest."""
    if len(signal) <= 4 * samples:
        return signal
    lows, highs = _held(signal, np.minimum, samples), _held(signal, np.maximum, samples)
    if lows.max() - highs.min() > _UNDER_SPIKES_SHARE * np.ptp(signal):
        return signal
    return _held(_held(lows, np.maximum, 2 * samples), np.minimum, samples)


def _held(signal: Floats, extreme: np.ufunc, samples: int) -> Floats:
    for _ in range(samples):
        signal = extreme(signal[1:], signal[:-1])
    return signal


def first_pulses(
    signal: Floats, min_height: float, is_moving: Callable[[], bool]
) -> tuple[Floats, bool] | None:
    """With no speed known: the signal to set the levels by, and whether its pulses are wide.

    Pulses as narrow as spikes count only if they come evenly, or the probes show motion.
    """
    if not is_a_pulse(signal, min_height):
        return None
    calm = under_spikes(signal, SPIKE_SAMPLES)
    if calm is signal:
        return signal, True
    turns = _even_turns(signal, 0.1)
    # What is left under a narrow pulse may be only its ringing, which comes unevenly.
    least = max(min_height, _MIN_HEIGHT_IN_SIGMAS * noise_sigma(signal))
    if np.ptp(calm) >= least and _even_turns(calm, _ROUGHLY) is not None:
        return (signal, False) if turns else (calm, True)
    is_likely = (turns or 0) >= _EVEN_TURNS or (
        _even_turns(signal, _ROUGHLY) is not None and is_moving()
    )
    return (signal, False) if is_likely else None


def _even_turns(signal: Floats, share: float) -> int | None:
    """How many turns the signal shows; None if one differs from the next by over that share."""
    turns = np.diff(find_levels(signal).rises(signal)).tolist()
    is_even = all(abs(a - b) <= share * min(a, b) + 1 for a, b in pairwise(turns))
    return len(turns) if is_even else None


def find_levels(signal: Floats) -> Levels:
    """Half the pulse's height; or, for a magnetic pickup, the crossing between its two lobes."""
    ranked = np.sort(signal)
    bottom, lower, rest, upper, top = ranked[np.arange(5) * (len(ranked) - 1) // 4].tolist()
    lobe = min(top - rest, rest - bottom)
    if lobe < 0.3 * (top - bottom) or upper - lower >= 0.5 * lobe:
        # Short of the extremes, which hold overshoot; past the medians, which hold the edges.
        lows = int(ranked.searchsorted((bottom + top) / 2))
        return _at_half(float(ranked[lows // 5]), float(ranked[-1 - (len(ranked) - lows) // 5]))
    # A peak near either end may have lost its other lobe.
    margin = len(signal) // 8
    peak = margin + int(signal[margin : len(signal) - margin].argmax())
    if signal[peak] < rest + 0.7 * (top - rest):
        peak = int(signal.argmax())
    dips = (signal < rest - lobe / 2).nonzero()[0] - peak
    to_dip = int(dips[np.abs(dips).argmin()])
    near = signal[max(0, peak - abs(to_dip)) : peak + abs(to_dip)]
    if np.count_nonzero(near > rest + lobe / 2) < 0.4 * abs(to_dip) - 1:
        return _at_half(rest, top)  # two separate lobes, as from a pulse through a capacitor
    sign = 1.0 if to_dip < 0 else -1.0
    return Levels(sign * rest - 0.4 * lobe, sign * rest, top - bottom, sign, is_bipolar=True)


def _at_half(base: float, top: float) -> Levels:
    return Levels(base + 0.25 * (top - base), (base + top) / 2, top - base)


def _is_quick_and_even(signal: Floats) -> bool:
    """With few samples a turn, edges make up most of the signal and pass for noise."""
    recent = signal[-_QUICK_SAMPLES:]
    turns = np.diff(_at_half(float(recent.min()), float(recent.max())).rises(recent))
    return len(turns) >= max(6, len(recent) // _QUICK_TURN_SAMPLES - 2) and bool(np.ptp(turns) <= 2)
