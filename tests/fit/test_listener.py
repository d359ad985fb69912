"""The listener alone, on windows that the real meter cuts from simulated rigs."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from tests.support.rigs import make_rig
from whirlguard.fit.listener import Listener
from whirlguard.fit.listener.belts import Belts
from whirlguard.measure.meter import Meter
from whirlguard_hil.rig import (
    Leg,
    Neighbour,
    RigModel,
    SideMode,
    SimulatedRig,
    Supports,
    run_legs,
)

SILENT = RigModel(4800, 0.03, 0.2, runout_mm=0.08j, noise_mm=0.003, split=0.08, soft_plane_deg=35)
RINGING = replace(SILENT, ringing_mm=0.001)
NUISANCES = {"hum_mm": 0.005, "neighbour": Neighbour(98.3, 0.004, 60), "ovality_mm": 0.01}
RATE_HZ = 2500


def run_up(model, top_rpm=2400, ramp_rpm_s=160):
    rig = SimulatedRig(model, RATE_HZ, start_rpm=480)
    return run_legs(rig, [Leg(480, 2.0), Leg(top_rpm, 0.0, ramp_rpm_s)])


def hear(blocks, **tables):
    """The bound after each window."""
    rig = make_rig(limits={"speed_rpm": 6000}, **tables)
    meter, listener = Meter(rig), Listener(rig)
    steps = (step for block in blocks for step in meter.feed(block))
    return [listener.update(each.window.slim()) for step in steps for each in step.windows]


def with_added(blocks, signal_mm):
    return (replace(block, probes=block.probes + signal_mm(block.time_s)) for block in blocks)


def test_it_hears_both_planes_from_half_speed_through_hum():
    bound = hear(run_up(replace(RINGING, **NUISANCES)))[-1]
    assert (bound.best_rpm, bound.second_rpm) == pytest.approx((4800, 5184), rel=0.01)
    assert bound.damping_ratio == pytest.approx(0.03, rel=0.3)
    assert bound.low_rpm < 0.88 * 4800 < 0.97 * 4800 < bound.bare.low_rpm < 4800


def test_scale_changes_nothing():
    larger = (replace(block, probes=10 * block.probes) for block in run_up(RINGING, 1500))
    assert hear(larger)[-1].low_rpm == pytest.approx(hear(run_up(RINGING, 1500))[-1].low_rpm)


def test_one_probe_is_enough():
    blocks = run_up(replace(RINGING, split=0))
    bounds = hear((replace(x, probes=x.probes[:1]) for x in blocks), probes=[{"column": "y_mm"}])
    assert bounds[-1].best_rpm == pytest.approx(4800, rel=0.01)


def test_the_allowance_covers_supports_that_soften():
    bound = hear(run_up(replace(RINGING, supports=Supports(-0.12, 0.6))))[-1]
    assert bound.low_rpm < 4800 < bound.best_rpm / 1.1


def test_it_follows_a_line_that_falls_with_the_speed():
    bounds = hear(run_up(replace(RINGING, supports=Supports(speed_change=-0.1)), 3900))
    answers = [bound for bound in bounds if bound.best_rpm]
    assert answers[0].best_rpm > 1.09 * 4800
    assert answers[-1].best_rpm < 1.06 * 4800
    assert all(bound.low_rpm < 4800 for bound in answers)


def test_a_mode_that_1x_hides_is_not_given_up_for_a_higher_one():
    model = replace(RINGING, second_mode=SideMode(2.5, 0.02, 0.2))
    bounds = hear(run_up(model, 5500, 250))
    assert bounds[-1].best_rpm == pytest.approx(4800, rel=0.03)


def test_an_accepted_resonance_is_passed_over():
    model = replace(RINGING, housing=SideMode(0.6, 0.03, 0.2))
    assert hear(run_up(model, 1500))[-1].best_rpm == pytest.approx(2880, rel=0.02)
    bound = hear(run_up(model, 1500), fit={"accept_rpm": [[2500, 3500]]})[-1]
    assert bound.best_rpm == pytest.approx(4800, rel=0.02)


def test_2x_shows_a_silent_mode_as_it_crosses():
    bound = hear(run_up(replace(SILENT, forcing_2x_mm=0.003), 2900, 100))[-1]
    assert bound.best_rpm == pytest.approx(4800, rel=0.015)
    assert "2X" in bound.reason


@pytest.mark.parametrize("speed_rpm", [0, 900])
def test_a_chance_knock_is_heard(speed_rpm):
    rig = SimulatedRig(SILENT, RATE_HZ, start_rpm=speed_rpm)
    before = rig.advance(3.2)
    rig.knock(0.02, 70)
    bound = hear([before, rig.advance(3.0)])[-1]
    assert bound.best_rpm == pytest.approx(4800, rel=0.01)
    assert "knock" in bound.reason


@pytest.mark.parametrize(
    "signal_mm",
    [
        lambda t: 0.03 * np.sin(2 * np.pi * 120 * t),
        lambda t: 0.008 * np.sin(2 * np.pi * 73 * t) * ((t > 3.3) & (t < 7.1)),
        lambda t: 0.005 * np.sin(2 * np.pi * (20 * t + 3 * t**2)),
        lambda t: 0.05 * (t > 4.2),
    ],
    ids=["strong hum", "a machine that starts and stops", "one that runs up", "a bumped probe"],
)
def test_no_mode_is_invented(signal_mm):
    bounds = hear(with_added(run_up(replace(SILENT, **NUISANCES)), signal_mm))
    assert not any(bound.low_rpm for bound in bounds)


def test_a_coarse_tach_invents_no_mode():
    blocks = (replace(x, tach_level=5.0 * (x.tach_level > 2.5)) for x in run_up(SILENT, 3600, 200))
    assert not any(bound.low_rpm for bound in hear(blocks))


def test_its_memory_does_not_grow():
    rig = make_rig(limits={"speed_rpm": 6000})
    shaft, meter, listener = SimulatedRig(RINGING, 1000, start_rpm=900), Meter(rig), Listener(rig)
    sizes = []
    for _ in range(2):
        for step in meter.feed(shaft.advance(16.0)):
            for closed in step.windows:
                listener.update(closed.window)
        sizes.append(len(pickle.dumps(listener)))
    assert sizes[1] < 1.1 * sizes[0]


def test_an_order_that_keeps_its_ratio_to_the_speed_is_a_belt_and_a_mode_is_not():
    belts, modes = Belts(), Belts()
    for speed_bin in range(40, 50):
        for ears, line_bin in ((belts, round(1.5 * speed_bin)), (modes, 70)):
            ears.add(1 + 1000.0 * (np.arange(200) == line_bin), 1.0, speed_bin)
    assert [order for order, _ in belts.heard] == pytest.approx([1.5], abs=0.02)
    assert not modes.heard
