from dataclasses import replace

import numpy as np
import pytest

from tests.support.signals import guarded, turning, with_edges
from whirlguard.measure.pulse import PulseDetector


def assert_steady(run, rpm, rel=0.001):
    assert run.trip is None
    assert len(run.windows) >= 6
    assert [each["speed_rpm"] for each in run.windows] == pytest.approx(
        [rpm] * len(run.windows), rel=rel
    )


@pytest.mark.parametrize(("height", "base"), [(0.03, 0), (5, 0), (24, -20), (30000, 1000)])
def test_a_pulse_of_any_height(height, base):
    block = turning(2950, tach="pulse")
    noise = np.random.default_rng(0).normal(0, 0.01, len(block))
    level = base + height * (block.tach_level / 5 + noise)
    assert_steady(guarded(replace(block, tach_level=level)), 2950)


@pytest.mark.parametrize("rpm", [600, 4321])
def test_a_ringing_pulse_of_uneven_height(rpm):
    block = turning(rpm, tach="square", rate_hz=20000)
    samples = np.arange(60)
    ring = np.exp(-samples / 12) * np.cos(samples * 0.9)
    steps = np.diff(block.tach_level, prepend=0)
    level = block.tach_level + 0.6 * np.convolve(steps, ring)[: len(block)]
    level *= 1 + 0.25 * np.sin(37 * block.time_s)
    assert_steady(guarded(replace(block, tach_level=level)), rpm)


def test_a_pulse_that_grows_with_speed_is_followed():
    block = turning(lambda t: 300 + 600 * t, 6, tach="pulse")
    run = guarded(replace(block, tach_level=block.tach_level * (0.1 + block.time_s)))
    assert run.trip is None
    assert run.summary["missing_pulses"] == 0


@pytest.mark.parametrize("at", [100, 300, 5020])
@pytest.mark.parametrize("volts", [80.0, -80.0, np.nan])
def test_a_spike_on_the_tach_does_not_blind_it(at, volts):
    block = turning(tach="pulse")
    block.tach_level[at] = volts
    assert_steady(guarded(block), 3000)


def test_the_falling_edge_can_be_the_mark():
    block = turning(tach="pulse")
    run = guarded(replace(block, tach_level=-block.tach_level), tach={"edge": "falling"})
    assert abs((run.windows[2]["probe1_1x_lag_deg"] + 180) % 360 - 180) < 1


@pytest.mark.parametrize("rpm", [200, 3000, 12000])
@pytest.mark.parametrize("after_turns", [0.001, 0.04, 0.3, 0.5, 0.8, 0.94, 0.97])
def test_one_stray_pulse_is_counted_and_changes_nothing(rpm, after_turns):
    block = turning(rpm, 3)
    stray_s = block.tach_edges_s[len(block.tach_edges_s) // 2] + after_turns * 60 / rpm
    run = guarded(with_edges(block, add=[stray_s]), limits={"speed_rpm": 1.02 * rpm})
    # A stray this close to the mark is taken for the mark.
    assert_steady(run, rpm, rel=0.001 if after_turns < 0.96 else 0.035)
    assert run.summary["stray_pulses"] == 1


@pytest.mark.parametrize("rpm", [200, 3000, 12000])
def test_one_missing_pulse_is_counted_and_changes_nothing(rpm):
    block = turning(rpm, 3)
    run = guarded(with_edges(block, drop=lambda edges: np.arange(len(edges)) == len(edges) // 2))
    assert_steady(run, rpm)
    assert run.summary["missing_pulses"] == 1


def test_a_short_first_interval_is_not_a_turn():
    block = turning(500, 3, start_turns=0.2)
    first_s = block.tach_edges_s[0] - 0.043
    assert_steady(guarded(with_edges(block, add=[first_s]), limits={"speed_rpm": 600}), 500)


def test_a_second_pulse_in_every_turn_warns():
    block = turning()
    edges_s = block.tach_edges_s
    run = guarded(with_edges(block, add=edges_s[edges_s > 0.5][:-1] + 0.006))
    assert_steady(run, 3000)
    assert run.of("warning")[0]["cause"] == "tach_warning"


@pytest.mark.parametrize("rpm_after", [1700, 2400, 3300, 4500, 6000, 9000])
@pytest.mark.parametrize("step_s", [1.0, 1.007, 1.013])
def test_a_step_in_speed_is_followed(rpm_after, step_s):
    run = guarded(turning(lambda t: np.where(t < step_s, 3000, rpm_after)))
    assert run.windows[-1]["speed_rpm"] == pytest.approx(rpm_after, rel=0.001)
    assert run.trip is None


@pytest.mark.parametrize("tach", ["edges", "pulse", "speed"])
@pytest.mark.parametrize("ramp_rpm_s", [40, 300, 2500])
def test_from_rest_and_back_to_rest(ramp_rpm_s, tach):
    def rpm(t):
        return ramp_rpm_s * (2.5 - abs(t - 3.5)).clip(0)

    run = guarded(turning(rpm, 10, tach=tach, noise_mm=0.004))
    assert run.trip is None
    assert run.windows[0]["speed_rpm"] == run.windows[-1]["speed_rpm"] == 0
    assert max(each["speed_rpm"] for each in run.windows) > 1.9 * ramp_rpm_s


@pytest.mark.parametrize("braking_rpm_s", [700, 1300, 2600, 4300])
@pytest.mark.parametrize("start_turns", [0.1, 0.3, 0.5, 0.7, 0.9])
def test_hard_braking_to_a_slow_roll_never_settles_on_half_the_speed(braking_rpm_s, start_turns):
    block = turning(
        lambda t: 300 + braking_rpm_s * (1.5 - t).clip(0), 4, rate_hz=2000, start_turns=start_turns
    )
    run = guarded(block)
    assert run.trip is None
    assert [each["speed_rpm"] for each in run.windows[-4:]] == pytest.approx([300] * 4, rel=0.001)


@pytest.mark.parametrize("start_turns", np.arange(0, 1, 0.1))
def test_the_last_long_turns_of_a_coast_down_are_not_missing_pulses(start_turns):
    block = turning(
        lambda t: (900 * np.exp(-t) - 50).clip(0), 7, rate_hz=1000, start_turns=start_turns
    )
    run = guarded(block, limits={"radius_mm": 0.11})
    assert run.trip is None
    assert run.summary["missing_pulses"] == 0


@pytest.mark.parametrize("samples_a_turn", [4.6, 7.3, 9.1, 11, 13.4])
def test_a_pulse_with_few_samples_a_turn_is_not_taken_for_noise(samples_a_turn):
    rpm = 60 * 1000 / samples_a_turn
    block = turning(rpm, rate_hz=1000)
    level = 5 * np.sin(2 * np.pi * np.arange(len(block)) / samples_a_turn).clip(-0.7, 0.7)
    run = guarded(replace(block, tach_edges_s=None, tach_level=level))
    assert run.trip is None
    assert run.windows[-1]["speed_rpm"] == pytest.approx(rpm, rel=0.001)


def test_a_spike_at_rest_does_not_blind_the_tach_to_a_start():
    block = turning(lambda t: 1500 * (t - 1).clip(0), 3, tach="pulse")
    block.tach_level[2500] += 20
    run = guarded(block)
    assert run.trip is None
    assert run.windows[-1]["speed_rpm"] > 2500


def magnetic(block, rpm, sign):
    """Two lobes about the mark, whose height follows the speed."""
    across = np.angle(block.probes[0] + 1j * block.probes[1]) / 0.15
    level = sign * across * np.exp(0.5 - across**2 / 2) * rpm(block.time_s) / 300
    noise = np.random.default_rng(0).normal(0, 0.01, len(block))
    return replace(block, tach_edges_s=None, tach_level=level + noise)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_magnetic_pickup_marks_the_crossing_between_its_lobes_at_any_speed(sign):
    def rpm(t):
        return np.interp(t, [0.5, 3.5, 6.5], [0, 3000, 0])

    run = guarded(magnetic(turning(rpm, 7), rpm, sign), tach={"min_height": 0.5})
    assert run.trip is None
    lags_deg = [each["probe1_1x_lag_deg"] for each in run.windows if each["speed_rpm"] > 900]
    assert len(lags_deg) > 10
    assert max(abs((lag_deg + 180) % 360 - 180) for lag_deg in lags_deg) < 1


@pytest.mark.parametrize(("volts", "samples"), [(4, 1), (4, 3), (-5, 1), (9, 2)])
def test_spikes_narrower_than_the_pulse_are_ignored_from_rest_on(volts, samples):
    block = turning(lambda t: (1200 * (t - 1)).clip(0, 2400), 4, tach="pulse")
    for start in np.random.default_rng(1).integers(0, len(block), 40):
        block.tach_level[start : start + samples] += volts
    run = guarded(block)
    assert run.trip is None
    assert run.summary["stray_pulses"] <= 2  # before the first pulse has shown its width
    assert run.summary["missing_pulses"] == 0
    assert run.windows[-1]["speed_rpm"] == pytest.approx(2400, rel=0.001)


@pytest.mark.parametrize("rpm", [lambda t: 600 + 0 * t, lambda t: 800 * (t - 0.5).clip(0)])
def test_a_pulse_of_one_sample_still_counts(rpm):
    block = turning(rpm, 3, tach="square")
    run = guarded(replace(block, tach_level=np.diff(block.tach_level, prepend=0).clip(0)))
    assert run.trip is None
    assert run.windows[-1]["turns"]


def with_pulses(block, per_turn):
    marks_s = block.tach_edges_s
    counts = np.arange(0, len(marks_s) - 1, 1 / per_turn)
    return replace(block, tach_edges_s=np.interp(counts, range(len(marks_s)), marks_s))


@pytest.mark.parametrize("per_turn", [2, 6, 60])
def test_several_pulses_a_turn_give_the_speed_and_amplitudes_but_no_lags(per_turn):
    block = with_pulses(turning(seconds=2.02), per_turn)
    edges_s = block.tach_edges_s
    stray_s = 0.6 * edges_s[len(edges_s) // 3] + 0.4 * edges_s[len(edges_s) // 3 + 1]
    block = with_edges(block, add=[stray_s], drop=lambda s: s == s[len(s) // 2])
    run = guarded(block, tach={"pulses_per_turn": per_turn}, limits={"speed_rpm": 3030})
    assert_steady(run, 3000)
    assert (run.summary["stray_pulses"], run.summary["missing_pulses"]) == (1, 1)
    assert run.windows[-1]["probe1_1x_mm_pk"] == pytest.approx(0.1, rel=1e-3)
    assert "probe1_1x_lag_deg" not in run.windows[-1]


def test_a_sampled_tach_with_four_pulses_a_turn_follows_a_start():
    block = turning(lambda t: 1000 * (t - 0.5).clip(0), 3)
    level = 5.0 * (np.sin(4 * np.angle(block.probes[0] + 1j * block.probes[1])) > 0.5)
    run = guarded(replace(block, tach_edges_s=None, tach_level=level), tach={"pulses_per_turn": 4})
    window = run.windows[-1]
    assert run.trip is None
    middle_s = window["t_s"] - window["length_s"] / 2
    assert window["speed_rpm"] == pytest.approx(1000 * (middle_s - 0.5), rel=0.002)


def test_several_pulses_a_turn_of_which_half_go_missing_trip():
    block = with_pulses(turning(seconds=3), 4)
    block = with_edges(block, drop=lambda s: (s > 1) & (np.arange(len(s)) % 2 == 0))
    trip = guarded(block, tach={"pulses_per_turn": 4}).trip
    assert (trip["cause"], 1 < trip["t_s"] < 2.2) == ("tach", True)


@pytest.mark.parametrize("start_turns", [0.1, 0.4, 0.7])
@pytest.mark.parametrize("stop_s", [0.15, 0.5])
def test_a_hard_brake_is_no_lost_tach(stop_s, start_turns):
    def rpm(t):
        return np.interp(t, [1, 1 + stop_s], [4000, 0])

    assert guarded(turning(rpm, 2.5, start_turns=start_turns, noise_mm=0.002)).trip is None


def test_a_level_so_large_that_both_thresholds_round_alike_does_not_hang():
    level = 2.0**53 + 2 * (np.arange(400) % 100 < 20)
    detector = PulseDetector(min_height=0.5)
    assert detector.learn(level, is_turning=False)
    assert detector.find_edges(np.arange(400) / 5000, level) == []
