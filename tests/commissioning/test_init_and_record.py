import os
import re
import signal

import numpy as np
import pytest

from tests.support.hardware import Shaft, emulated, guard_for, joined, of_type, sampling
from tests.support.rigs import make_rig, write_rig
from whirlguard.commissioning.recorder import record_signals
from whirlguard.config import load_rig
from whirlguard.errors import WhirlguardError
from whirlguard.files import open_recording
from whirlguard.guard import Guard
from whirlguard.service.latch import rig_lock
from whirlguard_hil.chips import EmulatedPi, Faults


def test_init_needs_no_arguments_and_never_replaces_a_file(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("init").status == 0
    rig = load_rig("rig.toml")
    assert (rig.converter, rig.probes) == (make_rig().converter, make_rig().probes)
    (tmp_path / "rig.toml").write_text("mine")
    cli("init").assert_bad_input("rig.toml", "exists")
    assert (tmp_path / "rig.toml").read_text() == "mine"
    cli("init", tmp_path / "absent" / "rig.toml").assert_bad_input("absent")


def test_every_optional_line_of_the_template_is_a_valid_setting(cli, tmp_path):
    path = tmp_path / "all.toml"
    cli("init", path)
    text = re.sub(r"(?m)^# (?=\w+ = |\[)", "", path.read_text(encoding="utf-8"))
    path.write_text(text, encoding="utf-8")
    rig = load_rig(path)
    assert (rig.relay.feedback_pin, rig.temperatures[0].name) == (22, "drive_end")


@pytest.mark.parametrize("chip", ["mcp3208", "mcc128"])
def test_a_recording_replays_as_the_live_guard_saw_it(cli, tmp_path, chip):
    tables = {"converter": {"chip": chip, "probe_gains": [2, -2]}, "tach": {"edge": "falling"}}
    rig, path = make_rig(**tables), tmp_path / "run.wgr"
    with sampling(rig, Shaft()) as (pi, sampler):
        guard = Guard(rig)
        live = guard_for(pi, sampler, guard, 1.0) + guard.finish()
    shaft = Shaft()
    with emulated(rig, shaft) as pi:
        saved = record_signals(rig, path, 1.0, pytest.fail, pi.clock)
    replayed = cli("replay", path, "--config", write_rig(tmp_path, **tables), "--json")
    assert len(of_type(live, "window")) >= 3
    assert replayed.records() == live
    assert saved["duration_s"] == pytest.approx(1.0, abs=0.01)
    assert shaft.pin_history == []


def test_a_signal_ends_a_recording_and_keeps_it(cli, tmp_path):
    rig, shaft, path = make_rig(), Shaft(), tmp_path / "run.wgr"
    calls = iter(range(1000))

    def stop_soon(t_s):
        if next(calls) == 20:
            os.kill(os.getpid(), signal.SIGTERM)
        return Faults()

    shaft.faults = stop_soon
    with EmulatedPi.for_rig(rig, shaft).installed():
        outcome = cli("record", path, "--config", write_rig(tmp_path), "--json")
    with open_recording(path, rig) as recording:
        time_s = joined(list(recording.blocks()), "time_s")
    assert (outcome.status, outcome.records()[0]["samples"]) == (0, len(time_s))
    assert np.all(np.diff(time_s) > 0)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_record_never_replaces_a_file_and_refuses_bad_options(cli, tmp_path):
    config, path = write_rig(tmp_path), tmp_path / "run.wgr"
    with emulated(make_rig(), Shaft()):
        cli("record", config, "--config", config).assert_bad_input("exists")
        cli("record", path, "--config", config, "--seconds", "0").assert_bad_input("--seconds")
        cli("record", path / "x", "--config", config).assert_bad_input("cannot be written")
    assert load_rig(config).name == "bench-1"


def test_a_dead_converter_leaves_no_empty_file(tmp_path):
    rig, shaft, alarms = make_rig(), Shaft(), []
    shaft.fault = Faults(converter="dead_high")
    with emulated(rig, shaft) as pi, pytest.raises(WhirlguardError, match="no samples"):
        record_signals(rig, tmp_path / "run.wgr", np.inf, alarms.append, pi.clock)
    assert not (tmp_path / "run.wgr").exists()
    assert len(alarms) == 1


def test_record_leaves_a_running_guard_its_converter(tmp_path):
    rig = make_rig(converter={"chip": "mcc128"})
    rig.state_dir.mkdir(parents=True)
    with emulated(rig, Shaft()) as pi, rig_lock(rig.state_dir):
        with pytest.raises(WhirlguardError, match="guard is running"):
            record_signals(rig, tmp_path / "run.wgr", 1.0, pytest.fail, pi.clock)
        assert pi.hats[0].scans_started == 0
