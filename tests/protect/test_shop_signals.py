"""Dangers beside their harmless neighbours, from the samples to the trip."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from tests.support import signals
from tests.support.rigs import make_rig
from tests.support.signals import assert_trips, guarded, with_edges
from whirlguard.guard import Guard

turning = partial(signals.turning, rate_hz=2000, noise_mm=0.002)
LIMITS = {"radius_mm": 0.5, "speed_rpm": 6000}


def rise(time_s, from_s, over_s):
    return ((time_s - from_s) / over_s).clip(0, 1)


def without_pulses(block, from_s=0):
    return with_edges(block, drop=lambda edges_s: edges_s > from_s)


def sinking(by_mm, rpm=3000):
    block = turning(rpm, 4)
    block.probes[1] -= by_mm * rise(block.time_s, 1, 2)
    return block


@pytest.mark.parametrize(
    ("by_mm", "keys", "trips"),
    [
        (0.49, {}, False),
        (0.52, {}, True),
        (0.7, {"centre_mm": 0}, False),
        (0.25, {"centre_mm": 0.2}, True),
    ],
)
def test_the_centre_limit_from_both_sides(by_mm, keys, trips):
    run = guarded(sinking(by_mm), limits=LIMITS | keys)
    assert (run.trip["cause"] == "centre") if trips else (run.trip is None)
    assert run.windows[-1]["centre_shift_mm"] == pytest.approx(by_mm, abs=0.002)


def test_a_moved_centre_forbids_a_reset_until_the_shaft_is_called_new():
    guard = Guard(make_rig(limits=LIMITS, rig={"units": "mil"}))
    block = turning(3000, 6)
    block.probes[1] -= 0.7 * rise(block.time_s, 1, 2)
    before, after = block.split([8000])
    guard.feed(before)
    assert "limit of 19.69 mil" in guard.reset()
    guard.new_shaft()
    guard.feed(after)
    assert guard.reset() is None


@pytest.mark.parametrize("radius_mm", [0.008, 0.3])
@pytest.mark.parametrize(("gain", "over_s"), [(0.05, 2), (0.4, 0.01), (0, 0.5)])
def test_a_probe_that_fades_trips_at_any_size_of_orbit(radius_mm, gain, over_s):
    block = turning(2400, 4.5, radius_mm=radius_mm, noise_mm=0)
    block.probes[0] *= 1 - (1 - gain) * rise(block.time_s, 1, over_s)
    block.probes[:] += np.random.default_rng(0).normal(0, 0.002, block.probes.shape)
    assert_trips(guarded(block), "probe", "Probe 1", (1, 2.3 + over_s))


@pytest.mark.parametrize("share", [0.05, 1])
def test_a_probe_that_reads_its_neighbour_trips(share):
    block = turning(2400, 2.5)
    block.probes[1, 2000:] = share * block.probes[0, 2000:]
    assert_trips(guarded(block), "probe", "Probe 2", (1, 2.1))


@pytest.mark.parametrize(("rpm", "from_s"), [(1500, 1), (3000, 1), (2970, 0)])
def test_a_probe_that_reads_only_hum_trips_even_near_mains_speed(rpm, from_s):
    block = turning(rpm, 2.5, radius_mm=0.035)
    after = block.time_s >= from_s
    block.probes[0, after] = 0.15 * np.sin(2 * np.pi * 50 * block.time_s[after])
    assert_trips(guarded(block), "probe", "Probe 1", (from_s, 2.3))


@pytest.mark.parametrize("probes", [[0], [0, 1]])
@pytest.mark.parametrize(("top", "knee"), [(0.4, 0.12), (-0.5, 0.1)])
def test_a_probe_that_saturates_with_a_rounded_knee_trips(probes, top, knee):
    block = turning(2400, 2, radius_mm=0.2)
    sine = block.probes[probes, 2000:] / 0.2
    block.probes[probes, 2000:] = 0.2 * (top - knee * np.logaddexp(0, (top - sine) / knee))
    assert_trips(guarded(block), "probe", "clipped", (1, 1.8))


def test_a_2x_that_appears_and_flattens_a_peak_is_no_saturation():
    def orbit(a):
        return 0.2 * np.exp(1j * a) - 0.045 * (a > 250) * np.cos(2 * a)

    assert guarded(turning(2400, 3, orbit=orbit)).trip is None


def test_unbalance_that_cancels_the_runout_in_one_probe_first_is_no_fault():
    block = turning(lambda t: 2000 + 300 * t, 6, noise_mm=0.0005)
    block.probes[:] *= 1 - np.outer([1 / 2.5, 1 / 3.2], block.time_s)
    assert guarded(block).trip is None


@pytest.mark.parametrize("from_s", [0, 1])
@pytest.mark.parametrize("ratio", [1 / 3, 1 / 2, 2])
def test_a_tach_that_counts_wrongly_trips_also_from_the_start(ratio, from_s):
    block = turning(700, 3, radius_mm=0.02)
    wrong_s = np.arange(from_s + 0.01, 3, 60 / (700 * ratio))
    run = guarded(with_edges(block, drop=lambda edges_s: edges_s > from_s, add=wrong_s))
    assert (run.trip["cause"], from_s < run.trip["t_s"] < from_s + 2) == ("tach", True)
    assert run.windows[-1]["probe_speed_rpm"] == pytest.approx(700, rel=0.03)


@pytest.mark.parametrize("end_rpm", [0, 2700, 2960])
def test_a_shaft_that_falls_behind_a_tach_on_the_motor_trips(end_rpm):
    block = turning(lambda t: np.interp(t, [1, 1.5 if end_rpm else 9], [3000, end_rpm]), 4.5)
    block = replace(block, tach_edges_s=turning(3000, 4.5).tach_edges_s)
    assert_trips(guarded(block), "tach", "probes show", (1, 4.3))


def test_a_sound_tach_agrees_with_the_probes():
    window = guarded(turning(2400)).windows[-1]
    assert window["probe_speed_rpm"] == pytest.approx(2400, abs=1)


def test_a_dead_tach_under_a_small_orbit_is_found_as_the_shaft_gains_speed():
    block = turning(lambda t: 700 + 400 * t, 3, radius_mm=0.008, probes_deg=[0])
    run = guarded(without_pulses(block), limits=LIMITS, probes=[{"column": "y"}])
    assert_trips(run, "tach", "no pulses", (0, 1.5))


def test_a_reset_is_refused_while_a_small_orbit_turns_with_a_dead_tach():
    guard = Guard(make_rig())
    guard.feed(without_pulses(turning(9000, 7, radius_mm=0.008), 1))
    assert "tach" in guard.reset()


def test_a_start_with_a_dead_tach_and_a_small_orbit_loses_the_permit():
    run = guarded(without_pulses(turning(9000, 2, radius_mm=0.008)))
    assert_trips(run, "tach", "no pulses", (0, 1.7))
    assert run.trip["speed_rpm"] == pytest.approx(9000, rel=0.002)


@pytest.mark.parametrize("is_round", [False, True])
def test_a_knock_that_rings_for_seconds_is_no_turning_shaft(is_round):
    block = turning(0, 5)
    since_s = (block.time_s - 1.03).clip(0)
    ring_mm = 0.1 * np.exp((-0.002 + 1j) * 300 * since_s) * (since_s > 0)
    block.probes[:] += [ring_mm.imag, ring_mm.real * is_round]
    run = guarded(block, limits=LIMITS)
    assert run.trip is None
    assert len(run.windows) >= 18


@pytest.mark.parametrize(("frequency_hz", "size_mm"), [(50, 0.12), (24.7, 0.03), (71, 0.03)])
def test_hum_or_a_neighbour_at_rest_is_no_turning_shaft(frequency_hz, size_mm):
    block = turning(0, 5)
    block.probes[:] += size_mm * np.sin(2 * np.pi * frequency_hz * block.time_s)
    assert guarded(block, limits=LIMITS).trip is None


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("swing_rad", [0.4, 1.5])
def test_a_shaft_rocked_across_its_mark_is_healthy(swing_rad, count):
    block = turning(0, 7, radius_mm=0)
    angle_rad = swing_rad * np.sin(2 * np.pi * 1.5 * block.time_s.clip(0.5, 4.2))
    block.probes[:] += 0.06 * np.array([np.cos(angle_rad), np.sin(angle_rad)])
    level = 5.0 * (abs(angle_rad - 0.25) < 0.25)
    block = replace(block, probes=block.probes[:count], tach_edges_s=None, tach_level=level)
    probes = [{"column": "y"}, {"column": "z", "angle_deg": 90}][:count]
    assert guarded(block, limits=LIMITS, probes=probes).trip is None


@pytest.mark.parametrize("has_range", [False, True])
@pytest.mark.parametrize("rate_hz", [5000, 25000])
def test_a_drives_bursts_and_a_100_microsecond_spike_do_not_trip(rate_hz, has_range):
    block = turning(2400, 1.5, rate_hz=rate_hz)
    since_s = np.arange(0, 0.002, 1 / rate_hz)
    for start in (rate_hz * np.array([0.5, 0.56, 0.59, 0.7])).astype(int):
        burst_mm = 1.5 * np.exp(-since_s / 0.0008) * np.cos(11000 * since_s)
        block.probes[:, start : start + len(since_s)] += np.outer([1, 0.6], burst_mm)
    block.probes[0, rate_hz : rate_hz + 1 + rate_hz // 7000] += 1.5
    valid = {"valid_min": -0.9, "valid_max": 0.9} if has_range else {}
    probes = [{"column": "y", **valid}, {"column": "z", "angle_deg": 90, **valid}]
    run = guarded(block, limits=LIMITS, probes=probes)
    assert run.trip is None
    assert max(window["radius_mm"] for window in run.windows) < 0.13


def test_the_margin_is_judged_within_a_runaway():
    block = turning(lambda t: 4000 + 5000 * (t - 1).clip(0), 1.3, rate_hz=5000)
    run = guarded(block, limits={"margin": 0.1}, shaft={"critical_hint_rpm": 5100})
    assert_trips(run, "margin", "projected", (1, 1.12))


def test_a_probe_that_has_recovered_can_be_reset():
    guard = Guard(make_rig())
    block = turning(3000, 5)
    block.probes[0, 2270:4270] *= 0.01
    guard.feed(block)
    assert guard.first_cause.kind == "probe"
    assert guard.reset() is None


@pytest.mark.parametrize("early", range(1, 5))
def test_a_spike_in_the_last_samples_of_a_window_does_not_trip(early):
    block = turning(2400, 0.8, rate_hz=25000)
    end_s = guarded(block).windows[1]["t_s"]
    block.probes[0, block.time_s.searchsorted(end_s) - early] += 2
    assert guarded(block, limits=LIMITS).trip is None


def test_a_neighbour_does_not_hide_a_start_with_a_dead_tach():
    block = turning(lambda t: 500 * (t - 5).clip(0), 8, radius_mm=0.008)
    block.probes[:] += 0.017 * np.sin(2 * np.pi * 37.9 * block.time_s)
    assert_trips(guarded(without_pulses(block)), "tach", "no pulses", (5, 7.5))


@pytest.mark.parametrize(
    ("rpm", "motion_mm", "trips"), [(2274, 0.02, True), (2274, 0.05, False), (3000, 0.02, False)]
)
def test_one_probe_takes_any_steady_motion_but_hum_for_a_shaft(rpm, motion_mm, trips):
    block = without_pulses(turning(rpm, 3, radius_mm=0.008, probes_deg=[0]))
    run = guarded(block, probes=[{"column": "y"}], tach={"motion_mm": motion_mm})
    assert (run.trip is not None) == trips
    assert not trips or "motion_mm" in run.trip["message"]


def test_a_reset_is_refused_while_an_oval_orbit_turns_at_mains_speed_with_a_dead_tach():
    block = turning(3005, 6, radius_mm=0.038)
    block.probes[1] *= 0.85
    guard = Guard(make_rig())
    guard.feed(without_pulses(block, 1))
    assert "tach" in guard.reset()


def test_a_dead_probe_trips_at_once_though_a_driver_has_blended_its_noise():
    block = turning(3000, 1.5, rate_hz=25000, noise_mm=0)
    noise_mm = np.random.default_rng(0).normal(0, 0.002, len(block) + 1)
    block.probes[0] = block.probes[0] * (block.time_s < 0.99) + (noise_mm[1:] + noise_mm[:-1]) / 2
    assert_trips(guarded(block), "probe", "frozen", (1, 1.15))
