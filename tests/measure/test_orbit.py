from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from tests.support.signals import guarded, measured, only, turning


def ellipse(angle_rad):
    """Forward 0.3 mm lagging 40°, backward 0.1 mm: half axes of 0.4 and 0.2 mm."""
    return 0.3 * np.exp(1j * (angle_rad - np.radians(40))) + 0.1 * np.exp(-1j * angle_rad)


def probes_at(*angles_deg, **keys):
    return [{"column": f"p{angle}", "angle_deg": angle, **keys} for angle in angles_deg]


def degrees_apart(first, second):
    return abs((first - second + 180) % 360 - 180)


@pytest.mark.parametrize("tach", ["edges", "pulse"])
@pytest.mark.parametrize("rpm", [90, 600, 2987, 12000])
def test_clean_signals_meet_the_accuracy_targets(rpm, tach):
    def orbit(angle_rad):
        return 0.5 * np.exp(1j * (angle_rad - np.radians(70)))

    run = guarded(turning(rpm, 4 if rpm < 200 else 1.5, orbit=orbit, tach=tach, centre_mm=8 - 3j))
    assert run.trip is None
    assert len(run.windows) >= 3
    for window in run.windows:
        assert window["speed_rpm"] == pytest.approx(rpm, rel=0.001)
        assert window["radius_mm"] == pytest.approx(0.5, rel=0.01)
        assert degrees_apart(window["probe1_1x_lag_deg"], 70) < 1
        assert degrees_apart(window["probe2_1x_lag_deg"], 160) < 1
        assert (window["centre_y_mm"], window["centre_z_mm"]) == pytest.approx((8, -3), abs=1e-3)


@pytest.mark.parametrize("rpm", [130, 250, 430, 500, 1000, 9000])
def test_windows_are_whole_turns_of_150_to_500_ms_and_leave_no_gap(rpm):
    windows = guarded(turning(rpm, 4)).measured
    for before, window in pairwise(windows):
        assert window.start_s == before.end_s
        assert 0.15 <= window.end_s - window.start_s <= 0.5
        assert (window.end_s - window.start_s) * rpm / 60 == pytest.approx(window.turns)


def test_a_slow_turn_stretches_the_window():
    windows = guarded(turning(40, 9)).windows
    assert [window["length_s"] for window in windows] == pytest.approx([1.5] * 4)


def test_a_circle_reads_its_radius_zero_to_peak_and_twice_that_peak_to_peak():
    window = guarded(turning(radius_mm=0.05)).windows[2]
    assert window["radius_mm"] == pytest.approx(0.05, rel=1e-3)
    assert window["probe1_1x_mm_pk"] == pytest.approx(0.05, rel=1e-3)
    assert window["probe1_mm_pp"] == pytest.approx(0.1, rel=1e-3)


@pytest.mark.parametrize("angles_deg", [(0, 90), (45, 135), (90, 0), (20, 80), (-30, 200)])
def test_an_ellipse_reads_the_same_from_any_two_directions(angles_deg):
    block = turning(orbit=ellipse, probes_deg=angles_deg)
    window = guarded(block, probes=probes_at(*angles_deg), rig={"rotation": "y_to_z"}).windows[2]
    assert window["radius_mm"] == pytest.approx(0.4, rel=1e-3)
    assert (window["major_mm"], window["minor_mm"]) == pytest.approx((0.4, 0.2), rel=1e-3)
    assert window["whirl"] == "forward"


@pytest.mark.parametrize(
    ("rotation", "whirl"), [("z_to_y", "forward"), ("y_to_z", "backward"), ("auto", "forward")]
)
def test_whirl_is_told_against_the_sense_of_rotation(rotation, whirl):
    block = turning(orbit=lambda angle_rad: ellipse(angle_rad).conj())
    assert guarded(block, rig={"rotation": rotation}).windows[2]["whirl"] == whirl


def test_with_no_sense_given_a_change_of_direction_is_backward_whirl():
    block = turning(orbit=lambda a: np.where(a < 300, ellipse(a), ellipse(a).conj()))
    windows = guarded(block).windows
    assert (windows[0]["whirl"], windows[-1]["whirl"]) == ("forward", "backward")


def test_a_flat_orbit_keeps_its_radius_with_few_samples_a_turn():
    block = turning(6000, orbit=lambda a: (1 + 1j) / np.sqrt(2) * np.cos(a + 1), rate_hz=1000)
    window = guarded(block).windows[2]
    assert window["radius_mm"] == pytest.approx(1, rel=0.002)
    assert window["whirl"] == "line"


def test_scale_sign_and_delay_are_taken_out():
    block = turning(6000, orbit=ellipse, delays_s=(0.0002, 0.0015))
    block = replace(block, probes=block.probes / [[0.127], [-2.0]] - 10)
    probes = probes_at(0, mm_per_unit=0.127, delay_s=0.0002)
    probes += probes_at(90, mm_per_unit=-2.0, delay_s=0.0015)
    run = guarded(block, probes=probes, limits={"radius_mm": 0.41})
    truth = guarded(turning(6000, orbit=ellipse)).windows[2]
    assert run.trip is None
    for name in ("radius_mm", "minor_mm", "probe1_1x_lag_deg", "probe2_1x_lag_deg"):
        assert run.windows[2][name] == pytest.approx(truth[name], rel=1e-3)


def test_one_probe_gives_its_own_amplitude_and_no_whirl():
    window = guarded(turning(probes_deg=(30,)), probes=probes_at(30)).windows[2]
    assert window["radius_mm"] == pytest.approx(0.1, rel=1e-3)
    assert window["probe1_1x_lag_deg"] == pytest.approx(30, abs=0.1)
    assert "whirl" not in window


def test_2x_and_what_is_left_without_1x():
    block = turning(orbit=lambda a: 0.2 * np.exp(1j * a) + 0.05 * np.exp(1j * (2 * a - 1)))
    window = guarded(block).windows[2]
    assert window["probe1_2x_mm_pk"] == pytest.approx(0.05, rel=1e-3)
    assert window["probe1_2x_lag_deg"] == pytest.approx(np.degrees(1), abs=0.1)
    assert window["probe1_not_1x_mm_rms"] == pytest.approx(0.05 / np.sqrt(2), rel=1e-3)
    assert window["radius_mm"] == pytest.approx(0.25, rel=1e-3)


def test_a_fast_ramp_gives_its_mean_speed_acceleration_and_true_phase():
    for window in guarded(turning(lambda t: 900 + 800 * t, 3, tach="pulse")).windows:
        middle_s = window["t_s"] - window["length_s"] / 2
        assert window["speed_rpm"] == pytest.approx(900 + 800 * middle_s, rel=0.001)
        assert window["acceleration_rpm_s"] == pytest.approx(800, rel=0.02)
        assert degrees_apart(window["probe1_1x_lag_deg"], 0) < 1


def test_the_first_turns_from_rest_have_their_true_phase():
    windows = guarded(turning(lambda t: 235 * t, 4)).windows
    lags_deg = [window["probe1_1x_lag_deg"] for window in windows if window["turns"]]
    assert max(degrees_apart(lag_deg, 0) for lag_deg in lags_deg) < 1


def test_a_wavering_speed_keeps_its_phase():
    for window in guarded(turning(lambda t: 3000 + 90 * np.sin(30 * t))).windows:
        assert degrees_apart(window["probe1_1x_lag_deg"], 0) < 1
        assert window["probe1_1x_mm_pk"] == pytest.approx(0.1, rel=0.01)


def test_a_spike_is_not_the_largest_radius():
    block = turning(noise_mm=0.001)
    block.probes[0, 4321] += 30
    assert max(window["radius_mm"] for window in guarded(block).windows) < 0.106


@pytest.mark.parametrize("tach", ["edges", "pulse"])
def test_stalls_in_the_sampling_change_no_vector(tach):
    block = turning(11000, 3, orbit=ellipse, tach=tach, rate_hz=10000)
    stalls_s = np.random.default_rng(1).uniform(0.3, 3, 30)
    since_stall_s = block.time_s[:, None] - stalls_s
    run = guarded(only(block, ~((since_stall_s > 0) & (since_stall_s < 0.005)).any(axis=1)))
    assert run.trip is None
    for window in run.windows:
        assert window["speed_rpm"] == pytest.approx(11000, rel=0.001)
        assert window["major_mm"] == pytest.approx(0.4, rel=0.01)


def test_no_window_spans_a_long_gap():
    block = turning(seconds=3)
    run = guarded(only(block, (block.time_s < 1.2) | (block.time_s > 1.3)))
    assert not any(each.start_s < 1.25 < each.end_s for each in run.measured)
    assert run.windows[-1]["t_s"] > 2.7
    assert run.trip is None
    assert [warning["cause"] for warning in run.of("warning")] == ["converter_warning"]


def test_a_speed_signal_gives_amplitudes_and_no_phase():
    window = guarded(turning(tach="speed")).windows[2]
    assert window["speed_rpm"] == pytest.approx(3000, rel=1e-4)
    assert window["probe1_1x_mm_pk"] == pytest.approx(0.1, rel=1e-3)
    assert "probe1_1x_lag_deg" not in window


@pytest.mark.parametrize("period_s", [0.02, 0.0201, 0.01, 0.00998])
@pytest.mark.parametrize("kept", [0.35, 0.6])
def test_pauses_in_step_with_the_shaft_invent_no_orders(period_s, kept):
    block = turning(3000, 2, radius_mm=0.3, rate_hz=9000, noise_mm=0.002)
    block.probes[:] *= 1 + 2 * (abs(block.time_s - 1.1) < 0.05)
    windows = measured(only(block, block.time_s % period_s < kept * period_s))
    assert max(window.radius_mm for window in windows) < 1.3
    assert abs(windows[-2].orders_mm[0, 1:]) == pytest.approx([0.3] + [0] * 7, abs=0.005)
