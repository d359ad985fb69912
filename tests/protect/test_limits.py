import numpy as np
import pytest

from tests.support.signals import guarded, turning, with_edges

RADIUS_1 = {"radius_mm": 1.0}


def flat(radius_mm):
    return lambda angle_rad: radius_mm(angle_rad) * (np.cos(angle_rad) + 0.1j * np.sin(angle_rad))


@pytest.mark.parametrize(("radius_mm", "trips"), [(0.99, False), (1.01, True)])
@pytest.mark.parametrize("rate_hz", [600, 5000])
def test_the_radius_limit_from_both_sides(radius_mm, trips, rate_hz):
    block = turning(orbit=flat(lambda _: radius_mm), centre_mm=-9 + 4j, rate_hz=rate_hz)
    assert bool(guarded(block, limits=RADIUS_1).trip) == trips


@pytest.mark.parametrize("step_s", [0.0, 0.05, 0.17, 1.01, 1.2499])
def test_radius_trips_within_a_millisecond_not_at_the_end_of_the_window(step_s):
    block = turning(radius_mm=lambda t: np.where(t >= step_s, 1.6, 0.2), centre_mm=5 + 5j)
    trip = guarded(block, limits=RADIUS_1).trip
    assert trip["cause"] == "radius"
    assert step_s <= trip["t_s"] <= step_s + 0.001
    assert trip["speed_rpm"] == pytest.approx(3000, rel=0.001)
    assert "limit of 1 mm" in trip["message"]


def test_a_creeping_flat_orbit_trips_at_its_first_sample_over():
    block = turning(orbit=flat(lambda angle_rad: 0.95 + angle_rad / 8000))
    first_s = block.time_s[np.hypot(*block.probes) > 1][0]
    assert guarded(block, limits=RADIUS_1).trip["t_s"] == pytest.approx(first_s, abs=0.011)


def test_a_burst_shorter_than_a_window_trips():
    block = turning(radius_mm=lambda t: np.where(abs(t - 1.1) < 0.002, 1.5, 0.2))
    assert guarded(block, limits=RADIUS_1).trip["cause"] == "radius"


@pytest.mark.parametrize("size_mm", [0.5, -3, 1e6, np.inf, np.nan])
@pytest.mark.parametrize("where", [slice(0, 1), slice(400, 401), slice(5000, 5002)])
@pytest.mark.parametrize("rpm", [0, 3000])
def test_one_spike_does_not_trip(size_mm, where, rpm):
    block = turning(rpm, radius_mm=0.75, noise_mm=0.003, centre_mm=-10)
    block.probes[0, where] += size_mm
    run = guarded(block, limits=RADIUS_1)
    assert run.trip is None
    assert not run.of("warning")


def test_an_impact_in_every_turn_trips():
    block = turning()
    block.probes[0, 5000::100] += 2
    assert guarded(block, limits=RADIUS_1).trip["t_s"] == pytest.approx(1.06, abs=0.001)


def test_starting_from_rest_does_not_double_the_runout():
    block = turning(lambda t: 500 * (t - 1).clip(0), 3, radius_mm=0.9, noise_mm=0.002)
    assert guarded(block, limits=RADIUS_1).trip is None


@pytest.mark.parametrize("tach", ["edges", "pulse", "square"])
@pytest.mark.parametrize(("rpm", "trips"), [(8970, False), (9030, True)])
def test_the_speed_limit_from_both_sides(rpm, trips, tach):
    trip = guarded(turning(rpm, tach=tach), limits={"speed_rpm": 9000}).trip
    assert (trip["cause"] == "overspeed") if trips else (trip is None)


@pytest.mark.parametrize("limit_rpm", [600, 3000, 12000])
def test_overspeed_on_a_ramp_trips_within_two_turns(limit_rpm):
    block = turning(lambda t: limit_rpm * (0.97 + 0.02 * t), 2.5)
    trip = guarded(block, limits={"speed_rpm": limit_rpm}).trip
    assert 1.5 < trip["t_s"] <= 1.5 + 2 * 60 / limit_rpm


@pytest.mark.parametrize("ratio", [1.04, 1.2, 1.5, 2.0, 3.0])
@pytest.mark.parametrize("step_s", [1.0, 1.004, 1.009, 1.014, 1.018])
def test_a_step_over_the_speed_limit_trips_within_two_turns_and_20_ms(ratio, step_s):
    block = turning(lambda t: np.where(t < step_s, 3000, 3000 * ratio), 1.3)
    trip = guarded(block, limits={"speed_rpm": 3090}).trip
    assert trip["cause"] == "overspeed"
    assert trip["t_s"] <= step_s + 2 * 0.02 / ratio + 0.02


@pytest.mark.parametrize("step_s", 1 + np.arange(20) / 200)
def test_a_small_step_over_a_low_speed_limit_trips_within_two_turns_and_20_ms(step_s):
    block = turning(lambda t: np.where(t < step_s, 630, 650), 1.5)
    trip = guarded(block, limits={"speed_rpm": 640}).trip
    assert trip["cause"] == "overspeed"
    assert trip["t_s"] <= step_s + 2 * 60 / 650 + 0.02


def test_a_real_overspeed_trips_on_time_through_tach_faults():
    block = turning(lambda t: 11700 + 200 * t)
    edges_s = block.tach_edges_s
    block = with_edges(block, add=edges_s[::50] + 5e-6, drop=lambda each: each == edges_s[250])
    assert guarded(block, limits={"speed_rpm": 12000}).trip["t_s"] == pytest.approx(
        1.505, abs=0.005
    )


def test_the_hint_stands_in_and_the_margin_looks_ahead():
    block = turning(lambda t: 3000 + 400 * t, 4)
    run = guarded(block, limits={"margin": 0.1}, shaft={"critical_hint_rpm": 5000})
    window = run.windows[3]
    assert window["margin_basis"] == "hint"
    assert "critical_rpm" not in window
    assert window["margin"] == pytest.approx(1 - (3200 + 400 * window["t_s"]) / 5000, abs=1e-4)
    assert run.trip["cause"] == "margin"
    assert 4300 <= 3000 + 400 * run.trip["t_s"] <= 4410
    assert run.of("warning")[0]["cause"] == "margin_warning"


def test_slowing_down_does_not_widen_the_margin():
    run = guarded(turning(lambda t: 4000 - 400 * t), shaft={"critical_hint_rpm": 5000})
    window = run.windows[3]
    assert window["margin"] == pytest.approx(1 - (4000 - 400 * window["t_s"]) / 5000, abs=1e-4)


def test_a_margin_of_zero_turns_the_trip_off_even_past_the_hint():
    run = guarded(turning(), shaft={"critical_hint_rpm": 2000})
    assert run.trip is None
    assert run.windows[-1]["state"] == "running"


def test_with_no_hint_and_no_fit_the_margin_is_left_out():
    window = guarded(turning(), limits={"margin": 0.1}).windows[-1]
    assert window["margin_basis"] == "none"
    assert "margin" not in window


@pytest.mark.parametrize(
    ("limits", "cause"),
    [({"radius_mm": 0.12}, "radius_warning"), ({"speed_rpm": 3100}, "speed_warning")],
)
def test_a_warning_is_told_once_and_does_not_trip(limits, cause):
    run = guarded(turning(seconds=4), limits=limits)
    assert [warning["cause"] for warning in run.of("warning")] == [cause]
    assert {(each["state"], each["warnings"]) for each in run.windows} == {("warning", cause)}


@pytest.mark.parametrize("spikes", [{5100: 5, 5101: 5, 5102: 5}, {5100: 8, 5600: 1.2}])
def test_a_smeared_spike_or_two_of_unlike_size_do_not_trip(spikes):
    block = turning(noise_mm=0.001)
    block.probes[0, list(spikes)] += list(spikes.values())
    run = guarded(block, limits={"radius_mm": 1})
    assert run.trip is None
    assert max(window["radius_mm"] for window in run.windows) < 0.11


@pytest.mark.parametrize("rest_s", [0, 0.5])
@pytest.mark.parametrize("start_turns", np.arange(6) / 6)
def test_a_stop_and_a_prompt_restart_leave_the_radius_alone(rest_s, start_turns):
    def rpm(t):
        return np.interp(t, [1, 2.7, 2.7 + rest_s, 4.4 + rest_s], [850, 0, 0, 850])

    run = guarded(turning(rpm, 5, radius_mm=0.5, rate_hz=2000, start_turns=start_turns))
    assert run.trip is None
    assert max(window["radius_mm"] for window in run.windows) < 0.51


def test_a_whirl_at_no_order_does_not_pull_the_centre():
    block = turning(3000, 4, orbit=lambda a: 0.1 * np.exp(1j * a) + 0.3 * np.exp(0.43j * a))
    radii_mm = [window["radius_mm"] for window in guarded(block).windows[4:]]
    assert radii_mm == pytest.approx([0.4] * len(radii_mm), rel=0.02)


def test_a_speed_at_which_the_radius_was_passed_is_never_called_safe():
    block = turning(2900, radius_mm=lambda t: np.where(t < 1, 0.1, 2.4))
    run = guarded(block, limits={"radius_mm": 2}, shaft={"critical_hint_rpm": 5600})
    assert run.windows[0]["safe_rpm"] == 5600
    assert run.summary["safe_rpm"] == pytest.approx(2900, rel=0.001)
