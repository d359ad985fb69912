"""A drive on Modbus TCP."""

import logging
import math

from pymodbus import ModbusException
from pymodbus.client import ModbusTcpClient

from whirlguard.config.drive import Drive
from whirlguard.errors import WhirlguardError

# With the library's own time-out and retries, one write to a silent drive takes 12 s.
_TIMEOUT_S = 0.5
_REFUSALS = {1: "illegal function", 2: "illegal address", 3: "illegal value", 6: "busy"}


class ModbusDrive:
    """Writes on every call, which keeps a drive's own link-loss timer from running out."""

    def __init__(self, drive: Drive) -> None:
        assert drive.host is not None
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # its faults are worded here
        self._drive = drive
        self._name = f"the drive at {drive.host}:{drive.port}"
        self._client = ModbusTcpClient(drive.host, port=drive.port, timeout=_TIMEOUT_S, retries=0)
        self._is_running = False
        try:
            self.set_fraction(0.0)
        except WhirlguardError:
            self.close()
            raise

    def set_fraction(self, fraction: float) -> None:
        """The run word goes once as the set-point leaves zero, so a stop at the drive stands."""
        drive = self._drive
        assert drive.speed_register is not None
        if not fraction:
            self._is_running = False
            try:
                self._write(drive.speed_register, self._registers(0.0))
            finally:
                self._command(drive.stop_word)
            return
        self._write(drive.speed_register, self._registers(fraction))
        if not self._is_running:
            self._command(drive.run_word)
            self._is_running = True

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def _registers(self, fraction: float) -> list[int]:
        drive = self._drive
        assert drive.full_scale is not None
        value = min(max(fraction, 0.0), 1.0) * drive.full_scale
        return self._client.convert_to_registers(
            value if drive.speed_type == "float32" else math.floor(value),
            self._client.DATATYPE[drive.speed_type.upper()],
            "big" if drive.word_order == "high_first" else "little",
        )

    def _command(self, word: int | None) -> None:
        if self._drive.control_register is not None and word is not None:
            self._write(self._drive.control_register, [word])

    def _write(self, address: int, words: list[int]) -> None:
        client, unit = self._client, self._drive.unit
        try:
            if len(words) == 1:
                reply = client.write_register(address, words[0], device_id=unit)
            else:
                reply = client.write_registers(address, words, device_id=unit)
        except (ModbusException, OSError, UnicodeError) as error:
            self.close()  # a late reply must not pass for the next one
            raise WhirlguardError(f"{self._name} does not answer") from error
        if reply.isError():
            why = _REFUSALS.get(reply.exception_code, f"exception {reply.exception_code}")
            raise WhirlguardError(f"{self._name} refuses a write to register {address}: {why}")
