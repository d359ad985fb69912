"""The MCP4725, whose output sets a drive's speed."""

from contextlib import suppress
from typing import NamedTuple

from whirlguard.hardware.i2c import I2cPort
from whirlguard.hardware.machine import Clock, HardwareError

_CODES = 4096
_STORE_ZERO = bytes([0x60, 0, 0])
_EEPROM_WRITE_S = 0.05


class _State(NamedTuple):
    is_ready: bool
    code: int
    power_on_code: int


class Mcp4725:
    """Starts at zero, and sees to it that the part powers up at zero too."""

    def __init__(self, bus: int, address: int, clock: Clock) -> None:
        self._clock = clock
        self._port = I2cPort(bus, address, "MCP4725")
        self._is_open = True
        try:
            # From the factory it powers up at half scale, which is half speed to a drive.
            self.erased_fraction = self._state_when_ready().power_on_code / _CODES
            if self.erased_fraction:
                self._port.write(_STORE_ZERO)
                if self._state_when_ready().power_on_code:
                    raise self._broken("will not store zero as its power-on value")
            self.set_fraction(0.0)
        except HardwareError:
            self.close()
            raise

    def set_fraction(self, fraction: float) -> None:
        if not 0 <= fraction <= 1:
            raise ValueError(f"a DAC's output is from 0 to 1 of full scale, not {fraction}")
        code = min(round(fraction * _CODES), _CODES - 1)
        self._port.write(code.to_bytes(2, "big"))
        if (held := self._read_state().code) != code:
            raise self._broken(f"holds {held} after {code} was written")

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            with suppress(HardwareError):
                self.set_fraction(0.0)
            self._port.close()

    def _read_state(self) -> _State:
        status, high, low, stored_high, stored_low = self._port.read(5)
        is_powered_down = bool(status & 0b110)
        return _State(
            is_ready=bool(status & 0x80),
            code=0 if is_powered_down else high << 4 | low >> 4,
            power_on_code=(stored_high & 0x0F) << 8 | stored_low,
        )

    def _state_when_ready(self) -> _State:
        for _ in range(4):
            state = self._read_state()
            if state.is_ready:
                return state
            self._clock.sleep(_EEPROM_WRITE_S)
        raise self._broken("stays busy")

    def _broken(self, symptom: str) -> HardwareError:
        return HardwareError(f"{self._port.name} {symptom}", "check its wiring, or replace it")
