"""Rig files for tests."""

from pathlib import Path

import tomli_w

from whirlguard.config import Rig

SHARED_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def rig_tables(**tables):
    """A rig whose limits are wide, with the given tables merged in."""
    defaults = {"rig": {"name": "bench-1"}, "limits": {"radius_mm": 50.0, "speed_rpm": 20000}}
    return tables | {name: keys | tables.get(name, {}) for name, keys in defaults.items()}


def make_rig(**tables):
    return Rig.model_validate(rig_tables(**tables))


def write_rig(folder, **tables):
    path = folder / "rig.toml"
    path.write_text(tomli_w.dumps(rig_tables(**tables)), encoding="utf-8")
    return path
