"""Store and forward, and the faults that other publishers have had, against Mosquitto."""

import math
import signal
import subprocess
import sys

import numpy as np
import pytest

from tests.support.mqtt import strict_json, trip, wait_for, window
from tests.support.rigs import make_rig, write_rig
from whirlguard.guard import Guard
from whirlguard.samples import Block
from whirlguard.telemetry import connection, outbox
from whirlguard.telemetry import publisher as publisher_module
from whirlguard.telemetry.plain import PlainSession

pytestmark = pytest.mark.mosquitto


def times(records):
    return list(dict.fromkeys(each["t_s"] for each in records if "t_s" in each))


def test_an_outage_with_a_restart_in_it_arrives_in_order_as_history(mosquitto, tmp_path):
    listener = mosquitto.listen("whirlguard/#", session="historian")
    first = mosquitto.publisher(store_dir=tmp_path)
    mosquitto.broker.stop()
    wait_for(lambda: first.problem)
    stored = [window(index, time_unix_s=1000.0 + index) for index in range(200)]
    stored[50] = trip(50) | {"time_unix_s": 1050.0}
    for record in stored[:100]:
        first.send(record)
    first.close()
    second = mosquitto.publisher(store_dir=tmp_path, wait=False)
    wait_for(lambda: second.problem)
    for record in stored[100:]:
        second.send(record)

    mosquitto.broker.start()
    wait_for(lambda: second.connected)
    second.send(window(500))
    wait_for(lambda: len(times(listener.records("history"))) == 200)
    wait_for(lambda: listener.on("window") and listener.records("state")[-1]["t_s"] == 500)

    history = list({each["t_s"]: each for each in listener.records("history")}.values())
    for received, record in zip(history, stored, strict=True):
        assert received.items() >= (record | {"historical": 1}).items()
    assert times(listener.records("window")) == [500]
    assert not listener.on("event")
    assert set(times(listener.records("state"))) <= {199, 500}


def test_a_frozen_broker_costs_bounded_memory_and_ends_with_the_newest_state(
    mosquitto, monkeypatch
):
    monkeypatch.setattr(outbox, "MEMORY_RECORDS", 200)
    listener = mosquitto.listen()
    publisher = mosquitto.publisher()
    mosquitto.broker.freeze()
    for index in range(14_400):  # an hour
        publisher.send(window(index / 4))
        publisher.send({"type": "picture", "t_s": index / 4})
    publisher.send(trip(3600))
    assert publisher._backlog() <= 200

    mosquitto.broker.thaw()
    wait_for(lambda: listener.on("event") + listener.on("history") and listener.on("notice"))
    wait_for(lambda: listener.records("state")[-1]["tripped"])
    [loss] = listener.records("notice")
    assert (loss["records"], loss["events"]) == (14_401 - 200, 0)
    late = mosquitto.listen()
    assert wait_for(lambda: late.records("state"))[0]["t_s"] == 3600


def test_a_silent_broker_is_given_up_and_what_it_left_unanswered_is_kept(
    mosquitto, monkeypatch, tmp_path
):
    monkeypatch.setattr(publisher_module, "BRIEF_PATIENCE_S", 0.0)
    listener = mosquitto.listen()
    publisher = mosquitto.publisher(store_dir=tmp_path)
    mosquitto.broker.freeze()
    with monkeypatch.context() as patch:
        patch.setattr(connection, "ANSWER_TIMEOUT_S", 0.1)
        for index in range(40):
            publisher.send(window(index))
        assert "does not answer" in wait_for(lambda: publisher.problem)
        publisher.close()
    mosquitto.broker.thaw()
    mosquitto.publisher(store_dir=tmp_path)
    wait_for(lambda: times(listener.records("history")) == list(range(40)))


def test_a_fault_in_our_own_code_does_not_end_the_link(mosquitto, monkeypatch, caplog):
    faults = iter([True])
    original = PlainSession.on_accepted

    def fail_once(self, link):
        if next(faults, False):
            raise KeyError("once")
        original(self, link)

    monkeypatch.setattr(PlainSession, "on_accepted", fail_once)
    listener = mosquitto.listen()
    mosquitto.publisher().send(window(1))
    wait_for(lambda: listener.on("window"))
    assert "KeyError" in caplog.text


def test_a_killed_publisher_leaves_its_wills(mosquitto, tmp_path):
    listener = mosquitto.listen()
    rig = write_rig(tmp_path, mqtt={"port": mosquitto.broker.port, "sparkplug_group": "plant"})
    script = (
        "import sys; from whirlguard.config import load_rig; from whirlguard.telemetry import *;"
        "Publisher(load_rig(sys.argv[1])); sys.stdin.read()"
    )
    with subprocess.Popen([sys.executable, "-c", script, rig], stdin=subprocess.PIPE) as process:
        wait_for(lambda: listener.on("status") and listener.on("NBIRTH/bench-1"), 90)
        process.send_signal(signal.SIGKILL)
    wait_for(lambda: listener.statuses() == ["online", "offline"] and listener.on("NDEATH/bench-1"))
    assert wait_for(mosquitto.listen().statuses) == ["offline"]


def test_missing_readings_leave_strict_json_whose_numbers_tell_the_state(mosquitto):
    """A standstill, a fit with no answer, and then a dead probe."""
    listener = mosquitto.listen()
    publisher = mosquitto.publisher()
    time_s = np.arange(15_000) / 5000
    probes = np.random.default_rng(0).normal(0, 0.002, (2, time_s.size))
    probes[0, 7500:] = math.nan
    guard = Guard(make_rig(), pictures=True)
    for record in guard.feed(Block(time_s, probes, np.zeros_like(time_s))):
        publisher.send(record)
    publisher.send({"type": "health", "rate_hz": math.inf, "permit": False, "lag_s": None})
    wait_for(lambda: listener.on("health") and listener.on("state"))
    wait_for(lambda: listener.records("state")[-1].get("probe1_ok") == 0)

    for message in listener.messages:
        if not message.topic.endswith(("status", "picture")):
            assert {type(each) for each in strict_json(message.payload).values()} <= {
                int,
                float,
                str,
            }
    state = listener.records("state")[-1]
    numbers = {name: value for name, value in state.items() if not isinstance(value, str)}
    assert (
        numbers.items() >= {"tripped": 1, "state_code": 3, "probe1_ok": 0, "probe2_ok": 1}.items()
    )
    assert "margin" not in state
