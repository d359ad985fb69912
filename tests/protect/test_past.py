from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from tests.protect.readings import reading
from whirlguard.protect.past import Past, Reading


def after(seconds):
    past = Past()
    for count in range(4 * seconds + 1):
        past.add(reading(0.1, t=count / 4))
    return past


def test_few_readings_cover_every_age_from_the_first():
    times_s = [each.time_s for each in after(600).readings]
    assert (times_s[0], times_s[-3:]) == (0, [599.5, 599.75, 600])
    assert 15 < len(times_s) < 30
    for older_s, newer_s in pairwise(times_s):
        assert newer_s - older_s <= max(0.25, 0.7 * (600 - newer_s))


def test_what_is_over_an_hour_old_goes():
    past = after(1)
    past.add(reading(0.1, t=3600.1))
    assert past.readings[0].time_s == 0.25


def test_since_gives_the_later_ones():
    assert [each.time_s for each in after(1).since(0.5)] == [0.75, 1]
    assert after(1).since(0)[0].time_s > 0
    assert after(1).since(-1) == after(1).readings
    assert Past().since(0) == []


def test_a_reading_takes_what_the_checks_need_from_a_window():
    window = SimpleNamespace(
        end_s=7.0,
        speed_rpm=2400.0,
        probe_orders_mm=np.array([[1.2, 0.1, 0.01], [1.3, 0.2j, 0.02]]),
        scatter_mm=(0.001, 0.0),
        doubt_mm=(0.0, 0.005, 0.0),
        has_phase=True,
        not_1x_rms_mm=np.array([0.03, 0.04]),
    )
    orders_mm, loose_mm = window.probe_orders_mm.tolist(), pytest.approx(0.04 * 2**0.5)
    found = Reading.of(window)
    assert found == (7.0, 2400.0, orders_mm, [0.1, 0.2j], [0.004, 1e-9], 0.005, True, loose_mm, 0)
    assert Reading.of(window, runout_mm=0.1).doubt_mm == pytest.approx(0.008)
    assert found.size_mm == 0.2


@pytest.mark.parametrize(
    ("rpm", "is_near"), [(2690, False), (2710, True), (3950, True), (3970, False), (6000, False)]
)
def test_near_mains_is_within_a_tenth_of_3000_or_3600_rpm(rpm, is_near):
    assert reading(0.1, rpm=rpm).is_near_mains == is_near


@pytest.mark.parametrize(("rpm", "is_same"), [(2392, False), (2394, True), (2408, False)])
def test_the_same_speed_is_within_three_thousandths(rpm, is_same):
    assert reading(0.1).is_at_speed_of(reading(0.1, rpm=rpm)) == is_same


def test_the_runout_is_1x_at_the_slowest_speed():
    past = Past()
    assert past.runout_mm == 0
    for count, (rpm, size_mm) in enumerate([(900, 0.05), (600, 0.04), (600, 0.03), (2000, 0.2)]):
        past.add(reading(size_mm, t=count, rpm=rpm))
    assert past.runout_mm == 0.04
    assert [reading(mm, runout_mm=0.1).is_cancelled for mm in (0.044, 0.046)] == [True, False]


def test_it_can_forget_the_latest():
    (past := after(1)).forget_since(0.25)
    assert [each.time_s for each in past.readings] == [0]
