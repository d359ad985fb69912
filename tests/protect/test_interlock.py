import pytest

from whirlguard.protect.events import CONSEQUENCES, Alarm
from whirlguard.protect.interlock import Interlock

TABLE = {**CONSEQUENCES, "remark": "note"}


def alarm(kind, t_s=10.0, probe=None):
    return Alarm(t_s, kind, "Something was measured.", probe=probe)


def armed():
    interlock = Interlock(TABLE)
    interlock.arm()
    return interlock


def test_it_denies_until_it_is_armed():
    interlock = Interlock(TABLE)
    assert interlock.permits() is False
    assert interlock.first_cause is None
    assert interlock.state(0) == "starting"
    interlock.arm()
    assert interlock.permits() is True
    assert interlock.state(0) == "running"


@pytest.mark.parametrize("kind", TABLE)
def test_each_event_does_what_the_table_says(kind):
    interlock = armed()
    news = interlock.raise_alarm(alarm(kind))
    assert (news, interlock.permits(), interlock.state(10)) == {
        "trip": ("trip", False, "tripped"),
        "warn": ("warning", True, "warning"),
        "note": (None, True, "running"),
    }[TABLE[kind]]
    assert interlock.trips_on(alarm(kind)) == (TABLE[kind] == "trip")


def test_an_unknown_event_trips():
    interlock = armed()
    assert interlock.raise_alarm(alarm("never heard of")) == "trip"
    assert not interlock.permits()


def test_neither_arming_nor_time_lifts_a_trip():
    interlock = Interlock(TABLE)
    interlock.raise_alarm(alarm("radius"))
    interlock.arm()
    assert not interlock.permits()
    assert interlock.state(1e6) == "tripped"


def test_the_first_cause_is_kept_and_later_ones_are_told_once():
    interlock = armed()
    first = alarm("radius")
    kinds = ("radius", "overspeed", "overspeed", "speed_warning", "speed_warning")
    news = [interlock.raise_alarm(each) for each in (first, *map(alarm, kinds))]
    assert news == ["trip", None, "alarm", None, "warning", None]
    assert interlock.first_cause is first


def test_each_probe_is_told_apart():
    interlock = armed()
    news = [interlock.raise_alarm(alarm("probe", probe=number)) for number in (1, 2, 2, 1)]
    assert news == ["trip", "alarm", None, None]


def test_a_warning_lasts_a_second_and_a_half_and_is_news_again_afterwards():
    interlock = armed()
    interlock.raise_alarm(alarm("speed_warning", 10.0))
    assert (interlock.state(11.49), interlock.state(11.5)) == ("warning", "running")
    assert interlock.raise_alarm(alarm("speed_warning", 11.5)) == "warning"


def test_a_reset_waits_until_every_tripping_cause_has_gone():
    interlock = armed()
    later = alarm("probe", 11.0)
    for each in (alarm("speed_warning", 11.9), alarm("radius", 10.0), later):
        interlock.raise_alarm(each)
    assert interlock.reset(12.0) is later
    assert not interlock.permits()
    assert interlock.reset(12.5) is None
    assert interlock.permits()
    assert interlock.raise_alarm(alarm("probe", 12.5)) == "trip"


def test_a_reset_does_not_arm():
    interlock = Interlock(TABLE)
    assert interlock.reset(0) is None
    assert not interlock.permits()
