"""The plan file, and `--dry-run`."""

from pathlib import Path

import pytest

from tests.support.formula_guard import make_plan
from tests.support.rigs import write_rig

EXAMPLES = sorted((Path(__file__).parents[2] / "firmware_config" / "plans").glob("*.toml"))
HINT = {"critical_hint_rpm": 5000}


@pytest.fixture
def dry_run(cli, tmp_path):
    def run(text, *options, **tables):
        path = tmp_path / "plan.toml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        rig_path = write_rig(tmp_path, **{"shaft": HINT} | tables)
        return cli("sweep", path, "--config", rig_path, "--dry-run", *options)

    return run


def step(keys):
    return f"steps = [{{ {keys} }}]"


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_each_example_has_a_timeline_with_no_gap(dry_run, path):
    *steps, summary = dry_run(path.read_text(), "--json").records()
    ends_s = [each["start_s"] + each["duration_s"] for each in steps]
    starts_s = [*(each["start_s"] for each in steps[1:]), summary["duration_s"]]
    assert starts_s == pytest.approx(ends_s, abs=0.11)
    assert (steps[0]["message"], steps[-1]["message"]) == ("Slow roll", "Stop")
    assert summary["top_rpm"] < 0.9 * 5000


def test_a_timeline_in_words_touches_nothing(dry_run, tmp_path):
    text = "ramp_rpm_s = 10\nslow_roll_rpm = 300\n" + step('kind="dwell", speed=900, hours=2')
    lines = dry_run(text).out.splitlines()
    assert lines[0] == "plan"
    assert lines[3].split() == ["1", "0:00:35", "2:01:00", "900", "Dwell", "at", "900", "rpm"]
    assert lines[-1].startswith("About 2:03:06 in all.")
    assert not (tmp_path / "state").exists()


@pytest.mark.parametrize("speed", ["3000", "3000.0", '"3000 rpm"', '"3000RPM"', '"60%"', '"60 %"'])
def test_a_speed_is_in_rpm_or_a_share(dry_run, speed):
    (summary,) = dry_run(step(f'kind="ramp", speed={speed}'), "--json").records("summary")
    assert summary["top_rpm"] == 3000


def test_a_speed_over_the_ceiling_is_shown_as_held(dry_run):
    _, ramp, _ = dry_run(step('kind="ramp", speed="90%"'), "--json").records("step")
    assert (ramp["message"], ramp["top_rpm"]) == ("Ramp to 90%, held at the ceiling", 4263)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_plan_saved_on_windows(dry_run, encoding):
    text = 'name = "Prüfung"\r\n' + step('kind="creep_up"')
    assert dry_run(text.encode(encoding)).out.startswith("Prüfung\n")


def test_a_name_cannot_steer_the_terminal(dry_run):
    assert "\x1b" not in dry_run('name = "\\u001b[2J"\n' + step('kind="creep_up"')).out


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", ["steps", "required"]),
        ("steps = []", ["1 to 1000 steps"]),
        ("[[steps]\n", ["line 1"]),
        ("version = 2\n" + step('kind="creep_up"'), ["version"]),
        ("slow_roll_rpm = 4800\n" + step('kind="creep_up"'), ["slow_roll_rpm", "of the hint"]),
        (step('kind="spin"'), ["steps[1].kind", "creep_up"]),
        (step('kind="ramp", sped=100'), ["sped"]),
        (step('kind="ramp"'), ["needs speed"]),
        (step('kind="ramp", speed=900, cycles=2'), ["cycles does not apply"]),
        (step('kind="ramp", speed=0.8'), ["steps[1].speed", '"80%"']),
        (step('kind="ramp", speed="0.8%"'), ['"80%"']),
        (step('kind="ramp", speed=80%'), ['"80%"']),
        (step('kind="ramp", speed="95%"'), ["never passes 90%"]),
        (step('kind="ramp", speed=4600'), ["steps[1].speed", "90% of the hint (4500 rpm)"]),
        (step('kind="ramp", speed=-900'), ["steps[1].speed"]),
        (step('kind="ramp", speed=nan'), ["steps[1].speed"]),
        (step('kind="ramp", speed=true'), ["steps[1].speed"]),
        (step('kind="ramp", speed="3,000"'), ["steps[1].speed"]),
        (step('kind="ramp", speed=900, ramp_rpm_s=0'), ["steps[1].ramp_rpm_s"]),
        (step('kind="dwell", hours=inf'), ["steps[1].hours"]),
        (step('kind="cycles"'), ["needs cycles or hours"]),
        (step('kind="cycles", cycles=0'), ["steps[1].cycles"]),
        (step('kind="cycles", cycles=2, hours=1'), ["not both"]),
        (step('kind="cycles", cycles=2, low=900, high=600'), ["must be below high"]),
        (step('kind="cycles", cycles=2, low="80%", high=1000'), ["steps[1]", "no room"]),
        (step('kind="cycles", cycles=2, high=400'), ["steps[1]", "no room", "500"]),
        (step('kind="cycles", cycles=2, low="88%"'), ["steps[1]", "no room"]),
    ],
)
def test_a_bad_plan_is_refused_in_one_line(dry_run, text, words):
    dry_run(text).assert_bad_input("plan.toml", *words)


def test_a_speed_that_the_rig_cannot_reach(dry_run):
    text = step('kind="ramp", speed=3000')
    dry_run(text, limits={"speed_rpm": 2500}).assert_bad_input("limits.speed_rpm")
    dry_run(text, drive={"max_rpm": 2500}).assert_bad_input("drive.max_rpm")


def test_a_share_needs_a_hint_or_a_creep_up(dry_run):
    dry_run(step('kind="ramp", speed="50%"'), shaft={}).assert_bad_input("critical_hint_rpm")
    text = 'steps = [{kind="creep_up"}, {kind="cycles", low="20%", high="70%", cycles=2}]'
    assert "With no hint" in dry_run(text, shaft={}).out


def test_a_real_sweep_needs_a_drive_and_a_guard(cli, tmp_path):
    command = ("sweep", EXAMPLES[0], "--config")
    cli(*command, write_rig(tmp_path)).assert_bad_input("rig.toml", "drive", "max_rpm")
    unguarded = cli(*command, write_rig(tmp_path, drive={"max_rpm": 6000}))
    assert (unguarded.status, "needs `whirlguard run`" in unguarded.err) == (1, True)


def test_a_plan_is_known_by_what_it_asks_and_not_by_its_name():
    ramp = {"kind": "ramp", "speed": 900}
    digest = make_plan(ramp).digest
    assert make_plan(ramp | {"speed": "900 rpm"}, name="other").digest == digest
    assert make_plan(ramp | {"speed": 901}).digest != digest
