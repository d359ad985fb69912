import pytest

from tests.support.rigs import write_rig
from whirlguard.config import load_rig
from whirlguard.errors import InputError

NAN = float("nan")


def pair(first_deg, second_deg):
    return [{"column": "a", "angle_deg": first_deg}, {"column": "b", "angle_deg": second_deg}]


def test_a_rig_file_with_every_common_table(tmp_path):
    path = write_rig(
        tmp_path,
        limits={"radius_mm": 2.0, "margin": 0.10, "speed_rpm": 9000},
        shaft={
            "critical_hint_rpm": 5200,
            "youngs_pa": 207e9,
            "density_kg_m3": 7850,
            "support_n_per_m": [5e6, 8e6],
            "sections": [{"length_mm": 1500, "od_mm": 76.2, "id_mm": 72.0}],
        },
        probes=[{"column": "y_mm", "angle_deg": 0, "mm_per_unit": 1.0}],
        tach={"column": "key"},
        mqtt={"host": "127.0.0.1", "port": 1883, "sparkplug_group": "plant"},
    )
    rig = load_rig(path)
    assert (rig.name, rig.limits.speed_rpm, rig.shaft.critical_hint_rpm) == ("bench-1", 9000, 5200)
    assert ([probe.column for probe in rig.probes], rig.tach.column) == (["y_mm"], "key")


def test_the_defaults(tmp_path):
    rig = load_rig(write_rig(tmp_path, limits={"radius_mm": 2, "speed_rpm": 1000}))
    assert [(each.column, each.angle_deg) for each in rig.probes] == [("y_mm", 0), ("z_mm", 90)]
    limits = rig.limits
    assert (limits.margin, limits.margin_warning) == pytest.approx((0.10, 0.13))
    assert (limits.radius_warning_mm, limits.speed_warning_rpm) == (1.6, 950)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"limits": {"radius_m": 2}}, "limits.radius_m: unknown key; did you mean radius_mm?"),
        ({"limit": {"radius_mm": 2}}, "limit: unknown key"),
        ({"limits": {"radius_mm": NAN}}, "limits.radius_mm: should be a finite number"),
        ({"limits": {"speed_rpm": float("inf")}}, "limits.speed_rpm: should be a finite number"),
        ({"limits": {"radius_mm": True}}, "limits.radius_mm"),
        ({"limits": {"radius_mm": 0}}, "limits.radius_mm: should be greater than 0"),
        ({"limits": {"speed_rpm": 9.000}}, "limits.speed_rpm: should be greater than or equal to"),
        ({"limits": {"margin": 10}}, "limits.margin"),
        ({"limits": {"margin": -0.1}}, "limits.margin"),
        ({"limits": {"warn_radius_mm": 50}}, "warn_radius_mm must be below radius_mm"),
        ({"limits": {"warn_speed_rpm": 30000}}, "warn_speed_rpm must be below speed_rpm"),
        ({"limits": {"warn_margin": 0.05}}, "warn_margin must be above margin"),
        ({"probes": pair(0, 180)}, "parallel"),
        ({"probes": pair(45, 50)}, "parallel"),
        ({"probes": [{"column": "a"}, {"column": "a", "angle_deg": 90}]}, "both probes read"),
        ({"probes": [*pair(0, 90), {"column": "c"}]}, "one or two probes"),
        ({"probes": []}, "one or two probes"),
        ({"probes": [{"column": "a", "angle_deg": NAN}]}, "probes[1].angle_deg"),
        ({"probes": [{"column": "a", "mm_per_unit": 0}]}, "mm_per_unit cannot be 0"),
        ({"probes": [{"column": "a", "valid_min": 1, "valid_max": 1}]}, "valid_min"),
        ({"rig": {"name": "two\nlines"}}, "rig.name"),
        ({"version": 2}, "version"),
    ],
)
def test_a_wrong_rig_file_names_the_file_the_key_and_the_cause(tmp_path, tables, words):
    path = write_rig(tmp_path, **tables)
    with pytest.raises(InputError) as caught:
        load_rig(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert words in str(caught.value)


@pytest.mark.parametrize("name", ["Prüfstand\u00a03", "台架 1", "lab \U0001f469\u200d\U0001f527"])
def test_a_name_may_be_in_any_script(tmp_path, name):
    assert load_rig(write_rig(tmp_path, rig={"name": name})).name == name


def test_a_relative_state_folder_lies_beside_the_rig_file(tmp_path):
    assert load_rig(write_rig(tmp_path, rig={"state_dir": "kept"})).state_dir == tmp_path / "kept"


@pytest.mark.parametrize("name", ["..", "a/../../b", "/etc", "台" * 80])
def test_a_name_cannot_lead_out_of_the_state_folder(tmp_path, name):
    state_dir = load_rig(write_rig(tmp_path, rig={"name": name})).state_dir
    state_dir.mkdir(parents=True)
    assert state_dir.resolve().parent == tmp_path / "state"
