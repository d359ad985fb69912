import cmath

import pytest

from tests.protect.readings import reading
from whirlguard.protect.response import find_deafness

ROUND = (0.1, -0.1j)
FADED, COPIES, FAINT = "has faded: it shows", "has begun to copy the", "shows only a faint copy"
HUMS, GONE = "reads mains hum in place of the shaft", "shows no once-per-turn motion at a speed"


def assert_fault(now, past, start):
    """Of the first probe, and likewise when the two change places."""
    for probe in range(len(now.vectors_mm)):
        fault = find_deafness(probe, now, past, past, 0.05)
        assert fault is None if start is None else fault.startswith(start)
        now, *past = (
            each._replace(vectors_mm=each.vectors_mm[::-1], floors_mm=each.floors_mm[::-1])
            for each in (now, *past)
        )


def turned(size_mm, angle_rad):
    return cmath.rect(size_mm, angle_rad)


@pytest.mark.parametrize(
    ("vectors_mm", "keys", "fault"),
    [
        (ROUND, {}, None),
        ((0.052, -0.1j), {}, None),
        ((0.048, -0.1j), {}, f"{FADED} 48% of the motion that the other probe implies"),
        ((turned(0.048, 0.5), -0.1j), {}, FADED),
        ((0.01, -0.01j), {}, None),  # both shrink
        ((0.04, -0.11j), {}, FADED),
        ((0.02, -0.07j), {}, None),  # the partner moves over half as far
        ((0.02, -0.08j), {}, FADED),
        ((0.048, -0.1j), {"rpm": 2406}, FADED),
        ((0.048, -0.1j), {"rpm": 2408}, None),
        ((0.04, -0.1j), {"floors_mm": [0.001, 0.025]}, None),
        ((0.04, -0.1j), {"floors_mm": [0.001, 0.023]}, FADED),
        ((0.04, -0.1j), {"doubt": 0.06}, None),
        ((-0.1j, -0.1j), {}, COPIES),
        ((0.1j, -0.1j), {}, COPIES),
        ((0.1j, -0.1j), {"rpm": 2600}, None),
        ((0.02 - 0.1j, -0.1j), {}, None),
        ((0.3, -0.1j), {}, None),  # a rub in one plane
    ],
)
def test_a_probe_against_its_partner(vectors_mm, keys, fault):
    assert_fault(reading(*vectors_mm, **keys), [reading(*ROUND, t=99)], fault)


@pytest.mark.parametrize(
    ("course_mm", "fault"),
    [
        ([0.06, 0.02, 0.02], FADED),
        ([0.06, 0.027, 0.02], FADED),
        ([0.06, 0.031, 0.02], None),  # still on its way
        ([0.06 + 0.018j, 0.02, 0.02], FADED),
        ([0.035 + 0.019j, 0.02, 0.02], None),  # a resonance in one plane
        ([0.035 + 0.019j, 0.003, 0.003], FADED),
        ([0.1j, 0.1j, 0.1j], COPIES),
    ],
)
def test_as_the_speed_changes_it_must_sink_straight_and_stay_down(course_mm, fault):
    *past, now = (
        reading(own_mm, -0.1j, t=count / 4, rpm=2000 + 50 * count)
        for count, own_mm in enumerate([0.1, *course_mm])
    )
    assert_fault(now, past, fault)


def test_a_partner_that_has_been_far_away_and_come_back_accuses_only_at_the_same_speed():
    course = [(0.1, -0.1j, 2000), (0.03, -0.3j, 2100), (0.03, -0.1j, 2200)]
    past = [reading(a, b, t=count, rpm=rpm) for count, (a, b, rpm) in enumerate(course)]
    assert_fault(reading(0.03, -0.1j, t=3, rpm=2300), past, None)
    assert_fault(
        reading(0.019, -0.1j, t=3, rpm=2300), [*past, reading(0.019, -0.1j, t=2.2, rpm=2250)], FADED
    )
    assert_fault(reading(0.02, -0.1j, t=3, rpm=2000), past, FADED)


@pytest.mark.parametrize(("floor", "fault"), [(0.0041, HUMS), (0.0039, None)])
def test_on_a_ramp_near_mains_speed_hum_is_told_by_its_noise(floor, fault):
    now = reading(-0.1, -0.1j, rpm=2900, floors_mm=[floor, 0.001])
    assert_fault(now, [reading(*ROUND, t=99, rpm=2850)], fault)


def test_an_orbit_that_was_always_a_line_may_change_its_tilt():
    assert_fault(reading(0.2, 0.1), [reading(0.1, 0.1, t=99)], None)


@pytest.mark.parametrize(
    ("own_mm", "age_s", "fault"),
    [
        (0.165, 0.9, HUMS),
        (0.155, 0.9, None),
        (0.19, 1.1, None),  # hum beside the shaft's signal
        (0.21, 1.1, None),
        (turned(0.045, 0.5), 1.1, None),
        (turned(0.045, 0.2), 1.1, FADED),
    ],
)
def test_near_mains_speed_hum_may_beat_slowly_but_not_take_over(own_mm, age_s, fault):
    past = [reading(*ROUND, t=99 - age_s, rpm=2900), reading(own_mm, -0.1j, t=99, rpm=1000)]
    assert_fault(reading(own_mm, -0.1j, rpm=2900), past, fault)


def test_a_probe_that_is_as_it_first_was_is_sound():
    past = [reading(*ROUND, t=90), reading(0.3, -0.1j, t=99)]
    assert_fault(reading(0.075, -0.1j), past, None)
    assert_fault(reading(0.065, -0.1j), past, FADED)
    assert_fault(reading(*ROUND), [past[0]._replace(speed_rpm=900), past[1]], FADED)


@pytest.mark.parametrize(
    ("share", "was_share", "was_rpm", "fault"),
    [
        (0.05, 0.05, 2400, FAINT),
        (0.07, 0.07, 2400, None),
        (0.05j, 0.05j, 2400, None),  # a flat orbit
        (0.5, 0.5, 1900, FAINT),
        (0.5, 0.5, 3100, FAINT),
        (0.5, 0.5, 2000, None),
        (0.5, 0.54, 1900, None),
        (0.5, 0.525, 1900, FAINT),
        (0.7, 0.7, 1900, None),
    ],
)
def test_a_probe_that_never_showed_more_than_a_copy(share, was_share, was_rpm, fault):
    past = [reading(0.1j * was_share, 0.1j, t=99, rpm=was_rpm)]
    assert_fault(reading(0.1j * share, 0.1j), past, fault)


@pytest.mark.parametrize(("floor", "fault"), [(0.019, FAINT), (0.021, None)])
def test_a_partner_lost_in_noise_accuses_nobody(floor, fault):
    assert_fault(reading(0, 0.1, floor=floor), [], fault)


@pytest.mark.parametrize("other", [(), (0.05j,)])
@pytest.mark.parametrize(
    ("was_mm", "keys", "fault"),
    [
        (turned(0.1, 1.7), {}, HUMS),
        (turned(0.1, -1.7), {}, None),
        (turned(0.1, 1.7), {"rpm": 3440}, None),
        (turned(0.1, 1.5), {}, None),
        (turned(0.11, 1.7), {}, None),
        (turned(0.1, 1.7), {"rpm": 2600}, None),
        (turned(0.1, 1.7), {"rpm": 6000}, None),
        (turned(0.1, 1.7), {"t": 110}, None),
        (turned(0.1, 1.7), {"floor": 0.041}, None),
    ],
)
def test_a_vector_that_turns_and_keeps_its_size_near_mains_speed(other, was_mm, keys, fault):
    now = reading(0.1, *other, **{"rpm": 3560} | keys)
    assert_fault(now, [reading(was_mm, *other, t=99, rpm=3550, doubt=1)], fault)


def test_vectors_that_turn_together_or_have_no_phase_are_no_hum():
    assert_fault(reading(-0.1, 0.1j, rpm=3000), [reading(*ROUND, t=99, rpm=3000)], None)
    assert_fault(reading(-0.1, rpm=3000, has_phase=False), [reading(0.1, t=99, rpm=3000)], None)


@pytest.mark.parametrize(
    ("vectors_mm", "keys", "fault"),
    [
        ((0.003, 0.003j), {}, GONE),
        ((0.005, 0.005j), {}, None),
        ((0.005, 0.005j), {"floor": 0.029}, GONE),
        ((0.005, 0.005j), {"floor": 0.031}, None),
        ((0.003, 0.003j), {"rpm": 2450}, None),
        ((0.029,), {}, f"{FADED} 29% of the motion that it did"),
        ((0.031,), {}, None),
        ((turned(0.029, 0.4),), {}, None),  # a jump
    ],
)
def test_a_probe_against_itself(vectors_mm, keys, fault):
    was = reading(*(0.1, 0.1j)[: len(vectors_mm)], t=99)
    assert_fault(reading(*vectors_mm, **keys), [was], fault)


@pytest.mark.parametrize(("rpm", "fault"), [(2650, GONE), (2700, None)])
def test_unbalance_needs_a_change_of_speed_to_cancel_the_runout(rpm, fault):
    past = [reading(0.1, t=99), reading(0.003, t=99.5, rpm=rpm)]
    assert_fault(reading(0.003, rpm=rpm), past, fault)


def test_a_lone_probe_may_drift_down_slowly_shrink_back_or_beat_with_hum():
    now = reading(0.02)
    assert_fault(now, [reading(0.1, t=88), reading(0.03, t=99)], None)
    assert_fault(now, [reading(0.1, t=90), reading(0.03, t=99)], FADED)
    assert_fault(now, [reading(0.02, t=95), reading(0.1, t=99)], None)
    assert_fault(reading(0.02, rpm=3000), [reading(0.09, t=99, rpm=3000)], None)
    assert_fault(reading(0.02, rpm=3000), [reading(0.11, t=99, rpm=3000)], FADED)


@pytest.mark.parametrize("other", [(), (1j,)])
@pytest.mark.parametrize(
    ("course_mm", "step_rpm", "fault"),
    [
        ([0.1, 0.07, 0.04, 0.01, 0.01], 100, f"{FADED} 10%"),
        ([0.1, 0.07, 0.04, 0.01, 0.01], -100, FADED),
        ([0.1, 0.07, 0.04, 0.01, 0.01], -200, None),  # unbalance falls away like that
        ([0.1, 0.07, 0.04, 0.0125, 0.01], 100, None),  # still on its way through nothing
        ([0.1, 0.07, 0.04, 0.021, 0.021], 100, None),
        ([0.1, turned(0.07, 0.4), 0.04, 0.01, 0.01], 100, None),  # round a resonance
    ],
)
def test_on_a_ramp_1x_may_pass_through_nothing_but_not_stall_there(
    other, course_mm, step_rpm, fault
):
    *past, now = (
        reading(mm, *(mm * each for each in other), t=count, rpm=2400 + step_rpm * count)
        for count, mm in enumerate(course_mm)
    )
    assert_fault(now, past, fault)


@pytest.mark.parametrize(("runout_mm", "fault"), [(0.16, FADED), (0.17, None)])
def test_where_both_probes_are_far_under_the_runout_one_may_reach_nothing_first(runout_mm, fault):
    past = [reading(*ROUND, t=98, rpm=2000), reading(0.03, -0.1j, t=99, rpm=2300)]
    assert_fault(reading(0.03, -0.1j, runout_mm=runout_mm), past, fault)


@pytest.mark.parametrize(("second_mm", "fault"), [(0.003, None), (0.005, GONE), (0.0, GONE)])
def test_a_probe_that_still_shows_a_larger_2x_is_alive(second_mm, fault):
    past = [reading(0.002, 0.002j, t=99, floor=0.0002, more=[{2: 0.003}] * 2)]
    assert_fault(reading(0, 0, floor=0.0002, more=[{2: second_mm}] * 2), past, fault)
