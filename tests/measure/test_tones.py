import pickle
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import lfilter

from tests.support.signals import guarded, measured, only, turning

RATE_HZ = 2000


def with_hum(block, size_mm=0.025, frequency_hz=49.97):
    hum_mm = size_mm * np.sin(2 * np.pi * frequency_hz * block.time_s)
    return replace(block, probes=block.probes + hum_mm)


def errors_mm(windows):
    return [abs(window.vectors_1x_mm[0] - 0.1) for window in windows]


@pytest.mark.parametrize("ramp_rpm_s", [60, 200])
def test_1x_stays_clean_while_it_crosses_hum(ramp_rpm_s):
    def rpm(t):
        return 3000 + ramp_rpm_s * (t - 8)

    windows = measured(with_hum(turning(rpm, 11, rate_hz=RATE_HZ, noise_mm=0.002)))
    assert max(errors_mm(windows[2:])) < 0.0015
    (tone,) = windows[-1].tones
    assert (tone.frequency_hz, tone.size_mm) == pytest.approx((49.97, 0.025 * 2**0.5), rel=0.02)
    assert windows[-1].noise_rms_mm == pytest.approx([0.002] * 2, rel=0.15)


def test_a_dwell_on_the_hum_states_its_doubt():
    def rpm(t):
        return np.interp(t, [2, 4], [2400, 2998])

    windows = measured(with_hum(turning(rpm, 25, rate_hz=RATE_HZ, noise_mm=0.002)))[12:]
    assert windows[-1].doubt_mm[1] > 0.005
    for window, error_mm in zip(windows, errors_mm(windows), strict=True):
        assert error_mm < window.doubt_mm[1] + 0.001


def test_the_radius_and_the_record_keep_a_tone():
    record = guarded(with_hum(turning(2000, 3, rate_hz=RATE_HZ), 0.05, 41)).windows[-1]
    assert (record["tone_hz"], record["tone_mm_pk"]) == pytest.approx((41, 0.0707), rel=0.01)
    assert record["radius_mm"] == pytest.approx(0.17, rel=0.02)
    assert record["probe1_not_1x_mm_rms"] == pytest.approx(0.05 / 2**0.5, rel=0.02)


def test_a_tone_that_stops_is_forgotten():
    block = turning(2200, 5, rate_hz=RATE_HZ, noise_mm=0.002)
    windows = measured(with_hum(block, 0.025 * (block.time_s < 3)))
    assert any(window.tones for window in windows)
    assert not windows[-1].tones


@pytest.mark.parametrize("rpm", [0, 900])
def test_a_mode_that_rings_at_random_stays_in_the_residual(rpm):
    block = turning(rpm, 15, rate_hz=RATE_HZ, noise_mm=0.001)
    pole = np.exp((-0.002 + 1j) * 2 * np.pi * 52 / RATE_HZ)
    ring = lfilter([1], [1, -pole], np.random.default_rng(1).normal(size=block.probes.shape)).real
    windows = measured(replace(block, probes=block.probes + 0.003 * ring / ring.std()))
    assert not any(window.tones for window in windows)
    residual_mm = np.hstack([window.residual.motion_mm for window in windows])
    assert residual_mm.std() == pytest.approx(0.003, rel=0.12)


@pytest.mark.parametrize("rpm", [430, 1130, 3000])
def test_a_half_order_leaves_1x_alone_and_stays_in_the_residual(rpm):
    block = turning(rpm, 3, orbit=lambda a: 0.1 * np.exp(1j * a) + 0.02 * np.exp(0.5j * a))
    windows = [window for window in measured(block) if window.turns > 1]
    assert max(errors_mm(windows)) < 0.0015
    assert np.hypot(*windows[-1].residual.motion_mm).mean() == pytest.approx(0.02, rel=0.1)


def test_residuals_join_up_from_window_to_window():
    windows = measured(turning(lambda t: 900 + 700 * t, 3, noise_mm=0.002, rate_hz=25000))
    for before, after in pairwise(window.residual for window in windows):
        assert after.first == before.first + len(before.time_s)
    assert windows[-1].residual.motion_mm.std() < 0.001


@pytest.mark.parametrize("has_stalls", [False, True])
def test_averaging_many_samples_changes_no_order_and_no_noise(has_stalls):
    def orbit(a):
        return 0.3 * np.exp(1j * a) + 0.05 * np.exp(7j * a)

    block = turning(5000, 1, orbit=orbit, rate_hz=50000, noise_mm=0.003)
    window = measured(only(block, (block.time_s % 0.007 > 0.002) | (not has_stalls)))[-2]
    assert window.orders_mm[0, [1, 7]] == pytest.approx([0.3, 0.05], abs=3e-4)
    assert window.noise_rms_mm == pytest.approx([0.003] * 2, rel=0.12)


def test_a_slim_window_is_small_and_keeps_its_residual():
    window = measured(turning(rate_hz=25000, seconds=1, noise_mm=0.002))[-1]
    packed = pickle.dumps(window.slim())
    assert len(packed) < 40_000
    assert pickle.loads(packed).residual.motion_mm == pytest.approx(window.residual.motion_mm)


def test_hum_that_is_learnt_at_rest_is_known_from_the_first_turns():
    block = turning(lambda t: 900 * (t - 3).clip(0), 5, rate_hz=RATE_HZ, noise_mm=0.002)
    windows = measured(with_hum(block))
    assert all(window.tones for window in windows if window.end_s > 2.2)
    assert windows[9].noise_rms_mm == pytest.approx([0.002] * 2, rel=0.15)


@pytest.mark.parametrize(("rpm", "frequency_hz"), [(2970, 49.97), (3090, 49.97), (2400, 41.1)])
def test_a_tone_that_was_always_under_1x_is_found_by_its_beat(rpm, frequency_hz):
    block = turning(rpm, 5, rate_hz=RATE_HZ, noise_mm=0.002)
    windows = measured(with_hum(block, 0.04, frequency_hz))
    (tone,) = windows[-1].tones
    assert tone.frequency_hz == pytest.approx(frequency_hz, abs=0.02)
    assert max(errors_mm(windows[-8:])) < 0.003


def test_a_1x_that_turns_by_itself_or_through_a_resonance_is_no_tone():
    slipping = replace(turning(2440, 5), tach_edges_s=turning(2400, 5).tach_edges_s)
    assert not any(window.tones for window in measured(slipping))

    def orbit(angle_rad):
        share = np.linspace(0.9, 1.1, len(angle_rad))
        return 0.01 / (1 - share**2 + 0.04j * share) * np.exp(1j * angle_rad)

    passing = turning(lambda t: 2160 + 80 * t, 6, orbit=orbit, noise_mm=0.002)
    assert not any(window.tones for window in measured(passing))


def test_a_tone_under_1x_does_not_stand_in_for_probes_that_have_died():
    block = with_hum(turning(2412, 10, rate_hz=RATE_HZ, radius_mm=0.04), 0.03, 40)
    block.probes[:] *= block.time_s < 6
    block.probes[:] += np.random.default_rng(0).normal(0, 0.002, block.probes.shape)
    run = guarded(block)
    assert (run.trip["cause"], 6 < run.trip["t_s"] < 8) == ("probe", True)
    assert run.windows[-1]["probe1_1x_mm_pk"] < 0.001
