from dataclasses import replace

import numpy as np
import pytest

from tests.support.formula_rigs import FormulaRig
from whirlguard.fit.backstop import backstop_rpm
from whirlguard.fit.points import Points

RIG = FormulaRig()


def bound(rig, top, change=lambda speeds, vectors: vectors):
    speeds = rig.speeds(0.2, top)
    zeros = np.zeros(len(speeds))
    found = backstop_rpm(Points(speeds, change(speeds, rig.measured(speeds)), zeros, zeros, True))
    return found and found / rig.critical_rpm


@pytest.mark.parametrize("damping", [0.01, 0.06])
@pytest.mark.parametrize("top", [0.89, 0.95])
def test_a_near_resonance_is_bounded(damping, top):
    assert bound(replace(RIG, damping=damping), top) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("top", [0.3, 0.5, 0.7, 0.8])
def test_a_far_one_is_not(top):
    assert bound(RIG, top) is None


def test_it_needs_no_model():
    """A response that runs away by another law than a mode's."""
    found = bound(RIG, 0.92, lambda speeds, vectors: vectors / np.sqrt(1 - speeds / 5000))
    assert 0.95 < found < 1.02


@pytest.mark.parametrize("top", np.arange(0.6, 0.7, 0.02))
def test_a_jump_is_no_resonance(top):
    assert bound(RIG, top, lambda speeds, vectors: vectors * np.where(speeds > 2950, 2, 1)) is None


@pytest.mark.parametrize("top", [0.36, 0.38, 0.39])
def test_a_weak_side_resonance_is_none_either(top):
    assert bound(replace(RIG, other_modes=((0.4, 0.02, 0.004),)), top) is None
