"""What the report concludes from a run's records."""

import pytest

from tests.support.rigs import make_rig
from whirlguard.desk.report.evidence import Evidence
from whirlguard.desk.report.log import RunLog
from whirlguard.desk.report.methods import compare_methods, disagreement, fit_as_white_did
from whirlguard.desk.report.verdict import reach_verdict
from whirlguard.desk.waterfall import Line, Waterfall
from whirlguard.fit import Estimate

FIT = {"critical_rpm": 5000, "critical_low_rpm": 4900, "critical_high_rpm": 5100}


def window(t_s, speed_rpm, **fields):
    share = speed_rpm / 5000
    radius_mm = 0.05 + 0.2 * share**2 / (1 - share**2)
    return {"type": "window", "t_s": t_s, "speed_rpm": speed_rpm, "radius_mm": radius_mm} | fields


def finding(kind, speed_rpm):
    return {"type": "finding", "t_s": 9, "kind": kind, "speed_rpm": speed_rpm, "message": "Seen."}


def evidence(*events, fit=FIT, **tables):
    rig = make_rig(**tables)
    log = RunLog(rig.limits.radius_mm)
    for record in [*(window(n, 100 * n, **fit) for n in range(5, 41)), *events]:
        log.add(record)
    return Evidence(rig, log, [("Recording", "run.csv")], Estimate(), [], is_replay=True)


@pytest.mark.parametrize(
    ("events", "tables", "safe_rpm"),
    [
        ((), {}, 4410),
        ((), {"limits": {"margin": 0}}, 4410),
        ((), {"limits": {"margin": 0.2}}, 3920),
        ((), {"limits": {"speed_rpm": 4200}}, 4200),
        ((), {"limits": {"radius_mm": 0.3}}, 3800),
        ((), {"shaft": {"critical_hint_rpm": 4700}}, 4230),
        ((), {"shaft": {"joint_angle_deg": 5, "joint_limit_rpm_deg": 20000}}, 4000),
        ((finding("rub", 3000),), {}, 2700),
    ],
)
def test_the_lowest_ceiling_is_the_safe_speed(events, tables, safe_rpm):
    assert reach_verdict(evidence(*events, **tables)).answers[1].value == f"{safe_rpm} rpm"


def test_a_yielded_shaft_has_no_safe_speed_and_a_doubtful_fit():
    critical, safe, _ = reach_verdict(evidence(finding("yield", 500))).answers
    assert (critical.tone, safe.value) == ("doubt", "None")


@pytest.mark.parametrize(
    ("shaft", "words"), [({}, "Not established"), ({"critical_hint_rpm": 5200}, "Not confirmed")]
)
def test_without_a_fit_nothing_is_called_safe_and_whites_fit_is_withheld(shaft, words):
    unknown = evidence(fit={}, shaft=shaft)
    critical, safe, _ = reach_verdict(unknown).answers
    assert (critical.value, safe.value) == ("Not determined", words)
    assert fit_as_white_did(unknown) is None


def test_an_estimate_that_was_withdrawn_is_only_a_caution():
    verdict = reach_verdict(evidence(window(41, 4100)))
    assert verdict.answers[0].value == "Not determined"
    assert "5000 rpm (4900 to 5100) at 40.0 s" in verdict.cautions[0]


def test_a_resonance_under_the_safe_speed_is_a_caution():
    found = evidence()
    found.waterfall, found.lines = Waterfall(found.rig), [Line(70.0, "resonance", 0.1, (2,))]
    assert "resonance at 4200 rpm" in reach_verdict(found).cautions[0]


def test_whites_fit_finds_his_own_curve():
    assert fit_as_white_did(evidence()).critical_rpm == pytest.approx(5000, rel=0.01)


@pytest.mark.parametrize(("hint_rpm", "agrees"), [(4700, False), (5600, True), (6300, False)])
def test_an_upper_limit_may_stand_above_the_fit_but_not_below(hint_rpm, agrees):
    methods = compare_methods(evidence(shaft={"critical_hint_rpm": hint_rpm}), None)
    assert (disagreement(methods) is None) == agrees


def test_a_long_run_is_thinned_but_keeps_its_widest_window_and_a_late_trip():
    log = RunLog(2.0)
    for n in range(20_000):
        log.add(window(n / 4, 500 + 3.01 * abs(n % 2000 - 1000)))
    for n in range(200):
        log.add(finding("jump", 1.1**n))
    log.add(window(5000, 3000, radius_mm=1.9))
    log.add({"type": "trip", "t_s": 5001, "cause": "radius", "message": "Too wide."})
    for cells in (log.timeline, log.rising, log.falling):
        assert 300 < len(cells.items()) <= 700
    assert max(each["radius_mm"] for each in log.timeline.items()) == 1.9
    assert len(log.events) <= 41
    assert log.events[-1].name == "radius"
