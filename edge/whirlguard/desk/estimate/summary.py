"""Every figure that the shaft's description gives, as one record."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from whirlguard.config.shaft import Shaft, ShaftSection
from whirlguard.desk.estimate import formulas
from whirlguard.desk.estimate.elements import mass_kg, natural_speeds_rpm
from whirlguard.errors import InputError
from whirlguard.records import Record, make_record

_SHORTEST_BEAM_DIAMETERS = 3
_CATALOGUE_HOLDS_WITHIN = 0.05
_SAFE_SHARE = 0.90


def estimate_shaft(shaft: Shaft, speed_rpm: float | None = None) -> Record:
    """`speed_rpm` is the highest at which it will run. The shaft must have sections."""
    fields = {
        **_element_fields(shaft),
        **_formula_fields(shaft),
        **_failure_fields(shaft),
        **_joint_fields(shaft, speed_rpm),
    }
    return make_record(
        "estimate",
        **fields,
        length_mm=shaft.length_mm,
        mass_kg=mass_kg(shaft),
        speed_rpm=speed_rpm,
        notes=list(_notes(shaft, fields)),
    )


def _element_fields(shaft: Shaft) -> dict[str, Any]:
    try:
        y, z = (natural_speeds_rpm(shaft, each) for each in shaft.support_n_per_m or (None, None))
    except np.linalg.LinAlgError as error:
        cause = "the sections and supports differ too much in stiffness to solve; check their units"
        raise InputError(cause, place="shaft") from error
    return {
        "fe_rpm": min(y[0], z[0]),
        "fe_y_rpm": y[0],
        "fe_z_rpm": z[0],
        "fe_second_mode_rpm": min(y[1], z[1]),
    }


def _formula_fields(shaft: Shaft) -> dict[str, Any]:
    if shaft.masses or len({(each.od_mm, each.id_mm) for each in shaft.sections}) > 1:
        return {}
    tube = _as_one_tube(shaft)
    beam_rpm = formulas.beam_rpm(tube, shaft.properties, shaft.ends)
    catalogue_rpm = formulas.catalogue_rpm(tube)
    fields = {
        "beam_rpm": beam_rpm,
        "sae_limit_low_rpm": formulas.SAE_SHARES[0] * beam_rpm,
        "sae_limit_high_rpm": formulas.SAE_SHARES[1] * beam_rpm,
        "catalogue_rpm": catalogue_rpm,
    }
    if abs(catalogue_rpm / beam_rpm - 1) < _CATALOGUE_HOLDS_WITHIN:
        fields["catalogue_limit_rpm"] = formulas.CATALOGUE_SHARE * catalogue_rpm
    return fields


def _failure_fields(shaft: Shaft) -> dict[str, Any]:
    slenderness = formulas.slenderness(_as_one_tube(shaft), shaft.ends)
    if shaft.yield_pa is None and shaft.unlike_material:
        return {"slenderness": slenderness}
    transition = formulas.transition_slenderness(shaft.properties)
    return {
        "slenderness": slenderness,
        "transition_slenderness": transition,
        "failure_mode": "buckle" if slenderness > transition else "yield",
    }


def _joint_fields(shaft: Shaft, speed_rpm: float | None) -> dict[str, Any]:
    angle_deg, limit = shaft.joint_angle_deg, shaft.joint_limit_rpm_deg
    fields: dict[str, Any] = {}
    if angle_deg is not None and speed_rpm is not None:
        fields["joint_rpm_deg"] = angle_deg * speed_rpm
        if limit is not None:
            fields["joint_ok"] = angle_deg * speed_rpm <= limit
    if angle_deg and limit is not None:
        fields["joint_limit_rpm"] = limit / angle_deg
    return fields


def _as_one_tube(shaft: Shaft) -> ShaftSection:
    """The section that makes up most of the shaft, at the shaft's whole length."""
    lengths_mm: dict[tuple[float, float], float] = {}
    for each in shaft.sections:
        size = (each.od_mm, each.id_mm)
        lengths_mm[size] = lengths_mm.get(size, 0.0) + each.length_mm
    od_mm, id_mm = max(lengths_mm, key=lengths_mm.__getitem__)
    return ShaftSection.model_construct(length_mm=shaft.length_mm, od_mm=od_mm, id_mm=id_mm)


def _notes(shaft: Shaft, fields: dict[str, Any]) -> Iterator[str]:
    """What was assumed, and which figures not to trust."""
    if shaft.unlike_material and None in (shaft.youngs_pa, shaft.density_kg_m3):
        missing = "youngs_pa" if shaft.youngs_pa is None else "density_kg_m3"
        yield f"{shaft.unlike_material[0]} is not steel's, yet steel's {missing} is assumed."
    elif not (shaft.material or (shaft.youngs_pa and shaft.density_kg_m3)):
        yield "Steel is assumed."
    if shaft.support_n_per_m is None:
        yield "Rigid supports are assumed. Real ones give, which lowers the critical speed."
    if shaft.length_mm < _SHORTEST_BEAM_DIAMETERS * _as_one_tube(shaft).od_mm:
        yield "The shaft is too short for its diameter to bend as a beam: check the units."
    if "beam_rpm" not in fields:
        yield "The beam and catalogue formulas hold only for a plain tube, and are left out."
    elif "catalogue_limit_rpm" not in fields:
        yield "The catalogue formula is for steel with pinned ends, and does not apply here."
    if fields.get("sae_limit_high_rpm", 0) > _SAFE_SHARE * fields["fe_rpm"]:
        yield (
            "The formulas' speed limits may not be safe here: they leave out the give of the"
            f" supports and shear, which lower the critical speed to {fields['fe_rpm']:.0f} rpm."
        )
    if "failure_mode" not in fields:
        yield "Give yield_pa to learn whether the shaft would yield or buckle."
    elif shaft.yield_pa is None:
        yield f"A yield strength of {shaft.properties.yield_pa / 1e6:g} MPa is assumed."
