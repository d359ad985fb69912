"""Measured signals. The expected values are worked out here by other means than the product's."""

import numpy as np
import pytest

from tests.support.rigs import SHARED_DATA
from tests.support.signals import guarded
from whirlguard.samples import Block

pytestmark = pytest.mark.shared_data

MIL = [
    {"column": "x_mil", "mm_per_unit": 0.0254},
    {"column": "y_mil", "mm_per_unit": 0.0254, "angle_deg": 90},
]


def columns(name):
    return np.loadtxt(SHARED_DATA / "signals" / name, delimiter=",", skiprows=1).T


def largest_radius_mm(x_mil, y_mil):
    return 0.0254 * np.hypot(x_mil - x_mil.mean(), y_mil - y_mil.mean()).max()


@pytest.mark.parametrize("rate_hz", [500, 1000, 2560])
def test_a_ringing_keyphasor_gives_its_eight_pulses(rate_hz):
    sample, x_mil, y_mil, key = columns("xy_key_8revs.csv")
    run = guarded(Block(sample / rate_hz, np.array([x_mil, y_mil]), tach_level=key), probes=MIL)
    assert run.trip is None
    assert run.summary["turns"] == 7  # between eight pulses
    assert run.summary["stray_pulses"] == run.summary["missing_pulses"] == 0
    window = run.windows[0]
    assert window["speed_rpm"] == pytest.approx(60 * rate_hz / 31.8, rel=0.01)
    assert window["radius_mm"] == pytest.approx(largest_radius_mm(x_mil, y_mil), rel=0.05)


def test_a_flat_orbit_with_no_tach_gives_its_radius_and_a_tach_trip():
    time_s, x_mil, y_mil = columns("xy_2560hz.csv")
    run = guarded(Block(time_s, np.array([x_mil, y_mil]), tach_edges_s=np.empty(0)), probes=MIL)
    assert run.trip["cause"] == "tach"
    assert run.trip["speed_rpm"] == pytest.approx(1875, rel=0.02)
    assert not run.of("alarm")
    radius_mm = max(window["radius_mm"] for window in run.windows)
    assert radius_mm == pytest.approx(largest_radius_mm(x_mil, y_mil), rel=0.02)
    assert not any("speed_rpm" in window for window in run.windows)


def test_a_flat_orbit_is_healthy_with_a_probe_for_its_tach():
    time_s, x_mil, y_mil = columns("xy_2560hz.csv")
    run = guarded(Block(time_s, np.array([x_mil, y_mil]), tach_level=y_mil), probes=MIL)
    assert run.trip is None
    for window in run.windows:
        assert window["speed_rpm"] == pytest.approx(1875, rel=0.02)
        assert window["minor_mm"] < 0.2 * window["major_mm"]


def test_real_jitter_in_speed_is_no_fault():
    _, speed_rpm = columns("speed_vs_time.csv")
    edges_s = np.cumsum(60 / speed_rpm)
    time_s = np.arange(0, edges_s[-1] + 0.001, 0.001)
    angle_rad = 2 * np.pi * np.interp(time_s, np.r_[0, edges_s], range(len(edges_s) + 1))
    probes = 0.1 * np.array([np.cos(angle_rad), np.sin(angle_rad)])
    run = guarded(Block(time_s, probes, tach_edges_s=edges_s))
    assert run.trip is None
    assert run.summary["turns"] == len(edges_s) - 1
    for window in run.windows:
        middle_s = window["t_s"] - window["length_s"] / 2
        expected_rpm = np.interp(middle_s, edges_s, speed_rpm)
        assert window["speed_rpm"] == pytest.approx(expected_rpm, rel=0.01)


@pytest.mark.parametrize(("probe", "is_clipped"), [(1, False), (2, True), (3, True), (4, False)])
def test_flat_tops_that_carry_noise_are_clipping(probe, is_clipped):
    signal = np.tile(columns("clipped_probes.csv")[probe - 1], 10)
    time_s = np.arange(len(signal)) / 1000
    block = Block(time_s, signal[None], tach_edges_s=time_s[5::30])
    trip = guarded(block, probes=[{"column": "probe"}]).trip
    assert ("clipped" in trip["message"]) if is_clipped else (trip is None)
