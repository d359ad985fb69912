"""I2C through smbus2."""

from typing import Any

from whirlguard.hardware.machine import HardwareError, explain_open_failure, load_library


class I2cPort:
    """One address on a bus. Each call is one transaction, so other users cannot come between."""

    def __init__(self, bus: int, address: int, part: str) -> None:
        self.name = f"the {part} at {address:#x} on I2C bus {bus}"
        self._address = address
        self._smbus2 = load_library("smbus2")
        try:
            self._bus = self._smbus2.SMBus(bus)
        except OSError as error:
            remedy = "on a Pi, add dtparam=i2c_arm=on to /boot/firmware/config.txt and reboot"
            raise explain_open_failure(error, f"/dev/i2c-{bus}", "i2c", remedy) from error

    def write(self, content: bytes) -> None:
        self._transact(self._smbus2.i2c_msg.write(self._address, content))

    def read(self, count: int, register: int | None = None) -> bytes:
        """Read from a register, or from a part that has none."""
        reply = self._smbus2.i2c_msg.read(self._address, count)
        if register is None:
            self._transact(reply)
        else:
            self._transact(self._smbus2.i2c_msg.write(self._address, bytes([register])), reply)
        return bytes(reply)

    def close(self) -> None:
        self._bus.close()

    def _transact(self, *messages: Any) -> None:
        try:
            self._bus.i2c_rdwr(*messages)
        except OSError as error:
            raise HardwareError(
                f"{self.name} does not answer ({error.strerror or error})",
                "check its supply, SDA, SCL and address strap; `i2cdetect` lists what answers",
            ) from error
