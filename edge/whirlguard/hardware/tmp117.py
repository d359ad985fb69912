"""The TMP117 temperature sensor."""

from whirlguard.hardware.i2c import I2cPort
from whirlguard.hardware.machine import HardwareError

_RESULT, _CONFIGURATION, _IDENTITY = 0x00, 0x01, 0x0F
_DEVICE_ID, _DEVICE_ID_MASK = 0x117, 0x0FFF
# Continuous, a result every 125 ms. It differs from the power-on value, so a reset shows.
_SETTINGS, _SETTINGS_MASK = 0x0080, 0x0FFC
_DATA_READY = 1 << 13
_NO_RESULT_YET = -0x8000
_CODES_PER_C = 128


class Tmp117:
    """Sets the part up whenever it finds it reset or replaced."""

    def __init__(self, bus: int, address: int) -> None:
        self._port = I2cPort(bus, address, "TMP117")
        self._is_set_up = False

    def read_new_c(self) -> float | None:
        """The temperature, or None when no conversion has finished since the last call."""
        configuration = self._read(_CONFIGURATION)
        if not self._is_set_up or configuration & _SETTINGS_MASK != _SETTINGS:
            self._set_up()
            return None
        if not configuration & _DATA_READY:
            return None
        # I2C has no checksum, and one flipped bit could trip the rig.
        code, again = self._read(_RESULT), self._read(_RESULT)
        if code == _NO_RESULT_YET or abs(code - again) > _CODES_PER_C:
            return None
        return again / _CODES_PER_C

    def close(self) -> None:
        self._port.close()

    def _set_up(self) -> None:
        if self._read(_IDENTITY) & _DEVICE_ID_MASK != _DEVICE_ID:
            raise HardwareError(
                f"another part answers in place of {self._port.name}",
                "move one of the two: an ADS1115, for one, has the same addresses",
            )
        self._port.write(bytes([_CONFIGURATION]) + _SETTINGS.to_bytes(2, "big"))
        self._is_set_up = True

    def _read(self, register: int) -> int:
        # High byte first, unlike an SMBus word.
        return int.from_bytes(self._port.read(2, register), "big", signed=True)
