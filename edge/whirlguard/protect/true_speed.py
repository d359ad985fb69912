"""The speed as the probes see it, against the tach's."""

import cmath
import math
from collections.abc import Sequence

from whirlguard.measure.spectrum import find_peaks
from whirlguard.measure.window import Window, is_at_mains
from whirlguard.protect.past import Reading

_LEFT, _LEFT_SUDDENLY, _LEFT_NEARBY = 0.35, 0.5, 0.62
_SMALL_SHARE, _ABSENT_SHARE = 0.2, 0.07
_WIDE, _LEAP = 1.4, 1.8
_RECENT_S = 8.0
# Passing a resonance turns 1X too, but only as the speed changes.
_SLIP_TURNS, _STEADY_SLIP_TURNS, _SLIP_S = 2.0, 0.75, 2.0
_LEAST_SLIP_HZ = 0.15


class TrueSpeed:
    """The shaft's own motion is at 1X if the tach is right. If not, it shows up elsewhere."""

    def __init__(self) -> None:
        self._before: Reading | None = None
        self._slipped_turns = 0.0
        self._slipping_since_s = self._slipping_from_rpm = 0.0

    def measure(
        self, window: Window, now: Reading, past: Sequence[Reading]
    ) -> tuple[float | None, bool]:
        """The speed, or None if the probes cannot tell; and whether the tach must be wrong."""
        before, self._before = self._before, now
        if now.loose_mm > 0.5 * now.size_mm and (rpm := _speed_elsewhere_rpm(window, now, past)):
            return rpm, True
        if now.size_mm < max(now.floors_mm):
            return None, False
        slip_hz = self._follow_slip_hz(window, now, before or now)
        is_steady = abs(self._slipping_from_rpm / now.speed_rpm - 1) < 0.005
        has_slipped = (
            abs(self._slipped_turns) > (_STEADY_SLIP_TURNS if is_steady else _SLIP_TURNS)
            and now.time_s - self._slipping_since_s > _SLIP_S
        )
        return now.speed_rpm + 60 * slip_hz, has_slipped

    def _follow_slip_hz(self, window: Window, now: Reading, before: Reading) -> float:
        """A shaft that runs a little off the tach's speed turns its 1X round and round."""
        pairs = zip(now.vectors_mm, before.vectors_mm, strict=True)
        turns = cmath.phase(sum(a * b.conjugate() for a, b in pairs)) / math.tau
        slip_hz = turns / (window.end_s - window.start_s)
        is_next = before.time_s == window.start_s
        is_hum = is_at_mains(now.speed_rpm / 60 + slip_hz, 0.005) and not _is_round(window)
        is_foreign = is_hum or (
            len(now.vectors_mm) == 2 and window.minor_mm < 0.6 * window.major_mm
        )
        if abs(turns) > 0.25 and self._slipped_turns:  # near half a turn, the sense is a guess
            turns = math.copysign(turns, self._slipped_turns)
        goes_on = abs(slip_hz) > _LEAST_SLIP_HZ and turns * self._slipped_turns >= 0
        # A speed signal is never quite right, so its phase drifts.
        is_telling = window.has_phase or abs(slip_hz) > 0.02 * now.speed_rpm / 60
        if is_next and goes_on and is_telling and not is_foreign:
            self._slipped_turns += turns
        else:
            self._slipped_turns, self._slipping_since_s = 0.0, now.time_s
            self._slipping_from_rpm = now.speed_rpm
        return slip_hz if is_next else 0.0


def _speed_elsewhere_rpm(window: Window, now: Reading, past: Sequence[Reading]) -> float | None:
    size_mm = now.size_mm
    # A tach that reads hum finds the probes' hum at 1X, but that is a line and no orbit.
    is_hum = not past and len(now.vectors_mm) == 2 and is_at_mains(now.speed_rpm / 60, 0.003)
    if is_hum:
        size_mm = window.minor_mm
    # Of the 1X that was there, the share that is left, where about as much has appeared elsewhere.
    left = [
        size_mm / each.size_mm
        if now.loose_mm**2 - each.loose_mm**2 > (0.55 * each.size_mm) ** 2 > 0
        else math.inf
        for each in past
        if past[-1].time_s - each.time_s < _RECENT_S
    ]
    # Unbalance cancels the runout by degrees, and a wrong tach leaves nothing but noise.
    is_cancelling = now.is_cancelled and size_mm > max(now.floors_mm)
    is_slight = size_mm < _SMALL_SHARE * now.loose_mm and not is_cancelling
    was_never_there = is_slight and not any(
        each.size_mm > max(2 * each.floors_mm[0], 0.7 * each.loose_mm) for each in past
    )
    leapt_from = [
        each for each in past[-3:] if not 1 / _LEAP < now.speed_rpm / each.speed_rpm < _LEAP
    ]
    if not (was_never_there or leapt_from) and min(left, default=math.inf) > _LEFT_NEARBY:
        return None
    order, other_mm = _strongest_other(window, now, past[-1].speed_rpm / 60 if past else 0.0)
    if other_mm < 2 * max(now.floors_mm):
        return None
    if any(
        abs(order * now.speed_rpm / each.speed_rpm - 1) < 0.05
        and abs(other_mm - each.size_mm) < 0.3 * other_mm
        for each in leapt_from
    ):
        is_wrong = True  # the tach has leapt, and the motion has stayed where it was
    elif order.is_integer():
        # A whole order can cross the resonance as 1X falls, but not from one window to the next.
        is_sudden = min(left[-3:], default=math.inf) < _LEFT_SUDDENLY and not past[-1].is_cancelled
        is_wrong = is_sudden and size_mm < _LEFT_SUDDENLY * other_mm
    elif abs(order - 1) < 0.35:  # a window lets some of what is so near into 1X
        is_wrong = min(left, default=math.inf) < _LEFT_NEARBY and size_mm < 1.5 * other_mm
    else:
        is_wrong = min(left, default=math.inf) < _LEFT and size_mm < other_mm
    if was_never_there:
        # A tach with a mark too many still finds the shaft's 2X, and takes it for 1X.
        is_multiplied = order < 0.6 and abs(1 / order - round(1 / order)) < 0.05
        # No resonance keeps an order so large over a wide range of speed.
        has_lasted = order in (2, 3) and any(
            now.speed_rpm > _WIDE * each.speed_rpm for each in past
        )
        is_telling = is_multiplied or has_lasted or (is_hum and not order.is_integer())
        share = _SMALL_SHARE if is_telling else _ABSENT_SHARE / (1 if order == 2 else max(2, order))
        is_wrong = is_wrong or size_mm < max(*now.floors_mm, share * other_mm)
    return order * now.speed_rpm if is_wrong else None


def _strongest_other(window: Window, now: Reading, was_hz: float) -> tuple[float, float]:
    """The order and size of the largest motion but 1X that could be a shaft's."""
    speed_hz, is_pair = now.speed_rpm / 60, len(now.vectors_mm) == 2
    # Each must be in both probes, which leaves out what one failed probe picks up.
    found = [
        (float(order), min(abs(row[order]) for row in now.orders_mm))
        for order in range(2, len(now.orders_mm[0]))
    ]
    assert window.residual is not None
    for peak in find_peaks(window.residual.motion_mm, window.residual.rate_hz, (1.0, math.inf)):
        is_hum = is_at_mains(peak.frequency_hz, 0.01) and abs(was_hz / peak.frequency_hz - 1) > 0.02
        if peak.roundness > 0.4 if is_pair else not is_hum:
            found.append((peak.frequency_hz / speed_hz, peak.size_mm))
    found += [
        (tone.frequency_hz / speed_hz, tone.size_mm)
        for tone in window.tones
        if tone.roundness > 0.7 and window.end_s - tone.since_s < _RECENT_S
    ]
    return max(found, key=lambda each: each[1])


def _is_round(window: Window) -> bool:
    return window.minor_mm > 0.8 * window.major_mm and window.whirl is not None
