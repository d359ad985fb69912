"""The plan file."""

import hashlib
import re
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, PlainValidator, field_validator, model_validator

from whirlguard.config import Rig
from whirlguard.config.section import Array, Section
from whirlguard.config.toml_file import load_toml
from whirlguard.errors import InputError

HIGHEST_SHARE = 0.9
"""Of the critical speed and of the hint: White's safe speed."""

_SPEED_TEXT = re.compile(r"\s*(\d+(?:\.\d+)?)\s*(%|rpm)\s*", re.IGNORECASE | re.ASCII)
_SLOWEST_RPM, _FASTEST_RPM = 60, 1e6
_MOST_STEPS = 1000
_KEYS = {
    "slow_roll": {"dwell_s"},
    "ramp": {"speed", "ramp_rpm_s"},
    "dwell": {"speed", "dwell_s", "hours", "ramp_rpm_s"},
    "creep_up": {"high", "dwell_s", "ramp_rpm_s"},
    "cycles": {"low", "high", "cycles", "hours", "dwell_s", "ramp_rpm_s"},
}
_NEEDS_ONE_OF = {"ramp": ("speed",), "dwell": ("dwell_s", "hours"), "cycles": ("cycles", "hours")}


class Speed(NamedTuple):
    """In rpm, or as a share of the critical speed."""

    value: float
    is_share: bool = False

    def __str__(self) -> str:
        return f"{100 * self.value:g}%" if self.is_share else f"{self.value:g} rpm"


def _parse_speed(given: Any) -> Speed:
    if isinstance(given, str) and (match := _SPEED_TEXT.fullmatch(given)):
        if match[2] == "%":
            return _share(float(match[1]) / 100)
        given = float(match[1])
    if isinstance(given, bool) or not isinstance(given, int | float):
        raise ValueError('should be rpm, such as 3000, or a share of the critical speed, as "80%"')
    if given != 0 and not _SLOWEST_RPM <= given <= _FASTEST_RPM:
        raise ValueError(
            f"should be 0, or from {_SLOWEST_RPM} rpm to a million, not {given!r:.30};"
            ' a share of the critical speed is written as "80%"'
        )
    return Speed(float(given))


def _share(share: float) -> Speed:
    if share > HIGHEST_SHARE:
        raise ValueError(f"a sweep never passes {HIGHEST_SHARE:.0%} of the critical speed")
    if 0 < share < 0.01:
        raise ValueError('is under 1% of the critical speed; four fifths are written as "80%"')
    return Speed(share, is_share=share > 0)


_Speed = Annotated[Speed, PlainValidator(_parse_speed)]
_Ramp = Annotated[float, Field(ge=0.01, le=1e5)]


class Step(Section):
    """One `[[steps]]` table."""

    kind: Literal["slow_roll", "ramp", "dwell", "creep_up", "cycles"]
    speed: _Speed | None = None
    low: _Speed | None = None
    high: _Speed | None = None
    cycles: Annotated[int, Field(ge=1, le=10**8)] | None = None
    hours: Annotated[float, Field(gt=0, le=1e5)] | None = None
    dwell_s: Annotated[float, Field(ge=0, le=1e8)] | None = None
    ramp_rpm_s: _Ramp | None = None

    @property
    def stay_s(self) -> float:
        """At the step's speed, or at each end of a pass or a cycle."""
        if self.dwell_s is not None:
            return self.dwell_s
        if self.kind == "dwell":
            return 3600 * (self.hours or 0.0)
        return {"slow_roll": 5.0, "ramp": 0.0}.get(self.kind, 2.0)

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        own = _KEYS[self.kind]
        if strays := sorted(self.model_fields_set - own - {"kind"}):
            takes = ", ".join(sorted(own))
            raise ValueError(f"{strays[0]} does not apply to a {self.kind} step; it takes {takes}")
        choices = _NEEDS_ONE_OF.get(self.kind, ())
        if choices and (given := len(self.model_fields_set.intersection(choices))) != 1:
            both = ", not both" if given else ""
            raise ValueError(f"a {self.kind} step needs {' or '.join(choices)}{both}")
        low, high = self.low, self.high
        if low and high and low.is_share == high.is_share and low.value >= high.value:
            raise ValueError(f"low ({low}) must be below high ({high})")
        return self


class Plan(Section):
    """Everything that a plan file says."""

    version: Literal[1] = 1
    name: Annotated[str, Field(min_length=1, max_length=80)] = "sweep"
    ramp_rpm_s: _Ramp | None = None
    slow_roll_rpm: Annotated[float, Field(ge=_SLOWEST_RPM, le=_FASTEST_RPM)] | None = None
    steps: Array[Step]

    @property
    def cycles(self) -> int | None:
        """In all; None when there are none, or hours decide how many."""
        counts = [step.cycles for step in self.steps if step.kind == "cycles"]
        return None if None in counts else sum(filter(None, counts)) or None

    @property
    def digest(self) -> str:
        """The same for any two files that ask for the same thing."""
        steps = [
            sorted((key, each) for key, each in step if each is not None) for step in self.steps
        ]
        asked = (self.ramp_rpm_s, self.slow_roll_rpm, steps)
        return hashlib.sha256(repr(asked).encode()).hexdigest()[:16]

    @field_validator("steps")
    @classmethod
    def _has_steps(cls, steps: tuple[Step, ...]) -> tuple[Step, ...]:
        if not 1 <= len(steps) <= _MOST_STEPS:
            raise ValueError(f"give 1 to {_MOST_STEPS} steps, not {len(steps)}")
        return steps


def load_plan(path: Path, rig: Rig) -> Plan:
    """Read a plan, and refuse one that this rig could never carry out."""
    plan = load_toml(path, Plan)
    knows_critical = rig.shaft.critical_hint_rpm is not None
    if plan.slow_roll_rpm and (fault := _too_fast(Speed(plan.slow_roll_rpm), rig)):
        raise InputError(fault, path, "slow_roll_rpm")
    for number, step in enumerate(plan.steps, 1):
        for key in ("speed", "low", "high"):
            speed: Speed | None = getattr(step, key)
            fault = _too_fast(speed, rig) if speed else None
            if speed and speed.is_share and not knows_critical and step.kind != "creep_up":
                fault = "a share needs critical_hint_rpm in the rig file, or a creep_up step first"
            if fault:
                raise InputError(fault, path, f"steps[{number}].{key}")
        knows_critical |= step.kind == "creep_up"
    return plan if "name" in plan.model_fields_set else plan.model_copy(update={"name": path.stem})


def _too_fast(speed: Speed, rig: Rig) -> str | None:
    hint_rpm = rig.shaft.critical_hint_rpm
    bounds_rpm = {
        "the rig's limits.speed_rpm": rig.limits.speed_rpm,
        "the rig's drive.max_rpm": rig.drive.max_rpm if rig.drive else None,
        f"{HIGHEST_SHARE:.0%} of the hint": HIGHEST_SHARE * hint_rpm if hint_rpm else None,
    }
    for name, bound_rpm in bounds_rpm.items():
        if bound_rpm and not speed.is_share and speed.value > bound_rpm:
            return f"{speed} is above {name} ({bound_rpm:g} rpm)"
    return None
