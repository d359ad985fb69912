"""`whirlguard hil sweep`: the real sweep and the real guard on a simulated rig."""

import pytest

from whirlguard.config import Rig
from whirlguard.sweep.plan import Plan
from whirlguard_hil.endurance import SimulatedSweep, endurance_tables, shaft_for
from whirlguard_hil.rig import plain_rig, with_fault


def test_a_creep_up_and_cycles_under_a_hint_that_is_too_high(cli, tmp_path):
    speeds = ("--critical-rpm", 3000, "--hint-rpm", 3600)
    result = cli("hil", "sweep", *speeds, "--cycles", 2, "--state-dir", tmp_path, "--json")
    summary = result.records()[-1]
    assert (summary["type"], summary["tripped"], summary["cycles"]) == ("summary", 0, 2)
    assert 0.8 * 3000 < summary["top_rpm"] < 0.9 * 3000
    assert summary["critical_low_rpm"] < 3000 < summary["critical_high_rpm"]
    assert result.records("warning") + result.records("finding") == []
    kept = cli("history", "last", "--config", tmp_path / "rig.toml", "--json")
    assert kept.records("cycle") == result.records("cycle")
    assert kept.records("run")[0]["windows"] >= len(result.records("window")) - 5


def test_a_real_rub_caps_the_sweep_with_no_trip():
    model = with_fault(plain_rig(0, 4000.0), "rub")
    plan = Plan.model_validate({"steps": [{"kind": "cycles", "cycles": 2, "dwell_s": 0}]})
    rig = Rig.model_validate(endurance_tables(4000.0, 4800.0))
    records = list(SimulatedSweep(plan, rig, shaft_for(model)).records())
    rub = next(each for each in records if each.get("kind") == "rub")
    first, second = (each["top_rpm"] for each in records if each["type"] == "cycle")
    assert second < rub["speed_rpm"] <= first < 1.03 * rub["speed_rpm"]
    assert (records[-1]["outcome"], records[-1]["tripped"]) == ("finished", 0)


def test_a_trip_leaves_a_black_box_that_replays(cli, tmp_path):
    """No sweep can back off from a limit that the runout alone exceeds."""
    result = cli("hil", "sweep", "--radius-mm", 0.025, "--state-dir", tmp_path, "--json")
    (trip,), (box,) = result.records("trip"), tmp_path.glob("black-box/*")
    (again,) = cli("replay", box, "--config", tmp_path / "rig.toml", "--json").records("trip")
    assert (again["cause"], again["t_s"]) == ("radius", trip["t_s"])
    assert (result.status, result.records()[-1]["outcome"]) == (0, "tripped")


def test_a_plan_of_ones_own_in_words(cli, tmp_path):
    (path := tmp_path / "short.toml").write_text('steps = [{kind = "slow_roll", dwell_s = 0}]')
    lines = cli("hil", "sweep", "--critical-rpm", 5000, "--plan", path).out.splitlines()
    assert lines[0] == "0:00:00  short starts."
    assert lines[2].startswith("Outcome: finished, with no trip. 0 cycles")


@pytest.mark.parametrize(
    "options",
    [("--critical-rpm", "nan"), ("--hint-rpm", 0), ("--cycles", -1), ("--cycles", 1, "--hours", 1)],
)
def test_bad_options(cli, options):
    cli("hil", "sweep", *options).assert_bad_input(options[0])


def test_a_real_rigs_folder_is_not_written_to(cli, tmp_path):
    (path := tmp_path / "rig.toml").write_text("# mine")
    cli("hil", "sweep", "--state-dir", tmp_path).assert_bad_input("another rig's")
    assert path.read_text() == "# mine"
