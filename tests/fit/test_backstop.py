from dataclasses import replace

import numpy as np
import pytest

from tests.support.formula_rigs import FormulaRig, make_window
from whirlguard.config.fit import Fit
from whirlguard.fit.backstop.witness import Backstop
from whirlguard.fit.bode import Bode

pytestmark = pytest.mark.filterwarnings("error")

RIG = FormulaRig()
RPM = RIG.critical_rpm


def bound(rig, top, change=lambda speeds, vectors: vectors, start=0.2):
    speeds = rig.speeds(start, top)
    found = Backstop(Fit()).judge(Bode.steady(speeds, change(speeds, rig.measured(speeds))))
    return found.low_rpm and found.low_rpm / rig.critical_rpm


def lost_at(rig, **settings):
    """The share of the critical speed at which a 10% margin is lost, and the bound then."""
    backstop = Backstop(Fit(**settings))
    for window in rig.windows(rig.speeds(0.1, 1.6)):
        found = backstop.update(window)
        if window.speed_rpm > 0.9 * (found.low_rpm or np.inf):
            return window.speed_rpm / rig.critical_rpm, found
    return np.inf, found


def first_bound_in_a_dwell(vectors):
    backstop = Backstop(Fit())
    for index, vector in enumerate(vectors.T):
        window = replace(make_window(index / 4, 3800, vector), noise_rms_mm=np.full(2, 0.003))
        if backstop.update(window).low_rpm:
            return index
    return None


@pytest.mark.parametrize("start", [0.2, 0.65])
@pytest.mark.parametrize("damping", [0.01, 0.06, 0.15])
@pytest.mark.parametrize("top", [0.89, 0.95])
def test_a_near_resonance_is_bounded_from_below(start, damping, top):
    assert 0.96 < bound(replace(RIG, damping=damping), top, start=start) < 1.015


@pytest.mark.parametrize("top", [0.3, 0.5, 0.7])
def test_a_far_one_is_not(top):
    assert bound(RIG, top) is None


def test_it_needs_no_model():
    """A response that runs away by another law than a mode's."""
    found = bound(RIG, 0.92, lambda speeds, vectors: vectors / np.sqrt(1 - speeds / 5000))
    assert 0.93 < found < 1.02


@pytest.mark.parametrize("top", np.arange(0.6, 0.7, 0.02))
def test_a_jump_is_no_resonance(top):
    assert bound(RIG, top, lambda speeds, vectors: vectors * np.where(speeds > 2950, 2, 1)) is None


def test_a_weak_side_resonance_is_none_either():
    assert lost_at(replace(RIG, other_modes=((0.4, 0.02, 0.004),)))[0] > 0.86


def test_a_strong_one_stops_the_rig_until_it_is_accepted():
    rig = replace(RIG, other_modes=((0.4, 0.03, 0.04),))
    assert lost_at(rig)[0] < 0.4
    assert 0.82 < lost_at(rig, accept_rpm=[[1800, 2500]])[0] < 0.93


@pytest.mark.parametrize("scale", [0.01, 1, 100])
def test_a_broad_hump_is_run_over_and_the_rig_stops_on_its_far_side(scale):
    sizes = {name: scale * getattr(RIG, name) for name in RIG.__dict__ if name.endswith("_mm")}
    share, found = lost_at(replace(RIG, damping=0.3, **sizes))
    assert 1.1 < share < 1.45
    assert "hump" in found.reason


@pytest.mark.parametrize("windows", [60, 500, 5000])
@pytest.mark.parametrize("first_share", [0.65, 0.8])
def test_a_crack_in_a_dwell_is_met_by_a_margin_of_eight_percent(first_share, windows):
    criticals_rpm = np.append(
        np.full(20, 3800 / first_share), np.linspace(3800 / first_share, 3800, windows)
    )
    rig = replace(RIG, eccentricity_mm=0.03)
    index = first_bound_in_a_dwell(rig.measured(RPM * 3800 / criticals_rpm))
    assert 3800 / criticals_rpm[index] < 0.92


@pytest.mark.parametrize(
    "course",
    [lambda t: t, lambda t: 1 - np.exp(-5 * t), lambda t: t > 0.5, lambda t: np.sin(9 * t) ** 2],
    ids=["growing unbalance", "warming", "step", "cycling"],
)
def test_other_changes_in_a_dwell_are_no_crack(course):
    added = 0.3 * course(np.linspace(-0.2, 1, 1200).clip(0)) * np.array([[1], [-1j]])
    assert first_bound_in_a_dwell(RIG.measured(np.full(1200, 3800)) + added) is None


def test_one_wild_window_does_not_blind_it():
    found = bound(RIG, 0.9, lambda speeds, vectors: vectors + 5 * (abs(speeds - 2000) < 10))
    assert found == pytest.approx(0.99, abs=0.02)


def amplitude_bound(runout, top):
    shares = np.arange(0.1, top, 0.005)
    sizes = abs(runout + shares**2 / (1 - shares**2 + 0.06j * shares))
    climb = Bode.steady(RPM * shares, sizes[None] + 0j, has_phase=False)
    return (Backstop(Fit()).judge(climb).low_rpm or np.inf) / RPM


@pytest.mark.parametrize("runout", [0.3, -0.8, -1 + 1j, 3j, 6])
def test_without_phase_no_runout_hides_a_near_resonance_or_invents_one(runout):
    assert 0.9 < amplitude_bound(runout, 0.92) < 1.03
    assert all(amplitude_bound(runout, top) > top / 0.9 for top in np.arange(0.3, 0.76, 0.05))


def test_a_runout_that_wanders_beside_a_slight_unbalance_is_no_resonance():
    shares = np.arange(0.1, 0.65, 0.005)
    wander = np.interp(shares, [0.5, 0.57, 0.65], [0, -0.03, 0.04])
    vectors = 1 + wander + 0.3 * shares**2 / (1 - shares**2)
    assert Backstop(Fit()).judge(Bode.steady(RPM * shares, vectors[None] + 0j)).low_rpm is None
