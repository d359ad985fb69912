import json
import math

import pytest

from tests.support.rigs import SHARED_DATA, write_rig
from whirlguard.config.shaft import Shaft
from whirlguard.desk.estimate import estimate_shaft

TUBE = {"length_mm": 1500, "od_mm": 76.2, "id_mm": 72.0}
TUBE_FLAGS = ("--length", 1500, "--od", 76.2, "--id", 72)
ROD = {"length_mm": 2000, "od_mm": 10}
ROD_EI = 207e9 * math.pi * 0.01**4 / 64
RPM_PER_RAD_S = 30 / math.pi


def estimate(**keys):
    return estimate_shaft(Shaft.model_validate(keys))


def test_the_formulas_give_the_known_figures_for_a_driveshaft_tube():
    found = estimate(sections=[TUBE])
    assert found["beam_rpm"] == pytest.approx(5637, abs=0.5)
    assert found["catalogue_rpm"] == pytest.approx(5638, abs=0.5)
    assert found["catalogue_limit_rpm"] == pytest.approx(0.65 * 5638, abs=1)
    assert found["sae_limit_low_rpm"] == pytest.approx(0.75 * 5637, abs=1)
    assert found["sae_limit_high_rpm"] == pytest.approx(0.85 * 5637, abs=1)


@pytest.mark.parametrize(
    ("ends", "first", "second"),
    [  # the textbook's (βL)²
        (["pinned", "pinned"], 9.8696, 39.478),
        (["pinned", "fixed"], 15.418, 49.965),
        (["fixed", "fixed"], 22.373, 61.673),
        (["free", "fixed"], 3.5160, 22.034),
    ],
)
def test_a_slender_rod_is_an_euler_beam(ends, first, second):
    unit_rpm = math.sqrt(ROD_EI / (7850 * math.pi * 0.005**2 * 2.0**4)) * RPM_PER_RAD_S
    found = estimate(sections=[ROD], ends=ends)
    assert found["beam_rpm"] == pytest.approx(first * unit_rpm, rel=1e-4)
    assert found["fe_rpm"] == pytest.approx(first * unit_rpm, rel=1e-3)
    assert found["fe_second_mode_rpm"] == pytest.approx(second * unit_rpm, rel=1e-3)


def test_a_stubby_bar_follows_timoshenkos_frequency_equation():
    k, r2, shear = math.pi / 0.4, 0.1**2 / 16, 7.8 / 8.8 * 207e9 / 2.6
    a = 7850 * r2 / shear
    b = 1 + r2 * k**2 * (1 + 207e9 / shear)
    c = 207e9 * r2 * k**4 / 7850
    exact_rpm = math.sqrt((b - math.sqrt(b * b - 4 * a * c)) / (2 * a)) * RPM_PER_RAD_S
    found = estimate(sections=[{"length_mm": 400, "od_mm": 100}])
    assert found["fe_rpm"] == pytest.approx(exact_rpm, rel=2e-4)
    assert found["fe_rpm"] < 0.95 * found["beam_rpm"]


@pytest.mark.parametrize("at_m", [1.0, 0.613])
def test_a_heavy_disc_on_a_light_rod_is_a_mass_on_a_spring(at_m):
    stiffness = 3 * ROD_EI * 2.0 / (at_m * (2.0 - at_m)) ** 2
    found = estimate(sections=[ROD], masses=[{"at_mm": 1e3 * at_m, "mass_kg": 2000}])
    assert found["fe_rpm"] == pytest.approx(math.sqrt(stiffness / 2000) * RPM_PER_RAD_S, rel=1e-3)
    assert "beam_rpm" not in found


def test_a_discs_inertia_tilts_against_the_rod():
    disc = {"at_mm": 1000, "mass_kg": 1e-6, "inertia_kg_m2": 500}
    exact_rpm = math.sqrt(12 * ROD_EI / 2.0 / 500) * RPM_PER_RAD_S
    assert estimate(sections=[ROD], masses=[disc])["fe_rpm"] == pytest.approx(exact_rpm, rel=1e-3)


def test_on_soft_supports_each_plane_bounces_and_the_lower_counts():
    found = estimate(sections=[TUBE], support_n_per_m=[400.0, 100.0])
    bounce_rpm = math.sqrt(200 / found["mass_kg"]) * RPM_PER_RAD_S
    assert found["fe_rpm"] == found["fe_z_rpm"] == pytest.approx(bounce_rpm, rel=1e-3)
    assert found["fe_y_rpm"] == pytest.approx(2 * bounce_rpm, rel=1e-3)
    assert any("may not be safe" in note for note in found["notes"])


def test_a_tube_in_pieces_is_still_a_plain_tube():
    pieces = estimate(sections=[TUBE | {"length_mm": each} for each in (0.01, 499.99, 1000)])
    whole = estimate(sections=[TUBE])
    for key in ("fe_rpm", "beam_rpm"):
        assert pieces[key] == pytest.approx(whole[key], rel=1e-5)


@pytest.mark.shared_data
@pytest.mark.parametrize("name", ["rotor-0", "rotor-1"])
def test_stepped_shafts_agree_with_ross(name):
    keys = json.loads((SHARED_DATA / "ross-fe" / f"{name}.json").read_text())
    expected_rpm, _ = keys.pop("undamped_first_rpm"), keys.pop("critical_rpm")
    assert estimate(**keys)["fe_rpm"] == pytest.approx(expected_rpm, rel=1e-3)


@pytest.mark.parametrize(("length_mm", "mode"), [(2800, "yield"), (2870, "buckle")])
def test_yield_gives_way_to_buckling_at_the_transition(length_mm, mode):
    found = estimate(sections=[TUBE | {"length_mm": length_mm}], yield_pa=350e6)
    assert found["transition_slenderness"] == pytest.approx(108.05, abs=0.01)
    assert found["failure_mode"] == mode


def test_the_catalogue_limit_is_withheld_where_its_formula_does_not_hold():
    assert "catalogue_limit_rpm" not in estimate(sections=[TUBE], material="brass")


@pytest.mark.parametrize(("speed_rpm", "is_ok"), [(5000, 1), (5001, 0)])
def test_the_joint_is_judged_at_the_rigs_speed_limit(cli, tmp_path, speed_rpm, is_ok):
    shaft = {"sections": [TUBE], "joint_angle_deg": 4, "joint_limit_rpm_deg": 20000}
    rig = write_rig(tmp_path, shaft=shaft, limits={"speed_rpm": speed_rpm})
    (found,) = cli("estimate", "--config", rig, "--json").records()
    assert (found["joint_ok"], found["joint_limit_rpm"]) == (is_ok, 5000)
    assert ("OVER" in cli("estimate", "--config", rig).out) != is_ok


@pytest.mark.parametrize(
    "flags",
    [
        ("--length", 60, "--od", 3, "--id", 2.8, "--inches"),
        ("--length", "1.524m", "--od", '3"', "--wall", "0.1in"),
        ("--length", 1524, "--od", 76.2, "--wall", 2.54),
    ],
)
def test_a_tube_by_flags_in_either_unit(cli, flags):
    (found,) = cli("estimate", *flags, "--json").records()
    expected = estimate(sections=[{"length_mm": 1524, "od_mm": 76.2, "id_mm": 71.12}])
    assert found["fe_rpm"] == pytest.approx(expected["fe_rpm"])


def test_flags_replace_the_rig_files_values(cli, tmp_path):
    rig = write_rig(tmp_path, shaft={"sections": [TUBE], "youngs_pa": 207e9})
    (found,) = cli("estimate", "--config", rig, "--material", "brass", "--json").records()
    assert found["fe_rpm"] == estimate(sections=[TUBE], material="brass")["fe_rpm"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "--config"),
        (("--length", 100), "--od"),
        (("--length", "nan", "--od", 5), "--length"),
        (("--length", 100, "--od", 5, "--id", 6), "--id (6) must be below --od (5)"),
        (("--length", 100, "--od", 5, "--wall", 3), "--wall"),
        ((*TUBE_FLAGS, "--wall", 1), "not both"),
        ((*TUBE_FLAGS, "--youngs", 207), "--youngs"),
        ((*TUBE_FLAGS, "--ends", "free"), "--ends"),
        ((*TUBE_FLAGS, "--speed", "nan"), "--speed"),
    ],
)
def test_bad_flags_are_named(cli, flags, words):
    cli("estimate", *flags).assert_bad_input(words)


def test_a_rig_file_without_sections_is_told_so(cli, tmp_path):
    rig = write_rig(tmp_path)
    cli("estimate", "--config", rig).assert_bad_input(rig, "shaft.sections")
