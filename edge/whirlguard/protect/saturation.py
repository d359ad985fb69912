"""Recognises a probe that saturates, even with a rounded knee, from the orders that it makes.

Saturation bends each reading by itself, so it adds orders in a fixed pattern, locked to 1X, and
pulls the mean. A shaft's own orders come through its resonance, at other sizes and phases.
"""

import cmath
import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from whirlguard.measure.window import orbit_outline
from whirlguard.protect.past import Reading
from whirlguard.samples import Complexes, Flags, Floats

_ORDERS = 6
_LEAST_SHARE = 0.1  # of 1X, in 2X and 3X together
_MISFIT, _CUT_MISFIT, _CLOSE_MISFIT = 0.25, 0.18, 0.12
_POINTS, _MOST_TRIED = 24, 3
_TOPS = np.arange(-0.7, 0.8, 0.05)[:, None]
_KNEES = np.array([0.02, 0.1, 0.2, 0.3])[:, None, None]
_LOSS_SLACK = 0.35  # of what a pattern takes from 1X
_SUDDEN_S, _GROWING_S = 1.5, 10.0
_NOTICED, _CLEAR, _DEEP = 0.9, 0.8, 0.55  # the share of 1X that is left
_PARTNER_SHARE = 0.35
_HUM_THIRD_MM = 0.02


class _Patterns(NamedTuple):
    """One row for each way of cutting a sine."""

    gained: Floats
    """By order, over the 1X that is left. Zero for 1X itself."""
    squares: Floats
    kept: Floats
    """The share of 1X that is left."""
    is_one_sided: Flags


def find_saturated(now: Reading, past: Sequence[Reading]) -> list[int]:
    """Counted from zero."""
    # A deep cut takes 1X away too, so only a partner can show that unbalance has done so.
    if past and len(now.vectors_mm) == 2 and past[-1].is_cancelled:
        return []
    probes = range(len(now.orders_mm))
    if cut := [probe for probe in probes if _is_its_past_cut(probe, now, past)]:
        return cut
    if not (bent := [probe for probe in probes if _is_bent(probe, now)]):
        return []
    if not past:
        return [probe for probe in bent if _was_always_cut(probe, now)]
    fits = {probe: _fits_since(probe, now, past) for probe in bent}
    # When both are cut, neither can say what the other's 1X should be.
    is_pair = len(fits) == 2 and not any(_is_plain_2x(row) for row in now.orders_mm)
    if is_pair and (fits[0].any(axis=1) & fits[1].any(axis=1)).any():
        return bent
    return [probe for probe in bent if _has_grown_into_it(probe, now, past, fits[probe])]


def _is_its_past_cut(probe: int, now: Reading, past: Sequence[Reading]) -> bool:
    """Whether the waveform of a moment ago, or of the same speed, gives this one when it is cut."""
    if not _has_orders(probe, now):
        return False
    least_mm = (abs(now.vectors_mm[probe]) + now.floors_mm[probe]) / _NOTICED
    tried = 0
    for before in reversed(past):
        if past[-1].time_s - before.time_s > _SUDDEN_S and not now.is_at_speed_of(before):
            continue
        # The partner says how 1X has grown and turned since.
        change = 1 + 0j
        if len(now.vectors_mm) == 2 and before.vectors_mm[1 - probe]:
            change = now.vectors_mm[1 - probe] / before.vectors_mm[1 - probe]
        if abs(before.vectors_mm[probe] * change) < least_mm:
            continue
        turn = 1 if now.has_phase else cmath.rect(1, cmath.phase(change))
        sound_mm = [each * turn**order for order, each in enumerate(before.orders_mm[probe])]
        sound_mm[1] = before.vectors_mm[probe] * change
        floor_mm = max(now.floors_mm[probe], before.floors_mm[probe])
        if _is_cut_from(sound_mm, now.orders_mm[probe], floor_mm, now.is_near_mains):
            return True
        if (tried := tried + 1) == _MOST_TRIED:
            break
    return False


def _is_cut_from(
    sound_mm: list[complex], seen_mm: list[complex], floor_mm: float, is_near_mains: bool
) -> bool:
    """A cut has to explain the change, and far better than a mere loss of 1X does."""
    changes_mm2 = [abs(a - b) ** 2 / 2 for a, b in zip(sound_mm, seen_mm, strict=True)]
    if (bend_mm2 := sum(changes_mm2[2:])) < 2 * floor_mm**2:
        return False
    size_mm = abs(sound_mm[1])
    if is_near_mains and changes_mm2[3] > 4 * changes_mm2[2] and _may_be_hum(seen_mm):
        return False
    sound, seen = orbit_outline(np.array([sound_mm, seen_mm]) / size_mm, _POINTS)
    seen += (seen_mm[0] - sound_mm[0]).real / size_mm
    misfit_mm2 = float(((_cuts(sound) - seen) ** 2).mean(axis=1).min()) * size_mm**2
    allowed_mm2 = min(_CUT_MISFIT**2 * (changes_mm2[0] + sum(changes_mm2)), bend_mm2 / 4)
    return misfit_mm2 < allowed_mm2 + floor_mm**2


def _may_be_hum(orders_mm: list[complex]) -> bool:
    """Hum's third harmonic bends a wave at both ends."""
    return abs(orders_mm[3]) < _HUM_THIRD_MM


def _has_orders(probe: int, now: Reading) -> bool:
    """False with too few samples a turn."""
    return bool(now.orders_mm[probe][4])


def _cuts(wave: Floats) -> Floats:
    """A wave of about unit size, cut in every way: at either end or both, hard or softly."""
    above = _TOPS - _KNEES * np.logaddexp(0, (_TOPS - wave) / _KNEES)
    below = _KNEES * np.logaddexp(0, (_TOPS + wave) / _KNEES) - _TOPS
    both = (above + below - wave)[:, _TOPS[:, 0] > 0.15]
    return np.concatenate((above, below, both), axis=1).reshape(-1, len(wave))


def _bend_mm(orders_mm: list[complex]) -> float:
    return math.hypot(abs(orders_mm[2]), abs(orders_mm[3]))


def _is_plain_2x(orders_mm: list[complex]) -> bool:
    """A cut that makes so little 2X makes 3X as well."""
    return 6 * abs(orders_mm[3]) < abs(orders_mm[2]) < 0.33 * abs(orders_mm[1])


def _is_bent(probe: int, now: Reading) -> bool:
    orders_mm, floor_mm = now.orders_mm[probe], now.floors_mm[probe]
    size_mm = abs(orders_mm[1])
    return _has_orders(probe, now) and 1.2 * size_mm > _bend_mm(orders_mm) > max(
        _LEAST_SHARE * size_mm, 2 * floor_mm
    )


def _misfits(gained_mm: Complexes, vector_mm: complex) -> Floats:
    """Squared, by row and pattern, with each order turned to the phase of 1X."""
    size_mm, patterns = abs(vector_mm), _patterns()
    gained = gained_mm * ((vector_mm.conjugate() / size_mm) ** np.arange(_ORDERS) / size_mm)
    gained[:, 1] = 0
    misfits: Floats = patterns.squares - 2 * gained.real @ patterns.gained.T
    misfits += (np.abs(gained) ** 2).sum(axis=1)[:, None]
    return misfits


def _fits_since(probe: int, now: Reading, past: Sequence[Reading]) -> Flags:
    """By earlier reading and pattern."""
    orders_mm, patterns = np.array(now.orders_mm[probe][:_ORDERS]), _patterns()
    noise = (now.floors_mm[probe] / abs(orders_mm[1])) ** 2
    earlier_mm = np.array([each.orders_mm[probe][:_ORDERS] for each in past])
    misfits = _misfits(orders_mm - earlier_mm, orders_mm[1])
    is_telling = patterns.squares > 4 * noise
    if now.is_near_mains and _may_be_hum(now.orders_mm[probe]):
        is_telling &= patterns.is_one_sided
    return misfits < np.where(is_telling, _MISFIT**2 * patterns.squares + noise / 2, -1.0)


def _has_grown_into_it(probe: int, now: Reading, past: Sequence[Reading], fits: Flags) -> bool:
    """Over a wide range of speed a shaft's own 2X can fit a slight cut, so this asks for more."""
    patterns, size_mm = _patterns(), abs(now.vectors_mm[probe])
    fits = fits & (patterns.kept < _CLEAR)
    for index in np.flatnonzero(fits.any(axis=1)).tolist():
        before, was_mm = past[index], abs(past[index].vectors_mm[probe])
        if len(now.vectors_mm) == 1:
            # A lone probe has only the mean's pull to show for it, and a shallow cut comes first.
            is_shallow = (fits[index] & patterns.is_one_sided & (patterns.kept > _DEEP)).any()
            if is_shallow and was_mm < size_mm and past[-1].time_s - before.time_s < _GROWING_S:
                return True
        elif _gain_mm(1 - probe, now, before) < 0.5 * _gain_mm(probe, now, before):
            growth = abs(now.vectors_mm[1 - probe]) / (abs(before.vectors_mm[1 - probe]) or 1)
            kept, expected_mm = patterns.kept[fits[index]], growth * was_mm
            if (
                np.abs(size_mm - kept * expected_mm) < _LOSS_SLACK * (1 - kept) * expected_mm
            ).any():
                return True
    return False


def _gain_mm(probe: int, now: Reading, before: Reading) -> float:
    pairs = zip(now.orders_mm[probe], before.orders_mm[probe], strict=True)
    return _bend_mm([order_mm - was_mm for order_mm, was_mm in pairs])


def _was_always_cut(probe: int, now: Reading) -> bool:
    """With no past the mean says nothing, so the fit must be close, and this probe's alone."""
    orders_mm, patterns = now.orders_mm[probe], _patterns()
    if _bend_mm(now.orders_mm[probe - 1]) > _PARTNER_SHARE * _bend_mm(orders_mm):
        return False
    means = patterns.gained[:, 0] ** 2
    misfits = _misfits(np.array([[0, *orders_mm[1:_ORDERS]]]), orders_mm[1])[0] - means
    is_telling = patterns.is_one_sided & (np.abs(patterns.gained[:, 3]) > 0.04)
    return bool((is_telling & (misfits < _CLOSE_MISFIT**2 * (patterns.squares - means))).any())


@cache
def _patterns() -> _Patterns:
    angles_rad = np.linspace(0, 2 * np.pi, 128, endpoint=False)
    orders = _cuts(np.cos(angles_rad)) @ np.cos(np.outer(angles_rad, range(_ORDERS))) / 64
    orders = orders[np.hypot(orders[:, 2], orders[:, 3]) > 0.9 * _LEAST_SHARE * orders[:, 1]]
    gained = orders / orders[:, 1:2] * [0.5, 0, 1, 1, 1, 1]
    return _Patterns(gained, (gained**2).sum(axis=1), orders[:, 1], np.abs(gained[:, 0]) > 1e-3)
