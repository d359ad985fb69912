"""The `[drive]` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from whirlguard.config.section import Positive, Section

_Word = Annotated[int, Field(ge=0, le=0xFFFF)]

_DAC_KEYS = ("i2c_bus", "address")
_MODBUS_NEEDS = ("host", "speed_register", "full_scale")
_CONTROL_KEYS = ("control_register", "run_word", "stop_word")
_MODBUS_KEYS = (*_MODBUS_NEEDS, *_CONTROL_KEYS, "port", "unit", "speed_type", "word_order")
_LARGEST = {"int16": 2**15 - 1, "uint16": 2**16 - 1, "int32": 2**31 - 1, "float32": 1e30}


class Drive(Section):
    """How a sweep sets the speed, and how closely the shaft must follow."""

    kind: Literal["mcp4725", "modbus"] = "mcp4725"
    max_rpm: Positive
    """The shaft's speed at full scale."""
    follow_rpm: Positive = 100.0
    """How far the shaft may be from the set-point, beyond 5% of it."""
    follow_s: Annotated[float, Field(ge=1, le=600)] = 5.0
    """How long it may be further off without coming closer."""

    i2c_bus: Annotated[int, Field(ge=0, le=99)] = 1
    address: Annotated[int, Field(ge=0x60, le=0x67)] = 0x60

    host: Annotated[str, Field(pattern=r"^[A-Za-z0-9._:%-]{1,253}$")] | None = None
    port: Annotated[int, Field(ge=1, le=65535)] = 502
    unit: Annotated[int, Field(ge=0, le=255)] = 1
    speed_register: _Word | None = None
    """As on the wire: a manual's 40002 is 1."""
    full_scale: Positive | None = None
    """The register's value at `max_rpm`."""
    speed_type: Literal["int16", "uint16", "int32", "float32"] = "int16"
    word_order: Literal["high_first", "low_first"] = "high_first"
    control_register: _Word | None = None
    run_word: _Word | None = None
    stop_word: _Word | None = None

    @model_validator(mode="after")
    def _suits_the_kind(self) -> Self:
        # A default may be spelt out, so that a rig can be written back to a file whole.
        for key in _DAC_KEYS if self.kind == "modbus" else _MODBUS_KEYS:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f'{key} does not apply to kind = "{self.kind}"')
        if self.kind == "modbus":
            self._check_registers()
        return self

    def _check_registers(self) -> None:
        for key in _MODBUS_NEEDS:
            if getattr(self, key) is None:
                raise ValueError(f"a Modbus drive needs {key}")
        if len({getattr(self, key) is None for key in _CONTROL_KEYS}) > 1:
            raise ValueError("give control_register, run_word and stop_word together, or none")
        assert self.speed_register is not None
        assert self.full_scale is not None
        # In a signed register, a value that is too large means reverse.
        if self.full_scale > _LARGEST[self.speed_type]:
            raise ValueError(f"full_scale {self.full_scale:g} does not fit an {self.speed_type}")
        last_register = self.speed_register + self.speed_type.endswith("32")
        if last_register > 0xFFFF or self.control_register in (self.speed_register, last_register):
            raise ValueError("speed_register overlaps control_register, or the last address")
        if self.run_word is not None and self.run_word == self.stop_word:
            raise ValueError("run_word and stop_word must differ")
