import math
from contextlib import ExitStack

import pytest

from tests.support.mqtt import Plant, strict_json, trip, wait_for, window
from whirlguard.records import make_record
from whirlguard.telemetry import publisher as publisher_module
from whirlguard.telemetry import topics
from whirlguard_hil.broker import embedded_broker


@pytest.fixture
def patient(monkeypatch):
    monkeypatch.setattr(publisher_module, "PATIENCE_S", 30.0)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(publisher_module, "PATIENCE_S", 0.1)
    monkeypatch.setattr(publisher_module, "BRIEF_PATIENCE_S", 0.1)


def test_each_record_goes_to_its_topic(plant, patient):
    listener = plant.listen()
    publisher = plant.publisher(lossless=True, wait=False)
    sent = {
        "window": [window(0.25)],
        "event": [make_record("finding", t_s=0.3, kind="rub", message="Rub"), trip(0.4)],
        "notice": [make_record("warning", t_s=0.5, cause="margin_warning", message="Near")],
        "sweep": [make_record("sweep", step=1)],
        "health": [make_record("health", rate_hz=5000.0)],
        "summary": [make_record("summary", windows=1, tripped=1)],
    }
    for records in sent.values():
        for record in records:
            publisher.send(record)
    publisher.close()

    wait_for(lambda: listener.statuses() == ["online", "offline"])
    for leaf, records in sent.items():
        assert {each.topic for each in listener.on(leaf)} == {f"whirlguard/bench-1/{leaf}"}
        for received, record in zip(listener.records(leaf), records, strict=True):
            assert received.items() >= record.items()
            assert received.keys() - record.keys() == {"time_unix_s", "seq"}


def test_a_late_subscriber_learns_the_state_and_the_first_cause(plant, patient):
    publisher = plant.publisher(lossless=True)
    for record in (window(1), trip(1.1), window(1.05), window(2, tripped=1, speed_rpm=5.0)):
        publisher.send(record)
    publisher.close()

    late = plant.listen()
    wait_for(lambda: late.on("state") and late.on("status"))
    state = late.records("state")[-1]
    assert (state["tripped"], state["cause"], state["speed_rpm"]) == (1, "radius", 5.0)
    assert state["message"] == trip(0)["message"]
    assert late.statuses()[-1] == "offline"
    assert all(message.retain for message in late.messages)


def test_a_reset_clears_the_state(plant):
    listener = plant.listen()
    publisher = plant.publisher()
    publisher.send(trip(1))
    wait_for(lambda: listener.on("state"))
    publisher.send(make_record("reset", t_s=2.0))
    publisher.send(window(3))
    wait_for(lambda: listener.records("state")[-1]["state"] == "running")
    assert "cause" not in listener.records("state")[-1]


@pytest.mark.mosquitto
def test_a_replay_delivers_a_burst_whole_and_in_order(mosquitto, patient):
    listener = mosquitto.listen("whirlguard/+/window")
    publisher = mosquitto.publisher(lossless=True, wait=False)
    for index in range(3000):
        publisher.send(window(index))
    publisher.close()
    wait_for(lambda: len(listener.messages) >= 3000)
    assert [each["t_s"] for each in listener.records("window")] == list(range(3000))


def test_the_embedded_broker_takes_a_replay_on_both_streams(brisk, patient):
    with embedded_broker() as broker, ExitStack() as stack:
        plant = Plant(broker, stack)
        listener = plant.listen()
        publisher = plant.publisher(mqtt={"sparkplug_group": "plant"}, lossless=True)
        for index in range(120):
            publisher.send(window(index))
        publisher.close()
        wait_for(lambda: len(listener.on("window")) == len(listener.on("NDATA/bench-1")) == 120)


def test_an_absent_broker_is_one_warning_and_a_count(plant, impatient, caplog):
    plant.broker.stop()
    publisher = plant.publisher(lossless=True, wait=False)
    for index in range(2500):
        publisher.send(window(index))
    assert "refused" in wait_for(lambda: publisher.problem)
    publisher.close()
    assert len(caplog.messages) == 2
    assert "did not take 2500 records" in caplog.messages[1]


def test_a_frozen_broker_holds_up_neither_a_replay_nor_its_end(plant, impatient, caplog):
    publisher = plant.publisher(lossless=True)
    plant.broker.freeze()
    for index in range(2500):
        publisher.send(window(index))
    publisher.close()
    assert "did not take" in caplog.text


@pytest.mark.mosquitto
def test_a_replay_carries_on_over_a_restart(mosquitto, patient):
    listener = mosquitto.listen("whirlguard/+/window", session="listener")
    publisher = mosquitto.publisher(lossless=True)
    mosquitto.broker.stop()
    for index in range(50):
        publisher.send(window(index))
    mosquitto.broker.start()
    publisher.close()
    wait_for(lambda: {each["t_s"] for each in listener.records("window")} == set(range(50)))


def test_the_service_stays_online_when_a_replay_of_the_same_rig_ends(plant, tmp_path):
    listener = plant.listen()
    service = plant.publisher(store_dir=tmp_path)
    plant.publisher(lossless=True).close()
    wait_for(lambda: listener.statuses()[-2:] == ["offline", "online"])
    assert service.problem is None


@pytest.mark.parametrize("name", ["a/b", "#", "+", "50%2F", "Prüfstand 1", "<b>"])
def test_a_name_is_one_topic_level(name):
    topic = topics.topic(name, "window")
    assert not set(topic) & set("+#")
    assert topics.split(topic) == (name, "window")


def test_only_the_newest_picture_goes_and_only_if_wanted(plant):
    listener = plant.listen()
    for name, wanted in (("off", False), ("on", True)):
        publisher = plant.publisher(name, {"pictures": wanted})
        publisher.send({"type": "picture", "orbit_y_mm": [0.1], "curve_rpm": [math.nan]})
    message = wait_for(lambda: listener.on("picture"))[0]
    assert message.topic == "whirlguard/on/picture"
    assert strict_json(message.payload).keys() == {"type", "orbit_y_mm", "time_unix_s"}
