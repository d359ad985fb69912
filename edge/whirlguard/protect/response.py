"""Whether a probe still answers to the shaft, judged against its past and its partner.

At a steady speed, whatever changes the shaft's 1X moves both probes. As the speed changes, a
resonance in one plane can swallow one probe's 1X too, but it swings the phase and passes on,
where a failed probe sinks straight and stays down. Only the rules on hum are in millimetres.
"""

import cmath
import math
from collections.abc import Sequence

from whirlguard.measure.window import MAINS_HZ, is_at_mains
from whirlguard.protect.past import Reading

# Shares of what the probe should show.
_UNCHANGED, _FAR = 0.3, 0.6
_HALVED, _FADED_ALONE, _DEEP, _ALL_GONE = 0.5, 0.3, 0.2, 0.04
_IN_LINE, _OFF_COURSE = 0.12, 0.2

# How far the partner may have moved, over the probe's error. Unequal supports make them differ.
_PARTNER_SHARE = 0.45
_CLEAR_IN_FLOORS = 2.5
_NOISIER = 4.0
_WIDE_RANGE, _WIDEST_FALL = 1.25, 0.25  # of the speed
_STALLED = 0.1  # of the mean pace
_STEEPEST = 10.0  # the most that 1X changes by with the speed, as a share over a share
_SUDDEN_S, _RECENT_S = 1.0, 10.0
_SAME_PHASE_RAD, _BEAT_RAD = 0.35, 1.6
_HUMS = "reads mains hum in place of the shaft"


def find_deafness(
    probe: int, now: Reading, past: Sequence[Reading], this_run: Sequence[Reading], hum_mm: float
) -> str | None:
    """How the probe, counted from zero, fails; None if it does not."""
    own, is_pair = now.vectors_mm[probe], len(now.vectors_mm) == 2
    if is_pair and _only_copies(probe, now, this_run):
        return "shows only a faint copy of the other probe's signal, or nothing"
    if _only_hums(probe, now, this_run):
        return _HUMS
    for index, before in enumerate(past if is_pair else ()):
        was = before.vectors_mm[probe]
        change_mm = abs(own - was)
        if change_mm < _UNCHANGED * abs(was) - before.floors_mm[probe]:
            if now.is_at_speed_of(before):
                return None  # it is as it was before some upset, whatever came in between
            continue
        moved_mm = abs(now.vectors_mm[1 - probe] - before.vectors_mm[1 - probe])
        is_suspect = moved_mm < change_mm or abs(own) < _HALVED * abs(was)
        if is_suspect and (fault := _against_partner(probe, now, past[index:], hum_mm)):
            return fault
    return _against_itself(probe, now, this_run, hum_mm)


def _against_partner(
    probe: int, now: Reading, since: Sequence[Reading], hum_mm: float
) -> str | None:
    """Judge by the first of these readings; the others show the way from there."""
    before, own = since[0], now.vectors_mm[probe]
    expected = _expected_mm(probe, now, before)
    error_mm = min(abs(own - expected), abs(own - before.vectors_mm[probe]))
    error_mm -= now.doubt_mm + before.doubt_mm
    if error_mm < _CLEAR_IN_FLOORS * max(now.floors_mm[1 - probe], before.floors_mm[probe]):
        return None
    is_steady, was_other = now.is_at_speed_of(before), before.vectors_mm[1 - probe]
    other_mm = abs(now.vectors_mm[1 - probe])
    if not is_steady and other_mm < _FAR * max(abs(was_other), now.runout_mm):
        return None  # both are coming down from a resonance, or unbalance cancels the runout
    course = [now] if is_steady else [now, *since[1:]]
    is_partner_still = all(
        abs(each.vectors_mm[1 - probe] - was_other) <= _PARTNER_SHARE * error_mm for each in course
    )
    # What is left of a deep fade grows with the partner, however far the speed takes that.
    is_deep = abs(own) < _DEEP * min(abs(expected), 1.25 * abs(before.vectors_mm[probe]))
    is_deep = is_deep and _FAR < _share(probe, before) < 1 / _FAR
    if not (is_partner_still or (is_deep and not is_steady)):
        return None

    is_near_mains = now.is_near_mains
    is_settled = is_steady or _has_stayed(probe, now, since, error_mm, or_in_step=True)
    # Hum beside the shaft's signal beats slowly against it, by twice its size.
    is_plain = is_steady and not (is_near_mains and error_mm < 2 * hum_mm)
    # Leaving a resonance in its own plane, a probe falls, but not far below its partner.
    if is_settled and abs(own) < _HALVED * (
        abs(expected) if is_steady else min(abs(expected), 1.2 * other_mm)
    ):
        is_silent = is_partner_still and abs(own) < max(
            _ALL_GONE * abs(expected), _blur_mm(probe, now, abs(expected))
        )
        if is_plain or is_silent or all(_is_on_course(probe, each, before) for each in course):
            share = abs(own) / abs(expected)
            return f"has faded: it shows {share:.0%} of the motion that the other probe implies"
    if error_mm < _FAR * abs(expected) or not is_partner_still:
        return None
    is_sudden = since[-1].time_s - before.time_s < _SUDDEN_S
    was_round = abs(math.sin(cmath.phase(before.vectors_mm[probe] * was_other.conjugate()))) > 0.5
    # Hum that is not at this very speed would keep the vector moving.
    would_beat = not is_at_mains(now.speed_rpm / 60, 0.01)
    is_no_hum = is_sudden or not is_near_mains
    is_no_hum = is_no_hum or (would_beat and _has_stayed(probe, now, since, error_mm))
    if is_settled and is_no_hum and was_round and _is_in_line(now, probe):
        return "has begun to copy the other probe's signal"
    is_noisier = now.floors_mm[probe] > _NOISIER * max(
        before.floors_mm[probe], now.floors_mm[1 - probe]
    )
    is_calm = abs(now.vectors_mm[1 - probe] - was_other) < _OFF_COURSE * abs(was_other)
    is_abrupt = is_sudden and (is_steady or (is_noisier and is_calm)) and error_mm > 0.4 * hum_mm
    return _HUMS if is_near_mains and is_abrupt else None


def _expected_mm(probe: int, now: Reading, before: Reading) -> complex:
    """On a round orbit the two probes' vectors differ by a fixed turn, and so do their changes."""
    was, was_other = before.vectors_mm[probe], before.vectors_mm[1 - probe]
    turn = cmath.rect(1, cmath.phase(was * was_other.conjugate()))
    return was + turn * (now.vectors_mm[1 - probe] - was_other)


def _is_on_course(probe: int, now: Reading, before: Reading) -> bool:
    """Whether the probe reads what it should, times some gain."""
    expected = _expected_mm(probe, now, before)
    aside_mm = abs((now.vectors_mm[probe] * cmath.rect(1, -cmath.phase(expected))).imag)
    share = _OFF_COURSE * min(1.0, 0.4 + abs(now.vectors_mm[probe]) / (abs(expected) or 1))
    return aside_mm < share * abs(expected) + now.floors_mm[probe] + now.doubt_mm


def _has_stayed(
    probe: int,
    now: Reading,
    since: Sequence[Reading],
    change_mm: float,
    *,
    or_in_step: bool = False,
) -> bool:
    """Whether the probe has hardly moved for the last quarter of the time that its change took."""
    until_s = now.time_s - (now.time_s - since[0].time_s) / 4
    for each in reversed(since):
        was, was_other = each.vectors_mm[probe], each.vectors_mm[probe - 1]
        moved_mm = abs(now.vectors_mm[probe] - was)
        if or_in_step and was_other:  # with its partner
            growth = now.vectors_mm[probe - 1] / was_other
            moved_mm = min(moved_mm, abs(now.vectors_mm[probe] - was * growth))
        if moved_mm > 0.1 * change_mm + _blur_mm(probe, now, change_mm):
            return False
        if each.time_s <= until_s:
            return True
    return False


def _blur_mm(probe: int, now: Reading, beside_mm: float) -> float:
    """What noise, or the rest of a tone, leaves in a dead probe's 1X."""
    return max(now.floors_mm[probe], min(2 * now.doubt_mm, _UNCHANGED * beside_mm))


def _only_copies(probe: int, now: Reading, past: Sequence[Reading]) -> bool:
    """A probe that was dead before there was a past shows what leaks in from its partner."""
    other = now.vectors_mm[1 - probe]
    if abs(other) < 2 * _CLEAR_IN_FLOORS * max(now.floors_mm):
        return False
    share = now.vectors_mm[probe] / other
    slowest_rpm = fastest_rpm = now.speed_rpm
    faint = _ALL_GONE + min(now.doubt_mm / abs(other), _ALL_GONE)
    if abs(share) < faint and all(_share(probe, each) < 2.5 * _ALL_GONE for each in past):
        return True
    if abs(share) > _FAR or not _is_in_line(now, probe):
        return False
    for before in reversed(past):
        error_mm = abs(before.vectors_mm[probe] - share * before.vectors_mm[1 - probe])
        if error_mm > 0.02 * abs(before.vectors_mm[1 - probe]) + before.floors_mm[probe]:
            return False
        slowest_rpm = min(slowest_rpm, before.speed_rpm)
        fastest_rpm = max(fastest_rpm, before.speed_rpm)
        if fastest_rpm > _WIDE_RANGE * slowest_rpm:
            return True
    return abs(share) < 1.5 * _ALL_GONE


def _share(probe: int, reading: Reading) -> float:
    return abs(reading.vectors_mm[probe]) / (abs(reading.vectors_mm[1 - probe]) or 1e-9)


def _only_hums(probe: int, now: Reading, past: Sequence[Reading]) -> bool:
    """Hum beats against a speed near its own: alone, it turns the vector and keeps its size."""
    own, other = now.vectors_mm[probe], now.vectors_mm[probe - 1]
    is_pair = len(now.vectors_mm) == 2
    is_clear = abs(own) > _CLEAR_IN_FLOORS * now.floors_mm[probe] and abs(other) > 0.15 * abs(own)
    is_telling = not now.is_cancelled if is_pair else now.has_phase
    if not (is_clear and is_telling and now.is_near_mains):
        return False
    for before in reversed(past):
        was, was_other = before.vectors_mm[probe], before.vectors_mm[probe - 1]
        age_s = now.time_s - before.time_s
        if abs(abs(was) - abs(own)) > 0.08 * abs(own) or age_s > _RECENT_S:
            return False
        turned = own * was.conjugate() * (other.conjugate() * was_other if is_pair else 1)
        if abs(cmath.phase(turned)) > _BEAT_RAD:
            if now.has_phase and abs(cmath.phase(own * was.conjugate())) < _BEAT_RAD / 2:
                return False  # it is the partner that turns
            speed_hz = (now.speed_rpm + before.speed_rpm) / 120
            beat_hz = min((mains_hz - speed_hz for mains_hz in MAINS_HZ), key=abs)
            miss_rad = cmath.phase(turned * cmath.rect(1, -math.tau * beat_hz * age_s))
            return abs(beat_hz) * age_s < 1 and abs(miss_rad) < 0.3 + age_s
    return False


def _against_itself(probe: int, now: Reading, past: Sequence[Reading], hum_mm: float) -> str | None:
    """For a lone probe, and for two that fail together."""
    own, floor_mm = now.vectors_mm[probe], now.floors_mm[probe]
    own_mm = abs(own)
    largest_mm = max([abs(each.vectors_mm[probe]) for each in past], default=0.0)
    if own_mm > _FADED_ALONE * largest_mm:
        return None
    may_fade = len(now.vectors_mm) == 1
    is_hum_alone = not may_fade and now.is_near_mains and _is_in_line(now, probe)
    for index, before in enumerate(past):
        was = before.vectors_mm[probe]
        second_mm, was_second_mm = abs(now.orders_mm[probe][2]), abs(before.orders_mm[probe][2])
        if abs(was) < second_mm and abs(second_mm - was_second_mm) < _UNCHANGED * second_mm:
            continue  # it still shows the 2X that dwarfed this 1X
        if _has_sunk_and_stalled(probe, now, past[index:]):
            return f"has faded: it shows {own_mm / abs(was):.0%} of the motion that it did"
        # Unbalance can cancel runout, but it takes a change of speed to get there.
        if abs(was) < _STEEPEST * largest_mm * abs(before.speed_rpm / now.speed_rpm - 1):
            continue
        # Only against the oldest, or an orbit that had swollen could never shrink again.
        is_oldest = may_fade and past[-1].time_s - before.time_s < _RECENT_S
        may_fade = may_fade and not is_oldest
        if not (now.is_at_speed_of(before) or _has_stayed(probe, now, past[index:], abs(was))):
            continue
        is_void = own_mm < floor_mm or (is_hum_alone and not _is_in_line(before, probe))
        if own_mm < _ALL_GONE * abs(was) or (
            is_void and max(own_mm, floor_mm) < _FADED_ALONE * abs(was)
        ):
            return "shows no once-per-turn motion at a speed at which it did before"
        may_be_hum = now.is_near_mains and abs(was) < 2 * hum_mm
        is_plain = _has_kept_phase(probe, now, before) and not may_be_hum
        if is_oldest and own_mm < (_FADED_ALONE if is_plain else _DEEP / 2) * abs(was):
            return f"has faded: it shows {own_mm / abs(was):.0%} of the motion that it did"
    return None


def _has_sunk_and_stalled(probe: int, now: Reading, since: Sequence[Reading]) -> bool:
    """A 1X that unbalance cancels goes on through nothing, at the pace at which it came."""
    before, own = since[0], now.vectors_mm[probe]
    was_mm, change_rpm = abs(before.vectors_mm[probe]), now.speed_rpm - before.speed_rpm
    if abs(own) > _DEEP * was_mm or not -_WIDEST_FALL < change_rpm / before.speed_rpm < 1:
        return False
    if not (change_rpm and all(_has_kept_phase(probe, each, before) for each in (now, *since))):
        return False
    moved_mm = 0.0
    for each in reversed(since):
        moved_mm = max(moved_mm, abs(own - each.vectors_mm[probe]))
        due_mm = was_mm * (now.speed_rpm - each.speed_rpm) / change_rpm
        if moved_mm + now.floors_mm[probe] < _STALLED * due_mm:
            return True
    return False


def _has_kept_phase(probe: int, now: Reading, before: Reading) -> bool:
    own = now.vectors_mm[probe]
    turned_rad = abs(cmath.phase(own * before.vectors_mm[probe].conjugate()))
    return (turned_rad - _SAME_PHASE_RAD) * abs(own) < now.floors_mm[probe]


def _is_in_line(now: Reading, probe: int) -> bool:
    """Whether the probe moves in step with its partner, or against it."""
    own, other = now.vectors_mm[probe], now.vectors_mm[1 - probe]
    across_mm = abs((own * cmath.rect(1, -cmath.phase(other))).imag)
    return across_mm < _IN_LINE * abs(own) + now.floors_mm[probe]
