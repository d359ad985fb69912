"""Finds the hammer's blows in a force signal, and says which are fit to use."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from whirlguard.desk.peaks import find_peaks, local_median
from whirlguard.samples import Floats

Fault = Literal["double_hit", "overload", "cut_short"]

_BASELINE_S = 0.1
_LONGEST_BOUNCE_S = 0.3
_BOUNCE_SHARE = 0.10
_WEAKEST_TAP_SHARE = 0.06
_FEWEST_SAMPLES = 48
# Shares of the peak: the top band and the band under it; then the fewest samples in the top band,
# and how many times the other's it must hold. A steady sine gives 0.25 and 1.4. The later rows
# are for flat tops that carry noise.
_FLAT_TOPS = ((1e-5, 0.05, 3, 1.0), (0.002, 0.05, 5, 1.0), (0.03, 0.09, 8, 3.0))


@dataclass(frozen=True, slots=True)
class Tap:
    """Indices of samples. The force acts from `start` to `force_end`; the ringing runs to `end`."""

    start: int
    peak: int
    force_end: int
    end: int
    fault: Fault | None = None


def without_baseline(force: Floats, rate_hz: float) -> Floats:
    """A hammer's amplifier drifts, and settles below zero after a blow."""
    return force - local_median(force, max(64, round(_BASELINE_S * rate_hz)))


def find_taps(force: Floats, response: Floats, rate_hz: float) -> list[Tap]:
    """`force` has no baseline, and may be of either sign."""
    force = force if force.max() >= -force.min() else -force
    noise = 1.4826 * float(np.median(np.abs(force)))
    groups = _grouped(_pulses(force, noise), len(force), rate_hz)
    weakest = _WEAKEST_TAP_SHARE * force.max()
    groups = [(start, end) for start, end in groups if force[start:end].max() > weakest]
    taps = []
    for start, end in groups:
        peak = start + int(force[start:end].argmax())
        width = int(np.sum(force[start:end] > force[peak] / 2))
        # The margins hold the pulse's feet, and the ringing of the converter's filter.
        taps.append(Tap(max(0, start - 2 * width - 8), peak, end + 4 * width + 16, len(force)))
    ends = [tap.start for tap in taps[1:]] + [len(force)]
    taps = [replace(tap, end=end) for tap, end in zip(taps, ends, strict=False)]
    if not taps:
        return []
    shortest = max(
        _FEWEST_SAMPLES, 0.6 * np.median([tap.end - tap.start for tap in taps[:-1] or taps])
    )
    clipped_blows = _clipped_blows(force, taps)

    def fault(tap: Tap) -> Fault | None:
        if tap.end < tap.force_end:
            return "cut_short"
        pulse, ringing = force[tap.start : tap.force_end], response[tap.start : tap.end]
        if _is_double(pulse, noise):
            return "double_hit"
        ringing = ringing - np.median(ringing)
        if _is_clipped(ringing) or _is_clipped(-ringing) or tap in clipped_blows:
            return "overload"
        return "cut_short" if len(ringing) < shortest else None

    return [replace(tap, fault=fault(tap)) for tap in taps]


def _pulses(force: Floats, noise: float) -> list[tuple[int, int]]:
    if force.max() <= 10 * noise:
        return []
    level = max(6 * noise, 0.04 * force.max())
    edges = np.flatnonzero(np.diff(force > level / 2, prepend=False, append=False)).tolist()
    runs = zip(edges[::2], edges[1::2], strict=True)
    return [(start, end) for start, end in runs if force[start:end].max() > level]


def _grouped(pulses: list[tuple[int, int]], count: int, rate_hz: float) -> list[tuple[int, int]]:
    """A pulse that follows another much sooner than taps do is its bounce."""
    if not pulses:
        return []
    gaps = np.sort(np.diff([start for start, _ in pulses], append=count))
    usual_gap = gaps[np.searchsorted(np.cumsum(gaps), gaps.sum() / 2)]
    bounce = min(usual_gap / 3, _LONGEST_BOUNCE_S * rate_hz)
    groups = pulses[:1]
    for start, end in pulses[1:]:
        if start - groups[-1][1] < bounce:
            groups[-1] = (groups[-1][0], end)
        else:
            groups.append((start, end))
    return groups


def _is_double(pulse: Floats, noise: float) -> bool:
    level = max(_BOUNCE_SHARE * pulse.max(), 7 * noise)
    padded = np.pad(np.maximum(pulse, 0), 1)
    return sum(padded[index] - foot > level for index, foot in find_peaks(padded, level)) > 1


def _clipped_blows(force: Floats, taps: list[Tap]) -> set[Tap]:
    pulses = {tap: force[tap.start : tap.force_end] for tap in taps}
    if all(map(_is_square, pulses.values())):  # from a pulse generator
        return set()
    clipped = {tap for tap, pulse in pulses.items() if _is_clipped(pulse)}
    # A short blow clips in only two samples, which tells if every lighter blow has a sharp top.
    flat = {tap for tap, pulse in pulses.items() if _is_short_and_flat(pulse)}
    lighter = {tap for tap in taps if force[tap.peak] < 0.95 * force.max()}
    return clipped | flat if lighter and not lighter & flat else clipped


def _is_short_and_flat(pulse: Floats) -> bool:
    share = pulse / pulse.max()
    return bool(np.sum(share > 0.9999) > 1 and np.sum(share > 0.5) < 6)


def _is_square(pulse: Floats) -> bool:
    share = pulse / pulse.max()
    return not np.any((share > 0.15) & (share < 0.85))


def _is_clipped(signal: Floats) -> bool:
    """Samples pile up at a converter's limit far more than at the crest of a wave."""
    peak = signal.max()
    if peak <= 0:
        return False
    depth = 1 - signal / peak
    for top, under, fewest, times in _FLAT_TOPS:
        at_top = np.sum(depth <= top)
        if at_top >= fewest and at_top > times * (np.sum(depth <= under) - at_top):
            return True
    return False
