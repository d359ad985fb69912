"""The few runs with real processes. They assert what happens, and leave how fast to benchmarks."""

import signal
import time
import tomllib
import uuid
from contextlib import ExitStack, closing

import numpy as np
import pytest
import tomli_w

from tests.support.mqtt import Listener
from tests.support.rigs import make_rig, write_rig
from tests.support.service import LIMITS, make_scenario
from whirlguard.config import load_rig
from whirlguard.history import HistoryReader, history_path
from whirlguard.service.latch import Trip, read_latch, write_latch
from whirlguard_hil.bench.relay import WatchdogRelay
from whirlguard_hil.bench.saboteur import Saboteur
from whirlguard_hil.bench.service_process import ServiceProcess
from whirlguard_hil.bench.stage import set_stage
from whirlguard_hil.bench.steady_shaft import steady_blocks
from whirlguard_hil.broker import any_broker

PATIENT = {"watchdog_s": 0.6}
# A converter that buffers its samples rides out the stalls of a loaded machine.
STURDY = {"relay": PATIENT, "converter": {"chip": "mcc128", "rate_hz": 12_500}}


def test_a_recording_trips_the_relay_in_its_own_time_and_leaves_the_live_latch(cli, tmp_path):
    time_s = np.arange(4000) / 2000
    angle_rad, radius_mm = 2 * np.pi * 40 * time_s, np.where(time_s < 1.5, 0.02, 0.06)
    y_mm, z_mm = 7 + radius_mm * np.cos(angle_rad), -3 + radius_mm * np.sin(angle_rad)
    recording = tmp_path / "run.csv"
    columns = np.c_[500 + time_s, y_mm, z_mm, np.sin(angle_rad) > 0.5]
    np.savetxt(recording, columns, delimiter=",", header="time_s,y_mm,z_mm,tach_v", comments="")
    config = write_rig(tmp_path, limits={"radius_mm": 0.05}, relay=PATIENT)
    state_dir = load_rig(config).state_dir
    state_dir.mkdir(parents=True)
    write_latch(state_dir, live_trip := Trip("stop", "The live rig's own."))

    outcome = cli("hil", "play", recording, "--config", config, "--json")

    assert outcome.status == 0
    (trip,), (closing_move, opening_move) = outcome.records("trip"), outcome.records("relay")
    assert (trip["cause"], closing_move["closed"], opening_move["closed"]) == ("radius", 1, 0)
    assert 500 < closing_move["t_s"] < 501.499 < trip["t_s"] < opening_move["t_s"]
    window = outcome.records("window")[2]
    assert window["speed_rpm"] == pytest.approx(2400, abs=1)
    assert window["probe1_1x_mm_pk"] == pytest.approx(0.02, rel=0.03)
    assert (window["centre_y_mm"], window["centre_z_mm"]) == pytest.approx((7, -3), abs=0.001)
    summary = outcome.records()[-1]
    assert (summary["type"], summary["tripped"]) == ("summary", 1)
    assert summary["windows"] == len(outcome.records("window"))
    assert read_latch(state_dir) == live_trip
    assert [path.name for path in state_dir.iterdir()] == ["latch"]


def test_a_hung_loop_opens_the_relay_and_a_failed_step_fails_the_command(cli, tmp_path):
    hang = {"do": "hang", "for_s": 1.3, "relay": "opens", "within_s": 1.3, "cause": "internal"}
    steps = [{"at_s": 0.9, **hang}, {"at_s": 2.5, "relay": "closes"}]
    scenario = tmp_path / "hang.toml"
    scenario.write_text(tomli_w.dumps({"version": 1, "shaft": {"duration_s": 3}, "steps": steps}))

    outcome = cli("hil", "play", scenario, "--config", write_rig(tmp_path, **STURDY))

    assert outcome.status == 1
    assert "step 1, hang: as expected" in outcome.out
    assert "FAILED: step 2, nothing: the contact never closed" in outcome.out
    assert outcome.out.endswith("Steps: 1 passed, 1 failed.\n")


class LiveService:
    """Goes by what has happened, and not by the clock."""

    def __init__(self, stage):
        self.process = ServiceProcess(stage, priority=True)
        self.relay = WatchdogRelay(stage.rig.relay)
        self.saboteur = Saboteur(stage, self.process, self.relay, None)
        self.records, self.enables, self.moves = [], [], []

    def until(self, condition):
        deadline_s = time.monotonic() + 40
        while not condition():
            now_s = time.monotonic()
            assert now_s < deadline_s, self.records[-3:]
            changes, records = self.process.read(0.01)
            self.records += records
            self.enables += [level for pin, level, _ in changes if pin == 24]
            for change in changes:
                self.relay.set_pin(*change)
            self.moves += [move.closed for move in self.relay.movements_until(now_s)]

    def causes(self, record_type):
        return [each["cause"] for each in self.records if each["type"] == record_type]


def test_a_service_through_a_dead_companion_a_kill_a_reset_and_a_freeze(cli, tmp_path):
    rig = make_rig(limits=LIMITS, **STURDY)
    scenario = make_scenario({"at_s": 0.0, "do": "kill_companion"}, duration_s=100.0)
    stage = set_stage(tmp_path, rig, scenario, steady_blocks(rig, scenario.shaft, ()))
    live, config = LiveService(stage), ("--config", stage.rig_path)

    def status():
        return cli("status", *config, "--json").records()[0]

    with closing(live.process):
        live.process.start()
        live.until(lambda: live.moves == [True])
        assert "3000 rpm" in cli("status", *config).out
        live.saboteur.act_until(0.0)
        live.until(lambda: "companion" in live.causes("warning"))
        assert (status()["companion_restarts"], live.moves) == (1, [True])

        live.process.signal(signal.SIGKILL)
        live.until(lambda: live.moves == [True, False] and live.causes("trip") == ["internal"])
        assert live.enables == [False, True]  # the pin kept its level

        live.until(lambda: live.process.pid is None)
        live.process.start()
        live.until(lambda: len(live.causes("trip")) == 2)
        assert (status()["running"], status()["tripped"]) == (1, 1)
        assert live.enables == [False, True, False]
        live.until(lambda: time.sleep(0.2) or cli("reset", *config).status == 0)
        live.until(lambda: live.moves == [True, False, True])

        live.process.signal(signal.SIGSTOP)
        live.until(lambda: not live.relay.is_closed)
        live.process.signal(signal.SIGCONT)
        live.until(lambda: len(live.causes("trip")) == 3)
        live.process.signal(signal.SIGTERM)
        live.until(lambda: live.process.pid is None)

    assert live.moves == [True, False, True, False]
    assert (status()["running"], status()["cause"]) == (0, live.causes("trip")[-1])


def test_a_service_with_its_broker_button_history_and_black_box(cli, tmp_path):
    presses = [{"at_s": 0.5 * count, "do": "button", "for_s": 0.25} for count in range(120)]
    overspeed = {"at_s": 1.0, "do": "speed", "value": 4100, "for_s": 0.2}
    scenario = make_scenario(overspeed, *presses, duration_s=60.0)
    with ExitStack() as stack:
        broker = stack.enter_context(any_broker())
        plant = stack.enter_context(Listener(broker.port))
        mqtt = {"host": broker.host, "port": broker.port}
        rig = make_rig(limits=LIMITS, mqtt=mqtt, gpio={"reset_pin": 27}, **STURDY)
        blocks = steady_blocks(rig, scenario.shaft, scenario.steps)
        stage = set_stage(tmp_path, rig, scenario, blocks)
        tables = tomllib.loads(stage.rig_path.read_text())
        tables["mqtt"]["commands"] = ["stop"]  # the bench itself allows none
        stage.rig_path.write_text(tomli_w.dumps(tables))
        live = LiveService(stage)
        stack.enter_context(closing(live.process)).start()

        live.until(lambda: "overspeed" in live.causes("trip"))
        live.until(lambda: live.moves == [True, False, True] and plant.on("window"))
        order = {"command": "stop", "id": uuid.uuid4().hex, "time_unix_s": time.time()}
        plant.publish("whirlguard/bench-1/command", order)
        live.until(lambda: "stop" in live.causes("trip") and plant.records("reply"))
        live.process.signal(signal.SIGTERM)
        live.until(lambda: live.process.pid is None and plant.statuses()[-1] == "offline")

    assert live.moves[:4] == [True, False, True, False]
    assert plant.records("reply")[0]["accepted"] == 1
    events = plant.records("event") + plant.records("history")
    published = {each["cause"]: each for each in events if each["type"] == "trip"}
    assert published.keys() == {"overspeed", "stop"}
    assert 1.0 < published["overspeed"]["t_s"] < 1.1  # in the recording's time
    with HistoryReader(history_path(stage.rig)) as history:
        (run,) = history.runs()
        first, second = (each for each in history.events(run["run"]) if each["type"] == "trip")
    assert (first["cause"], second["cause"]) == ("overspeed", "stop")
    box = min(stage.rig.state_dir.glob("black-box/*"))
    replay = cli("replay", box, "--config", write_rig(tmp_path, limits=LIMITS), "--json")
    (replayed,) = replay.records("trip")
    assert replayed["cause"] == "overspeed"
    assert replayed["t_s"] == pytest.approx(first["t_s"], abs=1e-3)
