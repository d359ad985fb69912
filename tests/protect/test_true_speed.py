import cmath
from types import SimpleNamespace

import numpy as np
import pytest

from tests.protect.readings import reading
from whirlguard.measure.window import Residual, Tone
from whirlguard.protect.true_speed import TrueSpeed

SOUND = [reading(0.1, 0.1j, t=99, loose=0.003)]


def window(end_s=100.0, order=0.0, size_mm=0.0, roundness=1.0, probes=2, **keys):
    """At 40 Hz, with a sine in its residual."""
    wave_mm = size_mm * np.exp(2j * np.pi * 40 * order * np.arange(256) / 1024)
    noise_mm = np.random.default_rng(0).normal(0, 1e-4, (2, 256))
    residual = Residual(
        0, 1024, np.add(noise_mm, [wave_mm.real, roundness * wave_mm.imag])[:probes]
    )
    usual = {"has_phase": True, "tones": (), "major_mm": 0.1, "minor_mm": 0.1, "whirl": "forward"}
    return SimpleNamespace(start_s=end_s - 0.25, end_s=end_s, residual=residual, **usual | keys)


def verdict(left_mm, order, size_mm, past, **keys):
    is_whole = order == round(order)
    probes = keys.get("probes", 2)
    more = [{order: size_mm}] * probes if is_whole else ()
    now = reading(*(left_mm, 1j * left_mm)[:probes], more=more, loose=size_mm)
    rpm, is_wrong = TrueSpeed().measure(
        window(100, order, size_mm * (not is_whole), **keys), now, past
    )
    if is_wrong:
        assert rpm == pytest.approx(2400 * order, rel=0.01)
    return is_wrong


@pytest.mark.parametrize(
    ("left_mm", "order", "size_mm", "is_wrong"),
    [
        (0.002, 2, 0.1, True),
        (0.002, 8, 0.1, True),
        (0.002, 0.5, 0.1, True),
        (0.033, 0.4, 0.1, True),
        (0.037, 0.4, 0.12, False),
        (0.03, 0.4, 0.08, True),
        (0.1, 0.5, 0.5, False),  # a whirl beside a sound 1X
        (0.002, 0.5, 0.05, False),  # a belt's order, as 1X passes through nothing
        (0.002, 0.5, 0.06, True),
        (0.06, 0.8, 0.06, True),
        (0.06, 1.3, 0.06, True),
        (0.06, 1.4, 0.06, False),
        (0.064, 0.8, 0.06, False),
    ],
)
def test_1x_has_gone_and_turned_up_elsewhere(left_mm, order, size_mm, is_wrong):
    assert verdict(left_mm, order, size_mm, SOUND) == is_wrong


def test_it_must_be_recent_and_for_a_whole_order_sudden():
    later = [reading(0.02, 0.02j, t=99.2 + count / 4, loose=0.1) for count in range(3)]
    assert verdict(0.02, 2, 0.1, SOUND + later[:2])
    assert not verdict(0.02, 2, 0.1, SOUND + later)
    assert verdict(0.02, 0.6, 0.1, SOUND + later)
    assert not verdict(0.02, 0.6, 0.1, [SOUND[0]._replace(time_s=91), *later])


@pytest.mark.parametrize(
    ("left_mm", "order", "is_wrong"),
    [
        (0.006, 2, True),
        (0.008, 2, False),
        (0.002, 4, False),
        (0.0015, 4, True),
        (0.019, 0.5, True),
        (0.019, 1 / 3, True),
        (0.021, 0.5, False),
        (0.019, 0.43, False),
        (0.003, 0.43, True),
    ],
)
def test_from_the_start_1x_must_be_all_but_absent(left_mm, order, is_wrong):
    assert verdict(left_mm, order, 0.1, []) == is_wrong


def test_hum_and_a_neighbour_are_not_the_shaft():
    assert not verdict(0.002, 0.7, 0.1, SOUND, roundness=0.3)
    assert verdict(0.002, 0.7, 0.1, SOUND, roundness=0.5)
    assert not verdict(0.002, 1.25, 0.1, [reading(0.1, t=99)], probes=1)
    assert verdict(0.002, 1.4, 0.1, [reading(0.1, t=99)], probes=1)


@pytest.mark.parametrize(
    ("z_mm", "since_s", "rpm"), [(0.1j, 95, 1800), (0.06j, 95, None), (0.1j, 91, None)]
)
def test_a_new_round_tone_may_be_the_shaft(z_mm, since_s, rpm):
    tones = (Tone(30.0, (0.1, z_mm), since_s),)
    now = reading(0, 0, loose=0.1)
    assert TrueSpeed().measure(window(tones=tones), now, SOUND) == (rpm, rpm is not None)


def first_wrong_s(slip_hz, *, rpm=2400, ramp=0, step_s=0.25, **keys):
    speed = TrueSpeed()
    for count in range(40):
        t = count * step_s
        vector = cmath.rect(0.1, 2 * np.pi * slip_hz * t)
        now = reading(vector, 1j * vector, t=50 + t, rpm=rpm + ramp * t)
        found_rpm, is_wrong = speed.measure(window(50 + t, **keys), now, [])
        if is_wrong:
            assert found_rpm == pytest.approx(now.speed_rpm + 60 * slip_hz)
            return t
    return None


@pytest.mark.parametrize(
    ("slip_hz", "keys", "time_s"),
    [
        (0, {}, None),
        (0.14, {}, None),
        (0.16, {}, 4.75),
        (-1.5, {}, 2.25),
        (0.3, {"ramp": 20}, 6.75),
        (0.3, {"step_s": 0.5}, None),
        (0.7, {"has_phase": False}, None),
        (0.9, {"has_phase": False}, 2.25),
        (1, {"minor_mm": 0.05}, None),
        (1, {"minor_mm": 0.07}, 2.25),
        (1, {"minor_mm": 0.07, "rpm": 2940}, None),
        (1, {"minor_mm": 0.09, "rpm": 2940}, 2.25),
    ],
)
def test_a_1x_that_keeps_turning_is_a_slip(slip_hz, keys, time_s):
    assert first_wrong_s(slip_hz, **keys) == time_s


@pytest.mark.parametrize(
    ("was_rpm", "was_mm", "is_wrong"),
    [(1200, 0.1, True), (1130, 0.1, False), (1200, 0.06, False), (1200, 0.14, False)],
)
def test_a_tach_that_leaps_ahead_of_the_motion_even_onto_a_strong_2x(was_rpm, was_mm, is_wrong):
    past = [reading(was_mm, 1j * was_mm, t=99, rpm=was_rpm, loose=0.1)]
    assert verdict(0.1, 0.5, 0.1, past) == is_wrong


@pytest.mark.parametrize(("was_rpm", "is_wrong"), [(1700, True), (1730, False)])
def test_a_2x_that_dwarfs_1x_at_every_speed_is_a_halved_tach(was_rpm, is_wrong):
    assert (
        verdict(0.015, 2, 0.1, [reading(0.015, 0.015j, t=99, rpm=was_rpm, loose=0.1)]) == is_wrong
    )


@pytest.mark.parametrize(
    ("rpm", "minor_mm", "is_wrong"),
    [(3000, 0.001, True), (3000, 0.005, False), (3020, 0.001, False)],
)
def test_a_tach_that_has_always_read_the_same_hum_as_the_probes(rpm, minor_mm, is_wrong):
    now = reading(0.03, 0.03, rpm=rpm, loose=0.02)
    assert TrueSpeed().measure(window(100, 0.9, 0.02, minor_mm=minor_mm), now, [])[1] == is_wrong


@pytest.mark.parametrize(("was_rpm", "is_wrong"), [(4800, True), (4500, False)])
def test_a_tach_that_drops_to_half_even_onto_a_belts_order(was_rpm, is_wrong):
    assert verdict(0.12, 2, 0.1, [reading(0.1, 0.1j, t=99, rpm=was_rpm, loose=0.1)]) == is_wrong


def test_a_2x_that_is_left_as_unbalance_cancels_the_runout_is_not_the_shaft():
    assert not verdict(0.02, 2, 0.1, [SOUND[0]._replace(runout_mm=0.3)])
