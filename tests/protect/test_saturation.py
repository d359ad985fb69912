import numpy as np
import pytest

from tests.protect.readings import reading
from whirlguard.protect.saturation import find_saturated

ANGLE_RAD = np.linspace(0, 2 * np.pi, 256, endpoint=False)
Y, Z = 0.2 * np.cos(ANGLE_RAD - 1), 0.2 * np.sin(ANGLE_RAD - 1)
SECOND = 0.03 * np.cos(2 * ANGLE_RAD)


def of(*waves_mm, **keys):
    orders_mm = np.fft.rfft(waves_mm)[:, :9] / 128 * ([0.5] + [1] * 8) + 1e-12
    more = [{order: row[order] for order in (0, *range(2, 9))} for row in orders_mm]
    return reading(*orders_mm[:, 1], more=more, **keys)


def cut(wave_mm, top_mm=0.08, knee_mm=0.02):
    return top_mm - knee_mm * np.logaddexp(0, (top_mm - wave_mm) / knee_mm)


SOUND = [of(Y, Z, t=99)]


@pytest.mark.parametrize("knee_mm", [0.0001, 0.02, 0.05])
@pytest.mark.parametrize("top_mm", [0.09, 0.03, -0.1])
def test_a_cut_of_any_depth_and_knee_at_either_end(top_mm, knee_mm):
    assert find_saturated(of(cut(Y, top_mm, knee_mm), Z), SOUND) == [0]
    assert find_saturated(of(Y, -cut(-Z, top_mm, knee_mm)), SOUND) == [1]
    assert find_saturated(of(cut(Y, top_mm, knee_mm)), [of(Y, t=99)]) == [0]


def test_both_ends_and_both_probes():
    assert find_saturated(of(0.1 * np.tanh(Y / 0.1), Z), SOUND) == [0]
    assert find_saturated(of(cut(Y), cut(Z)), SOUND) == [0, 1]


@pytest.mark.parametrize("top_mm", [0.08, -0.1])
def test_the_shafts_own_orders_do_not_hide_it(top_mm):
    past = [of(Y + SECOND, Z + SECOND, t=99)]
    assert find_saturated(of(Y + SECOND, Z + SECOND), past) == []
    assert find_saturated(of(cut(Y + SECOND, top_mm), Z + SECOND), past) == [0]


@pytest.mark.parametrize(
    "waves_mm",
    [
        (cut(Y, 0.17), Z),  # too slight
        (cut(Y) - cut(Y).mean(), Z),  # the mean has not moved
        (cut(Y) / 0.75, Z),  # 1X has not shrunk
        (Y / 2, Z),
        (Y / 2 - 0.04, Z),
        (cut(Y) + 0.02 * np.sin(3 * ANGLE_RAD - 3), Z),
    ],
)
def test_what_is_only_like_a_cut(waves_mm):
    assert find_saturated(of(*waves_mm), SOUND) == []


def test_noise_and_too_few_samples_a_turn_hide_it():
    assert find_saturated(of(cut(Y), Z, floor=0.012), SOUND) == [0]
    assert find_saturated(of(cut(Y), Z, floor=0.02), SOUND) == []
    coarse = of(cut(Y), Z)
    coarse.orders_mm[0][4:] = [0j] * 5
    assert find_saturated(coarse, SOUND) == []


def test_an_orbit_that_grows_into_the_limit():
    past = [of(Y / 2, Z / 2, t=91, rpm=1500), of(cut(Y), Z, t=99)]
    assert find_saturated(of(cut(Y), Z), past) == [0]
    lone = [of(Y / 2, t=91, rpm=1500), of(cut(Y), t=99)]
    assert find_saturated(of(cut(Y)), lone) == [0]
    assert find_saturated(of(cut(Y)), [of(Y / 2, t=88, rpm=1500), lone[1]]) == []
    assert find_saturated(of(cut(Y)), [of(Y, t=91, rpm=1500), lone[1]]) == []


@pytest.mark.parametrize(("t", "rpm", "found"), [(98, 1500, [0]), (90, 2400, [0]), (97, 1500, [])])
def test_a_slight_cut_counts_only_if_it_is_sudden_or_the_speed_is_the_same(t, rpm, found):
    now = of(cut(Y, 0.125, 0.001), Z)
    assert find_saturated(now, [of(Y, Z, t=t, rpm=rpm), now._replace(time_s=99)]) == found


def test_a_cut_from_the_start_must_fit_closely_and_be_one_probes_alone():
    assert find_saturated(of(cut(Y), Z), []) == [0]
    assert find_saturated(of(Y, cut(Z) + 5), []) == [1]
    assert find_saturated(of(cut(Y), Z + SECOND / 2), []) == []
    assert find_saturated(of(cut(Y) + SECOND / 4, Z), []) == []
    assert find_saturated(of(Y - 0.05 * np.cos(2 * ANGLE_RAD - 2), Z), []) == []
    assert find_saturated(of(0.1 * np.tanh(Y / 0.1), Z), []) == []


@pytest.mark.parametrize(
    ("scale", "rpm", "found"), [(0.4, 3000, []), (0.4, 2400, [0]), (2, 3000, [0])]
)
def test_near_mains_speed_a_small_cut_at_both_ends_may_be_hum(scale, rpm, found):
    now = of(scale * 0.1 * np.tanh(Y / 0.1), scale * Z, rpm=rpm, floor=0.0002)
    assert find_saturated(now, [of(scale * Y, scale * Z, t=99, rpm=rpm, floor=0.0002)]) == found


def test_without_phase_the_partner_says_how_the_past_has_turned():
    past = [of(Y + SECOND, Z + SECOND, t=99, has_phase=False)]
    turned = np.roll([cut(Y + SECOND), Z + SECOND], 40, axis=1)
    assert find_saturated(of(*turned, has_phase=False), past) == [0]


def test_a_forward_2x_beside_a_moving_centre_is_no_cut_in_both_probes():
    y_mm = Y - 0.04 * np.cos(2 * ANGLE_RAD - 2) - 0.045
    z_mm = Z + 0.04 * np.cos(2 * ANGLE_RAD - 2) - 0.045
    assert find_saturated(of(y_mm, z_mm), [of(Y / 2, Z / 2, t=50, rpm=900)]) == []


@pytest.mark.parametrize(("runout_mm", "found"), [(0.4, [0]), (0.5, [])])
def test_a_1x_that_unbalance_has_cancelled_in_both_probes_is_not_judged(runout_mm, found):
    assert find_saturated(of(cut(Y), Z), [of(Y, Z, t=99, runout_mm=runout_mm)]) == found
    assert find_saturated(of(cut(Y)), [of(Y, t=99, runout_mm=runout_mm)]) == [0]
