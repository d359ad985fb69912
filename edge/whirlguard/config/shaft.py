"""The `[shaft]` table."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from whirlguard.config.section import Array, NonNegative, Positive, Section, Speed

End = Literal["pinned", "fixed", "free"]


class Material(NamedTuple):
    youngs_pa: float
    density_kg_m3: float
    poisson_ratio: float
    yield_pa: float


# Handbook values. Yield strength depends on grade and temper: these are for common shaft stock.
MATERIALS = {
    "steel": Material(207e9, 7850, 0.30, 350e6),
    "stainless": Material(193e9, 8000, 0.29, 215e6),
    "aluminium": Material(68.9e9, 2700, 0.33, 276e6),
    "titanium": Material(114e9, 4430, 0.34, 880e6),
    "brass": Material(97e9, 8500, 0.31, 125e6),
}
_SPELLINGS = {"aluminum": "aluminium", "stainless steel": "stainless"}

# Wide enough for any solid, and narrow enough to catch GPa, MPa and g/cm³.
_PLAUSIBLE = {
    "youngs_pa": (1e8, 2e12, "pascals: steel is 207e9"),
    "density_kg_m3": (100.0, 1e5, "kg/m³: steel is 7850"),
    "yield_pa": (1e6, 1e10, "pascals: 350 MPa is 350e6"),
}
_GRADE_SPREAD = 0.2
_MAX_PARTS = 100

_Size = Annotated[float, Field(ge=0.01, le=1e6)]


class ShaftSection(Section):
    """A length of tube, or of bar when it has no bore."""

    length_mm: _Size
    od_mm: _Size
    id_mm: NonNegative = 0.0

    @model_validator(mode="after")
    def _has_a_wall(self) -> Self:
        if self.id_mm >= self.od_mm:
            raise ValueError(f"id_mm ({self.id_mm:g}) must be below od_mm ({self.od_mm:g})")
        return self


class AddedMass(Section):
    """A disc, a yoke or a damper that adds weight and no stiffness."""

    at_mm: NonNegative
    """From the start of the first section."""
    mass_kg: Annotated[float, Field(gt=0, le=1e6)]
    inertia_kg_m2: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    """About a diameter."""


class Shaft(Section):
    """What is known of the shaft before it turns."""

    critical_hint_rpm: Speed | None = None
    material: str | None = None
    youngs_pa: float | None = None
    density_kg_m3: float | None = None
    poisson_ratio: Annotated[float, Field(ge=0, le=0.5)] | None = None
    yield_pa: float | None = None
    sections: Array[ShaftSection] = ()
    masses: Array[AddedMass] = ()
    ends: Array[End] = ("pinned", "pinned")
    support_n_per_m: Array[Annotated[float, Field(ge=1)]] | None = None
    """In y and in z, at each end that is not free. None is rigid."""
    joint_angle_deg: Annotated[float, Field(ge=0, lt=90)] | None = None
    joint_limit_rpm_deg: Positive | None = None
    """The maker's highest speed × joint angle."""

    @property
    def length_mm(self) -> float:
        return sum(section.length_mm for section in self.sections)

    @property
    def properties(self) -> Material:
        """The values given, and for the rest the material's, which is steel unless named."""
        given = {key: getattr(self, key) for key in Material._fields}
        known = {key: value for key, value in given.items() if value is not None}
        return MATERIALS[self.material or "steel"]._replace(**known)

    @property
    def unlike_material(self) -> list[str]:
        """The keys whose values no grade of the material has."""
        usual = MATERIALS[self.material or "steel"]
        return [
            key
            for key in ("youngs_pa", "density_kg_m3")
            if abs(getattr(self.properties, key) / getattr(usual, key) - 1) > _GRADE_SPREAD
        ]

    @field_validator("material")
    @classmethod
    def _is_known(cls, given: str | None) -> str | None:
        name = given and _SPELLINGS.get(given.lower(), given.lower())
        if name is not None and name not in MATERIALS:
            raise ValueError(
                f"should be one of {', '.join(MATERIALS)}, not {given!r:.40};"
                " for any other, give Young's modulus and the density instead"
            )
        return name

    @field_validator(*_PLAUSIBLE)
    @classmethod
    def _is_in_its_unit(cls, value: float | None, info: Any) -> float | None:
        low, high, unit = _PLAUSIBLE[info.field_name]
        if value is not None and not low <= value <= high:
            raise ValueError(f"{value:g} is no solid's; the unit is {unit}")
        return value

    @field_validator("sections", "masses")
    @classmethod
    def _are_few_enough(cls, parts: tuple[Any, ...]) -> tuple[Any, ...]:
        if len(parts) > _MAX_PARTS:
            raise ValueError(f"has {len(parts)} entries, and the limit is {_MAX_PARTS}")
        return parts

    @field_validator("support_n_per_m", "ends", mode="before")
    @classmethod
    def _one_value_is_both(cls, given: Any) -> Any:
        if isinstance(given, list) and len(given) == 1:
            return given * 2
        return [given, given] if isinstance(given, int | float | str) else given

    @field_validator("support_n_per_m")
    @classmethod
    def _has_two_planes(cls, given: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if given is not None and len(given) != 2:
            raise ValueError(f"give two values, for y and z, not {len(given)}")
        return given

    @field_validator("ends")
    @classmethod
    def _hold_the_shaft(cls, ends: tuple[End, ...]) -> tuple[End, ...]:
        if len(ends) != 2:
            raise ValueError(f"give two values, for the first end and the last, not {len(ends)}")
        if "free" in ends and "fixed" not in ends:
            raise ValueError("a free end needs the other to be fixed, or nothing holds the shaft")
        return ends

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        if self.material and (keys := self.unlike_material):
            raise ValueError(
                f"{keys[0]} {getattr(self, keys[0]):g} is not that of material {self.material}"
                f" ({getattr(MATERIALS[self.material], keys[0]):g}); remove one of the two"
            )
        if self.masses and not self.sections:
            raise ValueError("masses need sections to sit on")
        for number, mass in enumerate(self.masses, 1):
            if mass.at_mm > self.length_mm * (1 + 1e-9):
                raise ValueError(
                    f"masses[{number}].at_mm ({mass.at_mm:g}) is past the end of the sections"
                    f" ({self.length_mm:g} mm)"
                )
        if self.joint_limit_rpm_deg is not None and self.joint_angle_deg is None:
            raise ValueError("joint_limit_rpm_deg needs joint_angle_deg")
        return self
