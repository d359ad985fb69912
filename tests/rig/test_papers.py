"""The fault physics against the published cases."""

import math

import numpy as np
import pytest

from whirlguard_hil.rig import Damper, Joint, RigModel, SimulatedRig, Stator, Yielding
from whirlguard_hil.rig.drive import Drive
from whirlguard_hil.rig.joint import secondary_moments
from whirlguard_hil.rig.shaft import Shaft, longest_step_s


def run(model, start_rpm, target_rpm, duration_s, piece_s, shaft=None):
    """Yield the rotation and the motion, y + jz, piece by piece."""
    step_s = longest_step_s(model)
    shaft = shaft or Shaft(model, step_s)
    drive = Drive(start_rpm, abs(target_rpm - start_rpm) / duration_s, 1.0)
    drive.target_rpm = target_rpm
    for _ in range(round(duration_s / piece_s)):
        spin = drive.turn(round(piece_s / step_s), step_s)
        y, z = shaft.move(spin)
        yield spin, y + 1j * z


def test_the_joints_four_fourier_coefficients_at_4_degrees():
    """Browne and Palazzolo's series for Msx and Msy."""
    angle = np.linspace(0, math.tau, 256, endpoint=False)
    x, y = np.fft.rfft(secondary_moments(4, np.cos(angle), np.sin(angle))) / 128
    ours = [-x[2].imag, -x[4].imag, y[0].real / 2, y[4].real]
    assert ours == pytest.approx([1.7032e-4, 8.5770e-5, 8.5258e-5, -8.5265e-5], rel=1e-3)


def largest_steps_in_4x(cubic_share):
    """The speed and size of the largest step, going up and then going down."""
    damper = Damper(shaft_mass_kg=3.0, cubic_n_per_m3=cubic_share * 4.194e11)
    model = RigModel(9000, 0.02, 0, joint=Joint(4, reach_mm=3000), damper=damper)
    shaft = Shaft(model, longest_step_s(model))
    steps = []
    for ends_rpm in ((1400, 2200), (2200, 1400)):
        speed_rpm, size_mm = [], []
        for spin, motion in run(model, *ends_rpm, 16.0, 0.25, shaft):
            speed_rpm.append(spin.speed_rad_s[0] * 60 / math.tau)
            size_mm.append(abs(2 * np.mean(motion.real * np.exp(-4j * spin.angle_rad))))
        change_mm = np.abs(np.array(size_mm[2:]) - size_mm[:-2])
        steps.append((speed_rpm[change_mm.argmax() + 1], change_mm.max()))
    return steps


def test_the_damper_jumps_later_and_further_going_up():
    (up_rpm, up_mm), (down_rpm, down_mm) = largest_steps_in_4x(1.0)
    assert up_rpm > down_rpm + 150
    assert up_mm > 2.5 * down_mm


def test_a_linear_damper_behaves_alike_up_and_down():
    (up_rpm, up_mm), (down_rpm, down_mm) = largest_steps_in_4x(0.0)
    assert abs(up_rpm - down_rpm) < 75
    assert up_mm == pytest.approx(down_mm, rel=0.35)


def sawicki_vectors(heating, clearance):
    """The rotor in its own frame, in eccentricities, every 5 radians of Ωn·t up to 220."""
    stator = Stator(clearance, 1e-2, friction=0.2, stiffness_ratio=200, heating=heating)
    model = RigModel(60 / math.tau, 0.05, 1.0, stator=stator)
    speed_rpm = 0.95 * model.critical_rpm
    pieces = run(model, speed_rpm, speed_rpm, 220, 5)
    return np.array([motion[-1] * np.exp(-1j * spin.angle_rad[-1]) for spin, motion in pieces])


def test_a_rub_without_heating_settles_where_the_forces_balance():
    vectors = sawicki_vectors(heating=0, clearance=2)
    settled = vectors[-1]
    assert abs(vectors[-10:] - settled).max() < 0.01
    contact = (1 + 0.2j) * 1e-2 * (abs(settled) - 2) ** 1.5 * settled / abs(settled)
    assert (1 - 0.95**2 + 0.095j) * settled + contact == pytest.approx(0.95**2, abs=0.002)


def test_a_rub_with_heating_spirals_outward_against_the_rotation():
    vectors = sawicki_vectors(heating=1.51, clearance=1.5)[10:]
    assert (np.diff(abs(vectors)) > 0).all()
    turned = np.unwrap(np.angle(vectors))
    assert (np.diff(turned) < 0).all()
    assert turned[0] - turned[-1] > math.pi / 2


def test_the_heat_term_with_its_printed_sign_makes_no_growing_spiral():
    vectors = sawicki_vectors(heating=-1.51, clearance=1.5)
    assert abs(vectors[-10:]).max() < 2


def test_a_stiff_stator_holds_the_orbit_near_the_clearance_through_the_critical_speed():
    stator = Stator(0.5, 30, friction=0.05, contact_damping=8)
    model = RigModel(1850, 0.03, 0.2, stator=stator)
    largest_mm = max(abs(motion).max() for _, motion in run(model, 1000, 1900, 6.0, 0.5))
    assert 0.5 < largest_mm < 0.6


@pytest.mark.parametrize(("top_rpm", "is_bent"), [(4500, False), (5400, True)])
def test_a_shaft_keeps_a_bend_only_from_beyond_its_yield_point(top_rpm, is_bent):
    rig = SimulatedRig(RigModel(6000, noise_mm=0, wander_mm=0, yielding=Yielding(0.6)))
    for speed_rpm in (top_rpm, 0):
        rig.set_speed(speed_rpm, 1500)
        block = rig.advance(5.0)
    bend_mm = np.hypot(*block.probes[:, -1])
    assert bend_mm > 0.04 if is_bent else bend_mm < 1e-4
