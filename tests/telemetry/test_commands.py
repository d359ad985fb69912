import json
import time
from contextlib import ExitStack
from itertools import count

import pytest

from tests.support.mqtt import Plant, wait_for, window
from whirlguard.telemetry import connection
from whirlguard.telemetry.commands import CommandDesk
from whirlguard.telemetry.connection import Message
from whirlguard.telemetry.outbox import Outbox
from whirlguard_hil.broker import embedded_broker

TOPIC = "whirlguard/bench-1/command"
ALL = {"commands": ["stop", "reset", "start_sweep"], "sweep_plan": "plan.toml"}
_IDS = count()


def order(name="stop", age_s=0, **more):
    return {"command": name, "id": f"c{next(_IDS)}", "time_unix_s": time.time() - age_s} | more


class Handler(list):
    refusal = None

    def __call__(self, name, arguments):
        self.append((name, arguments))
        if isinstance(self.refusal, Exception):
            raise self.refusal
        return self.refusal


@pytest.fixture
def handler():
    return Handler()


@pytest.fixture
def ask(handler):
    replies = []
    desk = CommandDesk(("stop", "reset"), handler, Outbox("json", None), replies.append)

    def send(payload):
        replies.clear()
        encoded = json.dumps(payload).encode() if isinstance(payload, dict) else payload
        desk.receive(Message(TOPIC, encoded))
        return wait_for(lambda: replies)[0]

    yield send
    desk.close()


@pytest.mark.parametrize(
    ("changes", "word"),
    [
        ({"command": "start_sweep"}, "not allowed"),
        ({"age_s": 60}, "stale"),
        ({"age_s": -60}, "stale"),
        ({"command": "set_limit"}, "malformed"),
        ({"command": "reset", "radius_mm": 99}, "malformed"),
        ({"plan": "/tmp/other.toml"}, "malformed"),
        ({"id": ""}, "malformed"),
        ({"time_unix_s": float("nan")}, "malformed"),
        ({"time_unix_s": True}, "malformed"),
        ({"time_unix_s": 10**400}, "malformed"),
        ({"reason": "x" * 3000}, "oversized"),
    ],
)
def test_a_bad_command_is_refused_and_logged(ask, handler, caplog, changes, word):
    reply = ask(order(**changes))
    assert (reply["accepted"], handler) == (0, [])
    assert word in reply["message"]
    assert word in caplog.text


def test_a_command_runs_once_and_its_words_stay_on_one_line(ask, handler):
    command = order(reason="smoke\n\x1b[2J")
    assert ask(command).items() >= {"accepted": 1, "id": command["id"]}.items()
    assert "repeated" in ask(command)["message"]
    assert handler == [("stop", {"reason": "smoke  [2J"})]


@pytest.mark.parametrize("refusal", ["the cause is still there", OSError("the guard is away")])
def test_the_guard_may_refuse_and_the_next_command_still_runs(ask, handler, refusal):
    handler.refusal = refusal
    assert str(refusal) in ask(order("reset"))["message"]
    handler.refusal = None
    assert ask(order())["accepted"]


def test_every_command_is_off_by_default(plant, handler):
    listener = plant.listen()
    plant.publisher(on_command=handler)
    wait_for(listener.statuses)
    for name in ALL["commands"]:
        listener.publish(TOPIC, order(name))
    wait_for(lambda: len(listener.on("reply")) == 3)
    assert all("not allowed" in reply["message"] for reply in listener.records("reply"))
    assert not handler


@pytest.mark.mosquitto
def test_junk_and_a_restart_leave_telemetry_and_commands_working(mosquitto, handler):
    listener = mosquitto.listen(session="operator")
    publisher = mosquitto.publisher(mqtt=ALL, on_command=handler)
    wait_for(listener.statuses)
    for junk in (b"{", b"\xff\xfe", b"", b"[" * 2000):
        listener.publish(TOPIC, junk)
    wait_for(lambda: len(listener.on("reply")) == 4)
    mosquitto.broker.stop()
    wait_for(lambda: not publisher.connected)
    mosquitto.broker.start()
    wait_for(lambda: publisher.connected)

    publisher.send(window(1))
    wait_for(lambda: listener.on("window"))
    listener.publish(TOPIC, order("start_sweep"))
    wait_for(lambda: listener.records("reply")[-1]["accepted"])
    assert handler == [("start_sweep", {})]


@pytest.mark.mosquitto
@pytest.mark.parametrize("name", ["reset", "start_sweep"])
def test_a_retained_command_never_runs(mosquitto, handler, caplog, name):
    listener = mosquitto.listen()
    publisher = mosquitto.publisher(mqtt=ALL, on_command=handler)
    wait_for(listener.statuses)
    listener.publish(TOPIC, order(name), retain=True)
    wait_for(lambda: caplog.text.count("retained:") == 1)
    publisher.close()
    mosquitto.broker.restart()
    mosquitto.publisher(mqtt=ALL, on_command=handler)
    wait_for(lambda: caplog.text.count("retained:") == 2)
    assert not handler


def test_a_command_cannot_be_played_again_after_a_restart(plant, handler, tmp_path):
    listener = plant.listen()
    command = order("reset")
    for run in (1, 2):
        publisher = plant.publisher(mqtt=ALL, on_command=handler, store_dir=tmp_path)
        wait_for(lambda run=run: listener.statuses().count("online") >= run)
        listener.publish(TOPIC, command)
        wait_for(lambda run=run: len(listener.on("reply")) == run)
        publisher.close()
    assert "repeated" in listener.records("reply")[1]["message"]
    assert len(handler) == 1


def test_commands_work_on_a_broker_without_mqtt_5(brisk, handler, monkeypatch):
    monkeypatch.setattr(connection, "ANSWER_TIMEOUT_S", 1.0)
    with embedded_broker() as broker, ExitStack() as stack:
        plant = Plant(broker, stack)
        listener = plant.listen()
        plant.publisher(mqtt=ALL, on_command=handler)
        wait_for(lambda: listener.publish(TOPIC, order()) or handler)
        assert handler[0] == ("stop", {})
