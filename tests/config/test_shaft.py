import pytest

from tests.support.rigs import write_rig
from whirlguard.config import load_rig
from whirlguard.errors import InputError

TUBE = [{"length_mm": 1500, "od_mm": 76.2, "id_mm": 72.0}]


def shaft_from(folder, **keys):
    return load_rig(write_rig(folder, shaft=keys)).shaft


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("critical_hint_rpm", 5200),
        ("youngs_pa", 70e9),
        ("density_kg_m3", 2700),
        ("support_n_per_m", [5e6, 8e6]),
        ("sections", TUBE),
    ],
)
def test_each_key_stands_alone(tmp_path, key, value):
    assert shaft_from(tmp_path, **{key: value}).model_fields_set == {key}


def test_values_given_replace_the_materials(tmp_path):
    properties = shaft_from(tmp_path, material="Aluminum", youngs_pa=72e9).properties
    assert (properties.youngs_pa, properties.density_kg_m3) == (72e9, 2700)


def test_one_value_serves_both_planes_and_both_ends(tmp_path):
    shaft = shaft_from(tmp_path, support_n_per_m=5e6, ends="fixed")
    assert shaft.support_n_per_m == (5e6, 5e6)
    assert shaft.ends == ("fixed", "fixed")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sections": [{"length_mm": 9, "od_mm": 5, "id_mm": 5}]}, r"sections\[1\]: id_mm .*od_mm"),
        ({"sections": [{"length_mm": 0, "od_mm": 5}]}, r"sections\[1\].length_mm"),
        ({"youngs_pa": 207}, "youngs_pa: .*pascals"),
        ({"density_kg_m3": 7.85}, "density_kg_m3: .*7850"),
        ({"yield_pa": 350}, "yield_pa: .*pascals"),
        ({"material": "oak"}, "material: should be one of steel"),
        ({"material": "steel", "youngs_pa": 70e9}, "youngs_pa .* material steel"),
        ({"ends": ["pinned", "free"]}, "ends: a free end"),
        ({"ends": ["pinned"] * 3}, "ends: give two"),
        ({"support_n_per_m": [1e6] * 3}, "support_n_per_m: give two"),
        ({"support_n_per_m": [1e6, 0]}, r"support_n_per_m\[2\]"),
        ({"masses": [{"at_mm": 1, "mass_kg": 1}]}, "masses need sections"),
        ({"sections": TUBE, "masses": [{"at_mm": 1501, "mass_kg": 1}]}, r"masses\[1\].at_mm"),
        ({"sections": TUBE * 101}, "sections: .*limit is 100"),
        ({"joint_limit_rpm_deg": 2e4}, "needs joint_angle_deg"),
    ],
)
def test_contradictions_are_refused_by_name(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        shaft_from(tmp_path, **keys)
