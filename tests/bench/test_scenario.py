from pathlib import Path

import pytest
import tomli_w

from tests.support.rigs import write_rig
from whirlguard.config import load_rig
from whirlguard.config.toml_file import load_toml
from whirlguard_hil.bench.physical import PlayerFile
from whirlguard_hil.bench.scenario import ACTIONS, Step, load_scenario
from whirlguard_hil.bench.verdicts import judge

ROOT = Path(__file__).resolve().parents[2]
SHAFT = {"version": 1, "shaft": {"duration_s": 2}}


def test_the_shipped_files_load_and_each_scenario_expects_something():
    paths = {path.stem: path for path in (ROOT / "hil/scenarios").glob("*.toml")}
    assert load_rig(paths.pop("rig")).relay.feedback_pin
    assert load_toml(paths.pop("player"), PlayerFile).mm_per_volt
    assert len(paths) >= 4
    for path in paths.values():
        assert all(step.has_expectation for step in load_scenario(path).steps)


def test_the_manual_names_every_action():
    manual = (ROOT / "docs/bench.md").read_text(encoding="utf-8")
    assert [action for action in ACTIONS if f"`{action}`" not in manual] == []


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (SHAFT | {"version": 2}, ["version"]),
        ({"version": 1}, ["recording or [shaft]"]),
        ({"version": 1, "recording": "absent.csv"}, []),
        (SHAFT | {"steps": [{"at_s": 1, "do": "explode"}]}, ["steps[1].do", "kill"]),
        (SHAFT | {"steps": [{"at_s": 1, "do": "radius"}]}, ["steps[1]", "needs a value"]),
        (SHAFT | {"steps": [{"at_s": 5, "do": "kill"}]}, ["steps[1].at_s", "end"]),
        (SHAFT | {"steps": [{"at_s": 1, "do": "overrun_buffer"}]}, ["MCC"]),
        (SHAFT | {"steps": [{"at_s": 1, "do": "i2c_hang"}]}, ["[[temperatures]]"]),
    ],
)
def test_a_bad_scenario_is_refused_in_one_line(cli, tmp_path, tables, words):
    path = tmp_path / "scenario.toml"
    path.write_text(tomli_w.dumps(tables))
    named = tmp_path / tables.get("recording", path.name)
    cli("hil", "play", path, "--config", write_rig(tmp_path)).assert_bad_input(named, *words)


@pytest.mark.parametrize(
    ("expected", "moves_s", "complaint"),
    [
        ({"relay": "opens"}, [0.3, 1.2], None),
        ({"relay": "opens"}, [0.3, 1.3], "only after 300 ms"),
        ({"relay": "opens"}, [0.3], "never opened"),
        ({"relay": "opens"}, [0.3, 0.9], "already open"),
        ({"relay": "opens"}, [0.3, 1.1, 1.5], "closed again"),
        ({"relay": "opens"}, [0.3, 1.1, 2.1], None),
        ({"relay": "closes", "within_s": 0.5}, [1.4], None),
        ({"relay": "stays_closed"}, [0.3, 2.1], None),
        ({"relay": "stays_closed"}, [0.3, 1.9], "opened after 900 ms"),
        ({"relay": "stays_open"}, [1.5], "closed after 500 ms"),
        ({"cause": "tach"}, [], None),
        ({"cause": "probe"}, [], "no trip with cause probe (seen: tach)"),
        ({"warning": "tach"}, [], "no warning"),
    ],
)
def test_verdicts(expected, moves_s, complaint):
    steps = [Step(at_s=1.0, **expected), Step(at_s=2.0, do="reset")]
    events = [
        {"type": "relay", "t_s": 50 + t_s, "closed": number % 2}
        for number, t_s in enumerate(moves_s, 1)
    ]
    events.append({"type": "trip", "t_s": 51.1, "cause": "tach"})

    (verdict,) = judge(steps, events, start_s=50.0)
    assert verdict["passed"] == (complaint is None)
    assert (complaint or "as expected") in verdict["message"]
