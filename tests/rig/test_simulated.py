import cmath
import math
from dataclasses import replace

import numpy as np
import pytest

from whirlguard_hil.rig import RigModel, SideMode, SimulatedRig, awkward_rig, plain_rig

QUIET = RigModel(6000, 0.02, 0.3j, noise_mm=0, wander_mm=0)


def edges_s(block):
    level = block.tach_level
    before = np.flatnonzero((level[:-1] < 2.5) & (level[1:] >= 2.5))
    share = (2.5 - level[before]) / (level[before + 1] - level[before])
    return block.time_s[before] + share * (block.time_s[1] - block.time_s[0])


def vectors(model, speed_rpm, order=1, rate_hz=5000):
    """Of y and z against the tach, over a whole number of turns at a steady speed."""
    block = SimulatedRig(model, rate_hz, start_rpm=speed_rpm).advance(1.0)
    angle = math.tau * speed_rpm / 60 * (block.time_s - edges_s(block)[0])
    return 2 * np.mean(block.probes * np.exp(-1j * order * angle), axis=1)


def gain(share, damping_ratio=0.02):
    return 1 / complex(1 - share**2, 2 * damping_ratio * share)


@pytest.mark.parametrize("rate_hz", [2000, 5000, 25000])
@pytest.mark.parametrize("share", [0.3, 0.9, 1.0, 1.4])
def test_steady_response_is_the_textbook_one(rate_hz, share):
    model = replace(QUIET, runout_mm=0.05, bow_mm=-0.02j)
    expected = 0.05 + (0.3j * share**2 - 0.02j) * gain(share)
    y, z = vectors(model, 6000 * share, rate_hz=rate_hz)
    assert (y, z) == pytest.approx((expected, -1j * expected), rel=1e-3)


def test_the_other_rotation_mirrors_z():
    y, z = vectors(replace(QUIET, rotation="z_to_y"), 4800)
    assert z == pytest.approx(1j * y, rel=1e-3)


def test_each_plane_has_its_own_critical_speed():
    y, z = vectors(replace(QUIET, split=0.1, soft_plane_deg=90), 5400)
    assert abs(z) == pytest.approx(abs(0.3 * 0.9**2 * gain(0.9)), rel=1e-3)
    assert abs(y) == pytest.approx(abs(0.3 * (0.9 / 1.1) ** 2 * gain(0.9 / 1.1)), rel=1e-3)


def test_side_modes_add_their_own_response():
    model = replace(
        QUIET, second_mode=SideMode(3, 0.02, 0.2), housing=SideMode(0.4, 0.02, 0.004, 0.0)
    )
    y, z = vectors(model, 2400) - vectors(QUIET, 2400)
    second = 0.2 * (0.4 / 3) ** 2 * gain(0.4 / 3)
    assert (y, z) == pytest.approx((second + 0.004 * gain(1), -1j * second), rel=1e-2)


def test_2x_forcing_resonates_at_half_the_critical_speed_and_ovality_does_not():
    y, z = vectors(replace(QUIET, forcing_2x_mm=0.01, ovality_mm=0.005), 3000, order=2)
    forced = 0.01 * 0.25 * gain(1)
    assert (y, z) == pytest.approx((forced + 0.005, -1j * forced - 0.005), rel=1e-2)


def test_probe_delay_is_a_lag():
    late = vectors(replace(QUIET, probe_delay_s=2e-4), 4800)[0] / vectors(QUIET, 4800)[0]
    assert cmath.phase(late) == pytest.approx(-2e-4 * math.tau * 80, rel=1e-2)


def test_noise_and_hum_have_their_size_at_rest():
    block = SimulatedRig(replace(QUIET, noise_mm=0.004, hum_mm=0.006)).advance(2.0)
    hum = 2 * np.mean(block.probes * np.exp(-1j * math.tau * 50 * block.time_s), axis=1)
    assert abs(hum) == pytest.approx([0.006] * 2, rel=0.05)
    assert block.probes.std() == pytest.approx(math.hypot(0.004, 0.006 / 2**0.5), rel=0.05)
    assert not block.tach_level.any()


def test_a_fast_pass_peaks_late_and_low_as_only_the_equations_of_motion_can():
    rig = SimulatedRig(replace(QUIET, damping_ratio=0.01), start_rpm=3000)
    rig.set_speed(9000, 3000)
    block = rig.advance(2.0)
    radius_mm = np.hypot(*block.probes)
    assert 3000 + 3000 * block.time_s[radius_mm.argmax()] > 6120
    assert radius_mm.max() < 0.8 * 0.3 / 0.02


def test_the_drive_ramps_coasts_without_the_permit_and_returns_with_it():
    rig = SimulatedRig(QUIET)
    rig.set_speed(3000, 1000)
    edges = edges_s(rig.advance(2.0)) + 1 / 5000  # the first sample comes one step into the ramp
    assert 60 / (edges[-1] - edges[-2]) == pytest.approx(500 * (edges[-1] + edges[-2]), rel=1e-4)
    rig.advance(2.0)
    assert rig.speed_rpm == 3000
    rig.set_permit(False)
    rig.advance(1.0)
    assert rig.speed_rpm == pytest.approx(2500)
    rig.advance(6.0)
    assert rig.speed_rpm == 0
    rig.set_permit(True)
    rig.advance(1.0)
    assert rig.speed_rpm == pytest.approx(1000)


@pytest.mark.parametrize("target_rpm", [-1, math.nan, math.inf])
def test_an_impossible_set_point_is_refused(target_rpm):
    with pytest.raises(ValueError, match="cannot ramp"):
        SimulatedRig(QUIET).set_speed(target_rpm)


def test_the_size_of_the_steps_changes_nothing():
    whole, cut = (SimulatedRig(awkward_rig(3), seed=3, start_rpm=1000) for _ in range(2))
    for rig in (whole, cut):
        rig.set_speed(2000, 1500)
    pieces = [cut.advance(step_s) for step_s in [0.00005, 0.00315, 0.0968] * 10]
    block = whole.advance(1.0)
    assert np.array_equal(np.concatenate([each.time_s for each in pieces]), block.time_s)
    assert np.allclose(np.hstack([each.probes for each in pieces]), block.probes, atol=1e-6)


def test_wear_lowers_the_resonance_while_the_shaft_turns():
    rig = SimulatedRig(replace(QUIET, wear_per_hour=0.05 * 3600 / 20), start_rpm=4800)
    radius_mm = np.hypot(*rig.advance(20.0).probes[:, -1])
    assert rig.critical_rpm == pytest.approx(5700, rel=0.005)
    share = 4800 / rig.critical_rpm
    assert radius_mm == pytest.approx(abs(0.3 * share**2 * gain(share)), rel=0.02)


def test_drawn_rigs_keep_to_their_ranges():
    for seed in range(50):
        model = awkward_rig(seed)
        assert model.critical_rpm == plain_rig(seed).critical_rpm
        assert 3000 <= model.critical_rpm <= 9000
        assert model.critical_rpm <= model.second_critical_rpm <= 1.15 * model.critical_rpm
        assert 0.3 <= model.housing.ratio <= 0.5
    assert awkward_rig(1, critical_rpm=1234).critical_rpm == 1234
