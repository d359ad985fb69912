import pytest

from whirlguard.config.hardware import Relay
from whirlguard_hil.bench.relay import Movement, WatchdogRelay
from whirlguard_hil.bench.transcript import Transcript

HEARTBEAT, ENABLE = 23, 24


def running(until_s=1.0, **settings):
    relay = WatchdogRelay(Relay(**settings))
    relay.set_pin(ENABLE, not settings.get("active_low"), 0.0)
    for beat in range(round(until_s * 100) + 1):
        relay.set_pin(HEARTBEAT, beat % 2 == bool(settings.get("active_low")), beat / 100)
    return relay


def moves(relay):
    return [(round(move.t_s, 6), move.closed) for move in relay.movements_until(10.0)]


@pytest.mark.parametrize("active_low", [False, True])
def test_pins_that_keep_their_level_open_the_relay_by_its_watchdog(active_low):
    assert moves(running(active_low=active_low)) == [(0.01, True), (1.16, False)]


@pytest.mark.parametrize("level", [False, None])
def test_the_enable_opens_it_after_only_the_contacts_delay(level):
    relay = running()
    relay.set_pin(ENABLE, level, 1.001)
    assert moves(relay) == [(0.01, True), (1.011, False)]


def test_a_steady_level_holds_a_relay_without_a_watchdog_for_ever():
    assert moves(running(mode="steady")) == [(0.01, True)]


def test_the_relay_has_no_latch_of_its_own():
    relay = running()
    relay.set_pin(HEARTBEAT, False, 2.0)
    assert [closed for _, closed in moves(relay)] == [True, False, True, False]


def test_a_welded_contact_opens_only_when_it_is_freed():
    relay = running()
    relay.set_welded(True, 1.0)
    relay.set_welded(False, 3.0)
    assert moves(relay) == [(0.01, True), (3.0, False)]


@pytest.mark.parametrize(("trip_s", "types"), [(1.999, ["trip", "relay"]), (2.003, [])])
def test_the_end_of_a_recording_is_not_a_trip(trip_s, types):
    transcript = Transcript(epoch_s=1000.0, start_s=50.0, duration_s=2.0)
    transcript.add_record({"type": "trip", "t_s": 1000 + trip_s, "cause": "tach"})
    transcript.add_movement(Movement(1002.015, False, 1002.005))
    transcript.add_record({"type": "summary", "t_s": 1002.005, "tripped": 1, "cause": "tach"})

    records, summary = transcript.finish()
    assert [each["type"] for each in records] == types
    assert (summary["t_s"], summary["tripped"]) == (52.0, bool(types))
    assert ("cause" in summary) == bool(types)
