"""A sweep's decisions, against a guard in closed form."""

import math

import numpy as np
import pytest

from tests.support.formula_guard import (
    CEILING_SHARE,
    CRITICAL_RPM,
    WINDOW_S,
    FormulaSweep,
    driven_rig,
    make_plan,
)
from whirlguard.sweep.script import Position
from whirlguard.sweep.timeline import dry_run

CREEP_UP = {"kind": "creep_up"}
SLOW_ROLL_RPM = 600
CEILING_RPM = CEILING_SHARE * 0.99 * CRITICAL_RPM


def cycles(count=3, **keys):
    return {"kind": "cycles", "cycles": count, **keys}


def sweep_of(*steps, rig=None, position=None, **keys):
    return FormulaSweep(make_plan(*steps, **keys), rig, position)


def tops_rpm(sweep, record_type):
    return [each["top_rpm"] for each in sweep.told(record_type)]


def assert_ramped_down(sweep, outcome):
    steps_rpm = np.diff(sweep.setpoints_rpm)
    assert (sweep.programme.outcome, sweep.programme.relay_request) == (outcome, None)
    assert sweep.setpoints_rpm[-1] == 0
    assert steps_rpm.min() >= -0.03 * 6000 * WINDOW_S - 1e-6
    assert sweep.news[-1]["outcome"] == outcome


def test_slow_roll_ramps_and_dwells_keep_their_speeds_and_times():
    sweep = sweep_of(
        {"kind": "slow_roll", "dwell_s": 20},
        {"kind": "dwell", "speed": 1000, "dwell_s": 90},
        {"kind": "ramp", "speed": 2000, "ramp_rpm_s": 20},
        {"kind": "dwell", "hours": 0.05},
        ramp_rpm_s=50,
        slow_roll_rpm=300,
    ).run()
    stays_s = [sweep.seconds_at(rpm) for rpm in (300, 1000, 2000)]
    assert stays_s == pytest.approx([20, 90, 180], abs=1.3)
    rates_rpm_s = np.diff(sweep.setpoints_rpm) / WINDOW_S
    assert abs(rates_rpm_s).max() == pytest.approx(50)
    assert np.isclose(rates_rpm_s, 20).sum() * WINDOW_S == pytest.approx(50, abs=0.5)
    assert_ramped_down(sweep, "finished")


def test_cycles_are_counted_across_steps_and_shares_follow_the_fit():
    sweep = sweep_of(CREEP_UP, cycles(2, low="20%", high="70%"), cycles(1, low=0, high=2000)).run()
    assert [each["cycle"] for each in sweep.told("cycle")] == [1, 2, 3]
    assert tops_rpm(sweep, "cycle") == [3500, 3500, 2000]
    assert sweep.seconds_at(1000) >= 2 * 2


def test_a_step_of_hours_finishes_the_cycle_in_which_they_run_out():
    sweep = sweep_of({"kind": "cycles", "high": 2000, "hours": 0.1}).run()
    *whole, last = (each["duration_s"] for each in sweep.told("cycle"))
    assert sum(whole) < 360 <= sum(whole) + last


def test_a_creep_up_rises_in_passes_to_just_under_the_low_end():
    sweep = sweep_of(CREEP_UP).run()
    assert tops_rpm(sweep, "pass") == pytest.approx([3000, 3450, 3967, CEILING_RPM], rel=0.003)
    assert sweep.seconds_at(SLOW_ROLL_RPM) >= 5 + 4 * 2  # each pass comes down again
    assert max(sweep.setpoints_rpm) <= CEILING_RPM + 1e-6


@pytest.mark.parametrize(
    ("tables", "top_rpm", "reason"),
    [
        ({"hint_rpm": 4000}, CEILING_SHARE * 4000, "the hint"),
        ({"hint_rpm": 4000, "limits": {"margin": 0}}, 0.9 * 0.98 * 4000, "the hint"),
        ({"hint_rpm": None}, CEILING_RPM, "the fit"),
        ({"limits": {"margin": 0.2}}, 0.77 * 0.98 * 0.99 * CRITICAL_RPM, "the fit"),
        ({"limits": {"speed_rpm": 4000}}, 0.98 * 0.95 * 4000, "the speed limit"),
        ({"drive": {"max_rpm": 3200}}, 3200, "the drive's range"),
    ],
)
def test_the_lowest_bound_is_the_ceiling(tables, top_rpm, reason):
    sweep = sweep_of(CREEP_UP, cycles(1), rig=driven_rig(**tables)).run()
    assert max(sweep.setpoints_rpm) == pytest.approx(top_rpm, rel=0.002)
    assert sweep.told("cycle")[0]["message"].endswith(f"set by {reason}.")


def test_the_projected_radius_keeps_the_sweep_under_the_warning_level():
    sweep = sweep_of(CREEP_UP, cycles(1), rig=driven_rig(limits={"radius_mm": 0.5})).run()
    assert 0.36 < max(each["radius_mm"] for each in sweep.windows) < 0.4
    assert sweep.programme.ceiling.reason == "the radius"


def test_a_wide_interval_keeps_the_ceiling_low():
    sweep = sweep_of(CREEP_UP)
    sweep.guard.low_share = 0.8
    assert max(sweep.run().setpoints_rpm) == pytest.approx(CEILING_SHARE * 4000, rel=0.003)


def test_the_ceiling_follows_a_sinking_critical_speed_even_in_a_dwell():
    sweep = sweep_of({"kind": "dwell", "speed": 4200, "dwell_s": 60}).run_to(4200)
    sweep.guard.critical_rpm *= 0.9
    assert sweep.run_for(4).programme.setpoint_rpm == pytest.approx(0.9 * CEILING_RPM)
    assert sweep.news[-1]["message"] == "Dwell at 4200 rpm, held at the ceiling"
    assert_ramped_down(sweep.run(), "finished")


def test_a_fit_that_is_withdrawn_still_binds_the_cycles():
    sweep = sweep_of(CREEP_UP, cycles())
    sweep.run(lambda: sweep.told("cycle")).guard.fits_from_rpm = math.inf
    assert max(sweep.run().setpoints_rpm) <= CEILING_RPM + 1e-6


def test_a_drive_that_runs_fast_is_asked_for_less():
    sweep = sweep_of(CREEP_UP, cycles(1))
    sweep.guard.follow = lambda _, setpoint_rpm: 1.04 * setpoint_rpm
    assert sweep.run().guard.top_rpm == pytest.approx(CEILING_RPM, rel=0.004)
    assert sweep.programme.outcome == "finished"


def test_a_share_of_a_critical_speed_that_was_never_found():
    rig = driven_rig(None, drive={"max_rpm": 2000})
    sweep = sweep_of(CREEP_UP, cycles(high="50%"), rig=rig).run()
    assert_ramped_down(sweep, "ceiling")
    assert "not known" in sweep.news[-1]["message"]


def test_cycles_end_when_the_ceiling_comes_down_to_their_low_speed():
    sweep = sweep_of(cycles(50, low=3500))
    sweep.run(lambda: sweep.told("cycle")).guard.critical_rpm = 4100
    assert_ramped_down(sweep.run(), "ceiling")
    assert sweep.programme.position.cycles <= 2


@pytest.mark.parametrize("kind", ["radius_warning", "speed_warning", "spiral", "a_new_kind"])
def test_it_backs_off_at_a_warning_and_stays_under_that_speed(kind):
    sweep = sweep_of(cycles()).run_to(3000)
    warned_rpm, sweep.guard.warnings = sweep.guard.speed_rpm, kind
    assert sweep.run_for(4).programme.setpoint_rpm < warned_rpm - 500
    assert [each["event"] for each in sweep.news if "event" in each] == ["start", "back_off"]
    sweep.guard.warnings = ""
    sweep.run()
    assert tops_rpm(sweep, "cycle")[1:] == pytest.approx([0.96 * warned_rpm] * 2, rel=0.015)
    assert [each["backed_off"] for each in sweep.told("cycle")] == [1, 0, 0]
    assert sweep.programme.outcome == "finished"


@pytest.mark.parametrize("kind", ["margin_warning", "temperature_warning"])
def test_a_warning_that_says_nothing_lasting_about_the_speed_leaves_no_cap(kind):
    sweep = sweep_of(cycles(2)).run_to(3000)
    sweep.guard.warnings = kind
    assert sweep.run_for(4).programme.setpoint_rpm < 2500
    sweep.guard.warnings = ""
    assert tops_rpm(sweep.run(), "cycle")[1] == pytest.approx(CEILING_RPM, rel=0.003)


def test_a_sensors_warning_holds_the_speed_and_a_full_disk_does_not():
    sweep = sweep_of(cycles(1)).run_to(2000)
    sweep.guard.warnings = "storage,tach_warning"
    held_rpm = sweep.run_for(1).programme.setpoint_rpm
    assert sweep.run_for(20).programme.setpoint_rpm == held_rpm
    sweep.guard.warnings = "storage"
    assert tops_rpm(sweep.run(), "cycle") == pytest.approx([CEILING_RPM], rel=0.003)


def test_a_warning_that_does_not_pass_ends_the_sweep():
    sweep = sweep_of(cycles()).run_to(3000)
    sweep.guard.warnings = "radius_warning"
    assert sweep.run_for(115).programme.setpoint_rpm == SLOW_ROLL_RPM
    assert_ramped_down(sweep.run(), "warning")


@pytest.mark.parametrize("consequence", ["note", "warn"])
def test_after_a_rub_it_goes_no_higher_even_when_resumed(consequence):
    sweep = sweep_of(CREEP_UP, cycles()).run_to(3300)
    sweep.guard.find("rub", consequence)
    cap_rpm = 0.93 * sweep.guard.speed_rpm
    sweep.run(lambda: sweep.told("cycle"))
    resumed = sweep_of(CREEP_UP, cycles(), position=sweep.programme.position).run()
    assert tops_rpm(sweep, "cycle") == pytest.approx([cap_rpm], rel=0.003)
    assert max(resumed.setpoints_rpm) == pytest.approx(cap_rpm, rel=0.003)


@pytest.mark.parametrize(("consequence", "outcome"), [("warn", "finding"), ("note", "finished")])
def test_a_yielded_shaft_ends_the_sweep_unless_it_is_only_a_note(consequence, outcome):
    sweep = sweep_of(cycles()).run_to(600)
    sweep.guard.find("yield", consequence)
    assert_ramped_down(sweep.run(), outcome)


@pytest.mark.parametrize("most_rpm", [0, 1500])
def test_a_shaft_that_falls_behind_is_waited_for_and_then_stopped(most_rpm):
    sweep = sweep_of(cycles())
    sweep.guard.follow = lambda _, setpoint_rpm: min(setpoint_rpm, most_rpm)
    assert_ramped_down(sweep.run(), "not_following")
    assert max(sweep.setpoints_rpm) <= most_rpm + SLOW_ROLL_RPM
    assert f"turns at {most_rpm} rpm" in sweep.news[-1]["message"]


def test_a_shaft_that_will_not_slow_needs_the_relay():
    sweep = sweep_of(cycles()).run_to(2000)
    sweep.guard.follow = lambda *_: 2500
    programme = sweep.run().programme
    assert (programme.outcome, programme.setpoint_rpm) == ("not_following", 0)
    assert "2500 rpm" in programme.relay_request


def test_a_heavy_shaft_may_lag():
    sweep = sweep_of(cycles(2, high=3000))
    sweep.guard.follow = lambda rpm, asked_rpm: rpm + np.clip(asked_rpm - rpm, -5, 10)
    assert_ramped_down(sweep.run(), "finished")
    assert tops_rpm(sweep, "cycle") == pytest.approx([3000, 3000], rel=0.005)
    assert sweep.guard.speed_rpm <= 100


def test_it_does_not_climb_while_the_guard_is_silent():
    sweep = sweep_of(cycles()).run_to(2000)
    sweep.guard.is_silent = True
    assert_ramped_down(sweep.run(), "guard")
    assert max(sweep.setpoints_rpm) < 2200


def test_a_trip_zeroes_the_set_point_at_once_and_for_good():
    sweep = sweep_of(cycles()).run_to(2000)
    sweep.programme.take({"type": "trip", "cause": "radius"})
    assert sweep.programme.setpoint_rpm == 0
    sweep.programme.take(sweep.windows[-1])
    sweep.programme.advance(sweep.now_s + 1)
    assert (sweep.programme.outcome, sweep.programme.setpoint_rpm) == ("tripped", 0)


def test_a_process_that_was_held_up_makes_no_leap():
    sweep = sweep_of(cycles(), ramp_rpm_s=100).run_to(100)
    sweep.programme.advance(sweep.now_s + 5)
    assert sweep.programme.setpoint_rpm == pytest.approx(sweep.setpoints_rpm[-1] + 50)


@pytest.mark.parametrize("has_fit", [True, False])
def test_a_resumed_sweep_repeats_the_broken_cycle_and_creeps_up_only_without_a_fit(has_fit):
    first = sweep_of(CREEP_UP, cycles(4))
    first.run(lambda: len(first.told("cycle")) == 2).run_to(3000)
    second = sweep_of(CREEP_UP, cycles(4), position=first.programme.position)
    second.guard.top_rpm = first.guard.top_rpm * has_fit
    assert [each["cycle"] for each in second.run().told("cycle")] == [3, 4]
    assert len(second.told("pass")) == (0 if has_fit else 4)
    assert (second.setpoints_rpm[0], second.news[0]["message"]) == (0, "sweep resumes.")


def test_resuming_at_a_slow_roll_step_sees_the_fit_that_the_guard_still_has():
    sweep = sweep_of(CREEP_UP, {"kind": "slow_roll"}, cycles(1), position=Position(step=1))
    sweep.guard.top_rpm = CEILING_RPM
    assert (len(sweep.run().told("cycle")), sweep.told("pass")) == (1, [])


def test_a_sweep_resumes_with_the_slow_roll_that_its_plan_begins_with():
    sweep = sweep_of({"kind": "slow_roll", "dwell_s": 30}, CREEP_UP, position=Position(step=1))
    assert sweep.run_to(1000).seconds_at(SLOW_ROLL_RPM) == pytest.approx(30, abs=1)


def test_a_resumed_dwell_keeps_its_whole_minutes():
    dwell = {"kind": "dwell", "speed": 1000, "dwell_s": 300}
    first = sweep_of(dwell).run_to(1000).run_for(200)
    second = sweep_of(dwell, position=first.programme.position).run()
    assert second.seconds_at(1000) == pytest.approx(120, abs=1)


@pytest.mark.parametrize(
    "steps",
    [
        [CREEP_UP, cycles(5, low="20%", high="80%", dwell_s=10)],
        [{"kind": "cycles", "hours": 0.2}, {"kind": "dwell", "speed": 2000, "dwell_s": 400}],
    ],
)
def test_the_timeline_and_the_time_left_come_true(steps):
    plan, rig = make_plan(*steps), driven_rig(CRITICAL_RPM)
    sweep = FormulaSweep(plan, rig).run()
    *_, summary = dry_run(plan, rig, Position())
    assert summary["duration_s"] == pytest.approx(sweep.now_s, rel=0.05)
    for each in sweep.told("sweep"):
        left_s = sweep.now_s - each["t_s"]
        assert each["remaining_s"] == pytest.approx(left_s, abs=0.05 * sweep.now_s)
        assert each["progress"] == pytest.approx(each["t_s"] / sweep.now_s, abs=0.05)
    assert sweep.news[-1]["progress"] == 1
