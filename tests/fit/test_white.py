"""Against Table 1 of White, Sound & Vibration, September 2017."""

import numpy as np
import pytest

from whirlguard.fit import WhiteFit, fit_table, fit_white

TABLE_1 = [
    (WhiteFit(8415, 0.01, 1.27e-6, 0.10), [0.388, 1.119, 2.312]),
    (WhiteFit(8367, 0.04, 1.26e-6, 0.10), [0.386, 1.117, 2.302]),
    (WhiteFit(7500, 0.135, 1.05e-6, 0.13), [0.382, 1.117, 2.123]),
]
SPEEDS = np.linspace(500, 7000, 66)
MODEL_2, MODEL_3 = TABLE_1[1][0], TABLE_1[2][0]


@pytest.mark.parametrize(("model", "radii_mm"), TABLE_1)
def test_equation_5_gives_the_radii_of_table_1(model, radii_mm):
    assert model.radius_at([4000, 6000, 7000]) == pytest.approx(radii_mm, abs=6e-4)


@pytest.mark.parametrize("model", [model for model, _ in TABLE_1])
def test_each_model_of_table_1_is_recovered(model):
    found = fit_white(SPEEDS, model.radius_at(SPEEDS), hint_rpm=8000)
    assert found.critical_rpm == pytest.approx(model.critical_rpm, rel=2e-3)
    assert found.damping_ratio == pytest.approx(model.damping_ratio, abs=0.01)
    assert found.unbalance_mm_s2 == pytest.approx(model.unbalance_mm_s2, rel=0.01)
    assert found.runout_mm == pytest.approx(model.runout_mm, abs=0.002)


@pytest.mark.parametrize("noise_mm", [0.0, 0.01])
@pytest.mark.parametrize("top_rpm", [6000, 7000])
@pytest.mark.parametrize("model", [model for model, _ in TABLE_1])
def test_our_interval_holds_whichever_model_made_the_data(model, top_rpm, noise_mm):
    speeds = SPEEDS[top_rpm >= SPEEDS]
    noise = np.random.default_rng(0).normal(0, noise_mm, len(speeds))
    assert fit_table(speeds, model.radius_at(speeds) + noise).allows(model.critical_rpm)


def test_a_fit_on_a_bound_says_so():
    radii_mm = MODEL_3.radius_at(SPEEDS)
    assert fit_white(SPEEDS, radii_mm).note is None
    narrowed = fit_white(SPEEDS, radii_mm, bounds={"damping_ratio": (0, 0.04)})
    assert narrowed.on_bounds == ("damping_ratio",)
    assert "damping_ratio" in narrowed.note
    far = fit_white(SPEEDS, radii_mm, hint_rpm=11000)
    assert far.critical_rpm == 9000
    assert "critical_rpm" in far.on_bounds
    assert "runout_mm" in fit_white(SPEEDS, radii_mm + 1.5).on_bounds


def test_excluded_ranges_are_left_out():
    radii_mm = MODEL_2.radius_at(SPEEDS) + 0.5 * (abs(SPEEDS - 3000) < 350)
    assert fit_white(SPEEDS, radii_mm).critical_rpm != pytest.approx(8367, rel=0.01)
    found = fit_white(SPEEDS, radii_mm, exclude_rpm=[(2600, 3400)])
    assert found.critical_rpm == pytest.approx(8367, rel=2e-3)


def test_too_few_speeds_give_no_fit():
    assert fit_white(SPEEDS, MODEL_2.radius_at(SPEEDS), max_rpm=800) is None
