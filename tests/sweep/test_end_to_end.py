"""`whirlguard sweep` as a process, beside the real service on emulated chips."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from tests.support.driven_rig import SETPOINT
from tests.support.hardware import wait_until
from tests.support.modbus_drive import ModbusDriveServer
from tests.support.rigs import write_rig
from whirlguard.config import load_rig
from whirlguard.errors import WhirlguardError
from whirlguard.history import HistoryReader, history_path
from whirlguard.service.control import ControlClient

PLAN = """
slow_roll_rpm = 900
ramp_rpm_s = 1200
[[steps]]
kind = "slow_roll"
dwell_s = 0
[[steps]]
kind = "cycles"
high = 1100
cycles = 2
dwell_s = 0.3
"""


def start(stack, *arguments):
    command, root = [sys.executable, "-m", *map(str, arguments)], Path(__file__).parents[2]
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, cwd=root))
    stack.callback(process.terminate)
    return process


def status_of(rig):
    with suppress(WhirlguardError):
        return ControlClient(rig).status()
    return {}


def test_a_killed_sweep_stops_the_rig_and_goes_on_only_when_asked(tmp_path):
    (plan_path := tmp_path / "plan.toml").write_text(PLAN)
    with ExitStack() as stack:
        setpoint = stack.enter_context((tmp_path / "setpoint").open("wb", buffering=0))
        setpoint.write(SETPOINT.pack(0))
        drive = stack.enter_context(
            ModbusDriveServer(lambda rpm: os.pwrite(setpoint.fileno(), SETPOINT.pack(rpm), 0))
        )
        # A buffered converter and a slow watchdog ride out a loaded machine.
        rig_path = write_rig(
            tmp_path,
            drive=drive.table(follow_s=30),
            shaft={"critical_hint_rpm": 6000},
            converter={"chip": "mcc128", "rate_hz": 10_000},
            relay={"watchdog_s": 2},
        )
        rig = load_rig(rig_path)
        service = start(stack, "tests.support.driven_rig", rig_path, setpoint.name)
        wait_until(lambda: status_of(rig).get("permit"))
        sweep = ("whirlguard", "sweep", plan_path, "--config", rig_path, "--json")

        first = start(stack, *sweep)
        next(line for line in first.stdout if json.loads(line)["type"] == "cycle")
        wait_until(
            lambda: any('"cycles": 1' in p.read_text() for p in rig.state_dir.glob("sweep*json"))
        )
        first.kill()
        assert drive.speed_rpm > 800
        wait_until(lambda: status_of(rig).get("cause") == "sweep")
        wait_until(lambda: ControlClient(rig).reset() is None)
        wait_until(lambda: status_of(rig).get("permit") and status_of(rig).get("speed_rpm") == 0)
        assert drive.speed_rpm == 0

        second = start(stack, *sweep, "--resume")
        records = [json.loads(line) for line in second.stdout]
        assert second.wait() == 0
        assert [each["cycle"] for each in records if each["type"] == "cycle"] == [2]
        summary = records[-1]
        assert (summary["outcome"], summary["cycles"], summary["tripped"]) == ("finished", 2, 0)
        assert 1050 < summary["top_rpm"] < 1150
        assert drive.speed_rpm == 0
        assert not status_of(rig)["sweeping"]
        service.terminate()
        service.communicate()

    with HistoryReader(history_path(rig)) as history:
        _, killed, resumed = history.runs()
        assert (killed["cycles"], killed["cause"]) == (1, "sweep")
        assert (resumed["cycles"], resumed["outcome"]) == (1, "finished")
        assert [each["type"] for each in history.events(killed["run"]) if "black_box" in each] == [
            "trip"
        ]
