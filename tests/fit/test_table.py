from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.formula_rigs import FormulaRig
from whirlguard.fit import fit_table

pytestmark = pytest.mark.filterwarnings("error")

RIG = FormulaRig()
RPM = RIG.critical_rpm


def table(rig=RIG, top=0.85, rows=80):
    speeds = np.linspace(0.1, top, rows) * rig.critical_rpm
    return speeds, *rig.table(speeds)


@pytest.mark.parametrize("rows", [20, 2000])
@pytest.mark.parametrize("probes", [1, 2])
@pytest.mark.parametrize("has_phase", [True, False])
def test_tables_of_any_shape(rows, probes, has_phase):
    speeds, amplitudes, lags = table(replace(RIG, wander_mm=0.0), rows=rows)
    estimate = fit_table(speeds, amplitudes[:probes], lags[:probes] if has_phase else None)
    assert estimate.critical_rpm == pytest.approx(RPM, rel=0.01)
    assert estimate.critical_low_rpm < RPM < estimate.critical_high_rpm


def test_the_order_of_the_rows_and_their_unit_do_not_matter():
    speeds, amplitudes, lags = table()
    order = np.random.default_rng(0).permutation(len(speeds))
    usual = fit_table(speeds, amplitudes, lags)
    other = fit_table(speeds[order], 1e-9 * amplitudes[:, order], lags[:, order] - 720)
    assert other.critical_low_rpm == pytest.approx(usual.critical_low_rpm, rel=1e-3)
    assert other.runout_mm == pytest.approx(1e-9 * usual.runout_mm, rel=1e-3, abs=0)


def test_one_probe_leaves_room_below_for_a_plane_that_it_cannot_see():
    speeds, amplitudes, lags = table(replace(RIG, split=0.05, plane_rad=np.pi / 2))
    estimate = fit_table(speeds, amplitudes[0], lags[0])
    assert estimate.critical_rpm == pytest.approx(1.05 * RPM, rel=0.01)
    assert estimate.critical_low_rpm < RPM


def test_a_higher_mode_that_was_swept_through_is_not_taken_for_the_first():
    speeds, amplitudes, lags = table(replace(RIG, other_modes=((2.8, 0.02, 0.3),)), 3.5, 400)
    assert fit_table(speeds, amplitudes, lags).critical_rpm == pytest.approx(RPM, rel=0.01)


def test_rows_can_be_left_out():
    speeds, amplitudes, lags = table(top=1.2, rows=120)
    amplitudes[:, (speeds > 2000) & (speeds < 2800) | (speeds > 4300)] *= 3
    estimate = fit_table(speeds, amplitudes, lags, max_rpm=4300, exclude_rpm=[(2000, 2800)])
    assert estimate.critical_rpm == pytest.approx(RPM, rel=0.005)


@pytest.mark.parametrize("has_phase", [True, False])
@pytest.mark.parametrize("top", [0.8, 0.9, 1.4])
def test_a_long_table_without_noise_is_not_over_read(top, has_phase):
    speeds, amplitudes, lags = table(replace(RIG, noise_mm=0.0, wander_mm=0.0), top, 150)
    estimate = fit_table(speeds, amplitudes[0], lags[0] if has_phase else None)
    assert estimate.critical_rpm == pytest.approx(RPM, rel=0.01)
    assert estimate.allows(RPM)


@pytest.mark.parametrize("top", [0.9, 1.3])
def test_a_phase_of_the_wrong_sign_is_turned_round_and_noted(top):
    speeds, amplitudes, lags = table(top=top)
    estimate = fit_table(speeds, amplitudes[0], -lags[0])
    assert estimate.damping_ratio == pytest.approx(0.03, abs=0.005)
    assert "lead" in estimate.note


def test_heavy_damping():
    estimate = fit_table(*table(replace(RIG, damping=0.15), 1.3))
    assert estimate.critical_rpm == pytest.approx(RPM, rel=0.005)
    assert estimate.damping_ratio == pytest.approx(0.15, abs=0.01)


def test_one_probe_through_both_planes_gives_the_lower():
    speeds, amplitudes, lags = table(replace(RIG, split=0.14, plane_rad=0.9), 1.4, 150)
    assert fit_table(speeds, amplitudes[0], lags[0]).critical_rpm == pytest.approx(RPM, rel=0.01)


def test_a_passed_side_resonance_is_not_the_answer_even_without_a_hint():
    estimate = fit_table(*table(replace(RIG, other_modes=((0.4, 0.02, 0.012),)), 0.75, 120))
    assert estimate.allows(RPM)
    assert estimate.side_resonance_rpm == pytest.approx(0.4 * RPM, rel=0.02)


def test_rows_at_a_peak_that_no_model_explains_are_left_out():
    speeds, amplitudes, lags = table(top=1.3, rows=150)
    lags[:, speeds > 0.97 * RPM] = np.random.default_rng(0).uniform(0, 360, (2, 150))[
        :, speeds > 0.97 * RPM
    ]
    estimate = fit_table(speeds, amplitudes, lags)
    assert estimate.critical_rpm == pytest.approx(RPM, rel=0.005)
    assert "left out" in estimate.note


def test_what_no_model_explains_widens_the_interval_and_says_so():
    speeds, amplitudes, lags = table(top=1.15, rows=120)
    clean = fit_table(speeds, amplitudes, lags)
    odd = fit_table(speeds, amplitudes * (1 + 0.25 * np.sin(speeds / 60)), lags)
    assert odd.critical_low_rpm < 0.97 * clean.critical_low_rpm
    assert odd.critical_high_rpm > RPM
    assert "unexplained" in odd.note
    worse = fit_table(speeds, amplitudes * (1 + 0.4 * np.sin(speeds / 60)), lags)
    assert worse.note
    assert worse.critical_rpm is None or worse.allows(RPM)


SPEEDS = np.linspace(500, 5000, 60)


@pytest.mark.parametrize("has_phase", [True, False])
@pytest.mark.parametrize(
    ("speeds", "amplitudes"),
    [
        (SPEEDS[:0], SPEEDS[:0]),
        (SPEEDS[:4], SPEEDS[:4]),
        (np.full(60, 3000.0), SPEEDS),
        (SPEEDS, np.zeros(60)),
        (SPEEDS, np.ones(60)),
        (SPEEDS, SPEEDS),
        (SPEEDS, SPEEDS**2),
        (SPEEDS, 1 / SPEEDS),
        (SPEEDS, 1.0 + (SPEEDS > 3000)),
        (SPEEDS, np.random.default_rng(0).random(60)),
    ],
    ids=["none", "few", "dwell", "zero", "flat", "line", "square", "falling", "step", "noise"],
)
def test_it_declines_when_there_is_no_resonance(speeds, amplitudes, has_phase):
    estimate = fit_table(speeds, amplitudes, np.full(len(speeds), 30.0) if has_phase else None)
    assert estimate.critical_rpm is None
    assert estimate.note


@given(st.integers(0, 2**32), st.integers(7, 60), st.floats(-12, 12), st.booleans())
def test_no_table_breaks_it(seed, rows, exponent, has_phase):
    random = np.random.default_rng(seed)
    speeds = np.round(10 ** random.uniform(random.uniform(0, 3.5), 4, rows))
    amplitudes = 10**exponent * random.random((1 + seed % 2, rows)) ** random.uniform(0, 9)
    lags = random.uniform(0, 360, amplitudes.shape) if has_phase else None
    fields = fit_table(speeds, np.cumsum(amplitudes, axis=1), lags).fields()
    assert all(isinstance(value, str) or np.isfinite(value) for value in fields.values())
