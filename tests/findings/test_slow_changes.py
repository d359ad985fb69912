"""Spirals, yield and drift."""

import numpy as np
import pytest

from tests.support.findings import circling, gain, healthy, swept, watched


def dwell(vector, seconds=15, **options):
    return watched(swept(circling(vector), [0.8, 0.8], times_s=[0, seconds], **options))


@pytest.mark.parametrize("probes", [1, 2])
@pytest.mark.parametrize(("rate", "way"), [(0.03 - 0.1j, "against"), (0.05 + 0.02j, "with")])
def test_a_vector_that_grows_and_turns_is_one_lasting_spiral(rate, way, probes):
    run = dwell(lambda _, time_s: 0.2 * np.exp(rate * time_s), probes=probes)
    (spiral,) = run.new()
    assert spiral.kind == "spiral"
    assert f"{way} the rotation" in spiral.message
    turned_rad = rate.imag * spiral.evidence["duration_s"]
    assert spiral.evidence["turned_deg"] == pytest.approx(np.degrees(turned_rad), abs=0.5)
    assert [each.kind for each in run.steps[-1][1].findings] == ["spiral"]


@pytest.mark.parametrize("rate", [0, 0.05, -0.1j, -0.03 - 0.1j])
def test_growing_alone_or_turning_alone_is_no_spiral(rate):
    assert dwell(lambda _, time_s: 0.2 * np.exp(rate * time_s)).new() == []


def test_creeping_into_a_resonance_is_no_spiral():
    orbit = circling(lambda share, _: 0.02 * gain(share, 0.01))
    assert watched(swept(orbit, [0.98, 1.0], times_s=[0, 20])).new() == []


def bent_at_the_top(bend_mm):
    def vector(share, _):
        is_past = np.arange(len(share)) > share.argmax()
        return healthy(share) + bend_mm * is_past

    return circling(vector)


@pytest.mark.parametrize("probes", [1, 2])
@pytest.mark.parametrize("shares", [[0.1, 0.9, 0.1], [0.02, 0.9, 0.15], [0.3, 0.85, 0.28]])
def test_a_changed_slow_roll_runout_is_yield(shares, probes):
    run = watched(swept(bent_at_the_top(0.03), shares, probes=probes, ramp=0.05))
    (found,) = run.new()
    assert found.kind == "yield"
    assert found.evidence["change_mm"] == pytest.approx(0.03, abs=0.004)


def test_yield_is_found_on_a_slow_ramp():
    block = swept(bent_at_the_top(0.03), [0.3, 0.6, 0.3], ramp=0.015)
    assert watched(block).new("yield")


def test_yield_is_found_without_phase_when_the_runout_grows():
    block = swept(bent_at_the_top(0.04j), [0.1, 0.9, 0.1], tach="speed", ramp=0.08)
    assert watched(block).new("yield")


def cycles(vector, lowest=0.1, tops=(0.8, 0.8, 0.8)):
    """`vector(share, cycle)`, with the change made at the bottom of each cycle."""

    def changing(share, _):
        is_bottom = np.diff(np.sign(np.gradient(share)).clip(0), prepend=1) > 0
        return vector(share, np.cumsum(is_bottom))

    shares = [lowest, *(each for top in tops for each in (top, lowest))]
    return watched(swept(circling(changing), shares, ramp=0.1))


@pytest.mark.parametrize(("lowest", "sinking"), [(0.1, 0.015), (0.5, 0.025)])
def test_a_sinking_critical_speed_is_drift(lowest, sinking):
    """Without a slow roll a climb tells less, and the change must be larger."""
    (drift,) = cycles(lambda share, cycle: healthy(share / (1 - sinking * cycle)), lowest).new()
    assert drift.evidence == pytest.approx(
        {"cycles": 2, "critical_change": -2 * sinking}, abs=0.004
    )
    assert "sunk" in drift.message


def test_a_growing_unbalance_is_drift():
    (drift,) = cycles(lambda share, cycle: (0.2 + 0.02j * cycle) * gain(share)).new()
    assert drift.evidence == pytest.approx({"cycles": 2, "unbalance_change": 0.2}, abs=0.02)


def test_a_creeping_runout_is_drift():
    drifts = cycles(lambda share, cycle: healthy(share) + 0.011 * cycle).new("drift")
    assert [each.evidence["runout_change_mm"] for each in drifts] == pytest.approx(
        [0.022], abs=2e-3
    )


def test_creeping_up_on_a_rig_that_one_mode_does_not_fit_is_no_drift():
    def vector(share, _):
        return healthy(share) + 0.1j * gain(share / 1.12) + 0.004 * gain(share / 0.45)

    assert cycles(vector, tops=(0.55, 0.7, 0.8, 0.88)).new() == []


def test_a_little_wander_on_a_short_climb_is_no_drift():
    def vector(share, cycle):
        return 0.08 * gain(share) + 0.006 * cycle * np.exp(-(((share - 0.69) / 0.05) ** 2))

    assert cycles(vector, tops=(0.7, 0.7)).new("drift") == []
