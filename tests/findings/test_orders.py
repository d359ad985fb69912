"""Even orders and jumps."""

import numpy as np
import pytest

from tests.support.findings import CRITICAL_RPM, circling, gain, healthy, swept, watched
from whirlguard.fit import Estimate


def with_order(order, vector):
    return lambda share, angle, time_s: (
        healthy(share) * np.exp(1j * angle) + vector(share, time_s) * np.exp(1j * order * angle)
    )


@pytest.mark.parametrize("probes", [1, 2])
@pytest.mark.parametrize("order", [2, 4, 8])
def test_an_even_orders_peak_gives_the_critical_speed_once(order, probes):
    orbit = with_order(order, lambda share, _: 0.004 * gain(order * share))
    shares = np.array([0.7, 1.3, 0.7]) / order
    (found,) = watched(swept(orbit, shares, probes=probes, ramp=0.1 / order)).new()
    assert (found.kind, found.evidence["order"]) == ("even_order", order)
    assert found.evidence["implied_critical_rpm"] == pytest.approx(CRITICAL_RPM, rel=0.005)
    assert f"{found.evidence['frequency_hz']:.1f} Hz" in found.message


@pytest.mark.parametrize(
    "vector",
    [
        lambda share, _: 0.05 + 0 * share,  # ovality
        lambda share, _: 0.4 * share**4,  # largest at the top of the sweep
        lambda share, _: 0.0008 * gain(2 * share),  # the little that any shaft has
    ],
)
def test_2x_that_is_no_large_resonance_is_not_reported(vector):
    assert watched(swept(with_order(2, vector), [0.3, 0.7, 0.3], ramp=0.05)).new() == []


def with_hysteresis(share, _):
    is_rising = np.gradient(share) > 0
    return np.where(share < np.where(is_rising, 0.5, 0.42), 0.08, 0.02)


@pytest.mark.parametrize("probes", [1, 2])
@pytest.mark.parametrize("order", [1, 4, 8])
def test_a_step_is_a_jump_and_the_fit_keeps_above_it(order, probes):
    run = watched(swept(with_order(order, with_hysteresis), [0.3, 0.6, 0.3], probes=probes))
    up, down = run.new("jump")
    assert (up.evidence["order"], up.evidence["direction"]) == (order, 1)
    assert up.evidence["jump_rpm"] == pytest.approx(2500, rel=0.015)
    assert down.evidence["jump_rpm"] == pytest.approx(2100, rel=0.015)
    assert down.evidence["other_way_rpm"] == up.evidence["jump_rpm"]
    (floor_rpm,) = filter(None, (each.fit_only_above_rpm for _, each in run.steps))
    assert 2500 < floor_rpm < 2600
    assert not run.new("rub")


@pytest.mark.parametrize("factor", [0.7, 1.4])
def test_a_step_in_a_steeply_growing_1x_is_a_jump_and_no_rub(factor):
    orbit = circling(lambda share, _: healthy(share) * np.where(share > 0.75, factor, 1))
    run = watched(swept(orbit, [0.6, 0.9], ramp=0.02))
    assert [each.kind for each in run.new()] == ["jump"]


def test_a_jump_that_a_slow_ramp_draws_out_is_found():
    orbit = with_order(4, lambda _, time_s: np.interp(time_s, [6, 7.4], [0.08, 0.02]))
    (jump,) = watched(swept(orbit, [0.5, 0.52], times_s=[0, 14])).new("jump")
    assert jump.evidence["direction"] == 1


def test_a_jump_beyond_the_critical_speed_leaves_the_fit_alone():
    run = watched(swept(with_order(4, with_hysteresis), [0.4, 0.6]), Estimate(2000, 1990, 2010))
    assert run.new("jump")
    assert not run.shares(lambda each: each.fit_only_above_rpm)


def test_a_step_at_a_steady_speed_is_reported_and_leaves_the_fit_alone():
    orbit = circling(lambda share, time_s: healthy(share) + 0.1 * np.exp(1j) * (time_s > 3.1))
    run = watched(swept(orbit, [0.6, 0.6], times_s=[0, 8]))
    (jump,) = run.new()
    assert "steady speed" in jump.message
    assert not run.shares(lambda each: each.fit_only_above_rpm)


def test_a_step_in_speed_is_no_jump():
    orbit = circling(lambda share, _: healthy(share))
    block = swept(orbit, [0.8, 0.8, 0.85, 0.85], times_s=[0, 3, 3.4, 6])
    assert watched(block).new() == []


@pytest.mark.parametrize("angle_rad", [0, 1.5, 3, 4.5])
def test_a_sharp_side_resonance_is_neither_jump_nor_rub(angle_rad):
    side = 0.005 * np.exp(1j * angle_rad)
    orbit = circling(lambda share, _: healthy(share) + side * gain(share / 0.4, 0.02))
    assert watched(swept(orbit, [0.25, 0.6, 0.25])).new() == []
