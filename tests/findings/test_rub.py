import numpy as np
import pytest

from tests.support.findings import CRITICAL_RPM, circling, gain, healthy, swept, watched
from tests.support.rigs import SHARED_DATA, make_rig, write_rig
from tests.support.signals import guarded
from whirlguard.fit import Estimate
from whirlguard_hil.shop_floor.rubs import draw_rub, draw_sound


def sound(share, angle, time_s):
    return healthy(share) * np.exp(1j * angle)


def capped_at(touch_share, orbit=sound):
    def capped(share, angle, time_s):
        free = orbit(share, angle, time_s)
        return free * np.minimum(1, abs(healthy(touch_share)) / abs(free))

    return capped


def flattened_at(wall_mm):
    def flattened(share, angle, time_s):
        free = sound(share, angle, time_s)
        return np.minimum(free.real, wall_mm) + 1j * free.imag

    return flattened


def with_whirl(order, size_mm, from_s=0):
    return lambda share, angle, time_s: (
        sound(share, angle, time_s) + size_mm * (time_s >= from_s) * np.exp(1j * order * angle)
    )


def split(apart, damping_ratio):
    def orbit(share, angle, time_s):
        y, z = (0.2 * gain(share / each, damping_ratio) for each in (1, 1 + apart))
        return (y * np.exp(1j * angle)).real + 1j * (z * np.exp(1j * angle)).imag

    return orbit


def has(kind):
    return lambda diagnosis: any(each.kind == kind for each in diagnosis.findings)


@pytest.mark.parametrize("probes", [1, 2])
@pytest.mark.parametrize("touch_share", [0.6, 0.8, 0.93])
def test_a_capped_orbit_is_a_rub_until_the_speed_falls_again(touch_share, probes):
    run = watched(swept(capped_at(touch_share), [0.45, 0.99, 0.45], probes=probes))
    (rub,) = run.new("rub")
    assert rub.evidence["cap_rpm"] == pytest.approx(touch_share * CRITICAL_RPM, rel=0.025)
    assert "stopped growing" in rub.message
    assert min(run.shares(has("rub"))) > touch_share - 0.07
    used = run.shares(lambda each: not each.keep_out_of_fit)
    assert max(used) < touch_share + 0.02
    assert used[-1] < 0.5


def test_a_cap_is_found_without_phase():
    assert watched(swept(capped_at(0.8), [0.6, 0.9], tach="speed")).new("rub")


@pytest.mark.parametrize("probes", [1, 2])
def test_an_orbit_that_meets_a_wall_gains_harmonics(probes):
    (rub,) = watched(swept(flattened_at(0.3), [0.6, 0.86], probes=probes)).new("rub")
    assert "new harmonics" in rub.message


@pytest.mark.parametrize(
    ("orbit", "words"),
    [
        (flattened_at(0.26), "flat on one side"),
        (with_whirl(1 / 2, 0.05, from_s=2), "at 1/2X"),
        (with_whirl(1 / 3, 0.05, from_s=2), "at 1/3X"),
        (with_whirl(-1.37, 0.2, from_s=2), "backward at 1.37"),
        (lambda share, angle, t: sound(share, np.where(t < 2, angle, -angle), t), "to backward"),
    ],
)
@pytest.mark.parametrize("mirror", [np.positive, np.conjugate])
def test_signs_at_a_steady_speed_with_either_rotation(orbit, words, mirror):
    block = swept(lambda *state: mirror(orbit(*state)), [0.8, 0.8], times_s=[0, 5])
    (rub,) = watched(block).new("rub")
    assert words in rub.message


def lobed(share, angle, time_s):
    lobes = sum(0.02 / order * np.exp(1j * order * (angle + order)) for order in (2, 3, 4, 5))
    return sound(share, angle, time_s) + lobes


def with_tone(frequency_hz, size_mm):
    return lambda share, angle, time_s: (
        sound(share, angle, time_s) + size_mm * np.sin(2 * np.pi * frequency_hz * time_s)
    )


@pytest.mark.parametrize(
    ("orbit", "probes"),
    [
        (split(0.05, 0.01), 2),
        (split(0.12, 0.03), 2),
        (split(0.1, 0.06), 2),
        (circling(lambda share, _: 0.2 * gain(share, 0.15)), 1),
        (circling(lambda share, _: 0.2 * gain(share, 0.4)), 2),
        (lobed, 2),
        (with_tone(25, 0.04), 1),
    ],
)
def test_a_healthy_pass_through_the_critical_speed_is_no_rub(orbit, probes):
    run = watched(swept(orbit, [0.4, 1.4, 0.4], probes=probes, ramp=0.05))
    assert run.new() == []
    assert len(run.shares(lambda each: each.keep_out_of_fit)) <= 3


def test_a_half_order_that_was_always_there_is_a_belt():
    assert watched(swept(with_whirl(1 / 2, 0.03), [0.1, 0.8], ramp=0.08)).new() == []


@pytest.mark.parametrize("runout_mm", [0.02, -0.3])
def test_a_ring_that_closes_at_a_steady_speed_is_a_rub_even_where_runout_hides_it(runout_mm):
    orbit = circling(lambda _, time_s: runout_mm + np.interp(time_s, [3, 5], [0.2, 0.14]))
    (rub,) = watched(swept(orbit, [0.7, 0.7], times_s=[0, 8])).new("rub")
    assert rub.evidence["before_mm"] == pytest.approx(abs(runout_mm + 0.2), abs=0.003)


@pytest.mark.parametrize("seed", [*range(6), 30007, 30067])  # the last two mostly move the centre
def test_stepped_contact_of_each_shape_and_stiffness_is_found(seed):
    scene, touch_s, _ = draw_rub(seed)
    run = watched(scene.block(), rig=scene.rig())
    first_s = min(window.end_s for window, diagnosis in run.steps if has("rub")(diagnosis))
    assert first_s > scene.start_s + touch_s


def test_misalignment_whose_orders_each_cross_the_mode_is_no_rub():
    def orbit(share, angle, time_s):
        forces_mm = {2: 0.004, 3: 0.001, 4: 0.0006}
        return sound(share, angle, time_s) + sum(
            size_mm * gain(order * share) / (order * share) ** 2 * np.exp(1j * order * angle)
            for order, size_mm in forces_mm.items()
        )

    assert watched(swept(orbit, [0.1, 0.85, 0.1], ramp=0.05)).new("rub") == []


def test_messages_use_the_rigs_units():
    rig = make_rig(rig={"units": "mil pp"})
    (rub,) = watched(swept(capped_at(0.8), [0.6, 0.9]), rig=rig).new("rub")
    assert "mil pp" in rub.message
    assert " mm" not in rub.message


def test_split_critical_speeds_do_whirl_backward():
    run = watched(swept(split(0.05, 0.01), [0.9, 1.15]))
    assert any(window.whirl == "backward" for window, _ in run.steps)
    assert run.new() == []


def test_hum_at_half_the_running_speed_is_no_subharmonic():
    def orbit(share, angle, time_s):
        return 0.05 * np.exp(1j * angle) + 0.012 * np.sin(2 * np.pi * 50 * time_s)

    assert watched(swept(orbit, [1.2, 1.2], times_s=[0, 5])).new() == []


@pytest.mark.parametrize(
    ("estimate", "tables", "is_raised"),
    [
        (Estimate(), {}, True),
        (Estimate(5000, 4900, 5100), {}, False),
        (Estimate(), {"limits": {"margin": 0}}, False),
        (Estimate(), {"findings": {"rub": "note"}}, False),
    ],
)
def test_climbing_on_through_a_rub_matters_when_nothing_else_guards(estimate, tables, is_raised):
    run = watched(swept(capped_at(0.75), [0.65, 0.9]), estimate, **tables)
    assert len(run.new("rub_climb")) == is_raised


def test_growth_that_pauses_and_catches_up_does_not_trip():
    paused = circling(
        lambda share, _: healthy(np.interp(share, [0, 0.7, 0.74, 0.76, 1], [0, 0.7, 0.7, 0.76, 1]))
    )
    run = watched(swept(paused, [0.55, 0.85]))
    assert run.new("rub")
    assert run.new("rub_climb") == []


def test_a_rub_does_not_carry_the_shaft_into_resonance():
    run = guarded(swept(capped_at(0.7), [0.1, 1.05]), limits={"margin": 0.1})
    assert run.trip["cause"] in ("margin", "rub_climb")
    assert run.trip["speed_rpm"] < 0.93 * CRITICAL_RPM
    assert "rub" in run.windows[-1]["warnings"]


@pytest.mark.shared_data
@pytest.mark.parametrize("columns", [["y_mm", "z_mm"], ["y_mm"], ["z_mm"]])
def test_a_measured_run_up_raises_nothing(cli, tmp_path, columns):
    probes = [{"column": name, "angle_deg": 90 * index} for index, name in enumerate(columns)]
    recording = SHARED_DATA / "run-ups" / "calpoly-b-rebuilt.csv"
    outcome = cli("replay", recording, "--config", write_rig(tmp_path, probes=probes), "--json")
    assert outcome.records("window")
    assert outcome.records("finding") == []


def test_a_belt_that_passed_for_a_tone_in_a_dwell_is_no_new_whirl():
    scene = draw_sound(30005).scene
    assert not watched(scene.block(), rig=scene.rig()).new("rub")
