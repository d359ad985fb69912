"""The MCP4725 DAC (Microchip DS22039), which powers up at whatever its EEPROM holds."""

import math

from whirlguard_hil.chips.board import Board
from whirlguard_hil.chips.wiring import MisuseError

_FACTORY_CODE = 0x800
_EEPROM_WRITE_S = 0.05
_WRITE_DAC, _WRITE_DAC_AND_EEPROM = 0b010, 0b011


class Mcp4725:
    """Reports its output as "speed"."""

    def __init__(self, board: Board, supply_v: float = 3.3, stored_code: int = _FACTORY_CODE):
        self.stored_code = stored_code
        self.eeprom_writes = 0
        self._stored_power_down = 0
        self._board = board
        self._supply_v = supply_v
        self._busy_until_s = -math.inf
        self.power_on()

    def power_on(self) -> None:
        self._set(self.stored_code, self._stored_power_down)

    def write(self, content: bytes) -> None:
        if self._is_busy:
            raise MisuseError("the MCP4725 ignores a write while it programs its EEPROM")
        command = content[0] >> 5
        if len(content) == 2 and command < _WRITE_DAC:
            self._set((content[0] & 0x0F) << 8 | content[1], content[0] >> 4 & 0b11)
        elif len(content) == 3 and command in (_WRITE_DAC, _WRITE_DAC_AND_EEPROM):
            self._set(content[1] << 4 | content[2] >> 4, content[0] >> 1 & 0b11)
            if command == _WRITE_DAC_AND_EEPROM:
                self.stored_code, self._stored_power_down = self.code, self._power_down
                self.eeprom_writes += 1
                self._busy_until_s = self._board.clock.monotonic() + _EEPROM_WRITE_S
        else:
            raise MisuseError(f"the MCP4725 has no command {content.hex()}")

    def read(self, count: int) -> bytes:
        status = (not self._is_busy) << 7 | 1 << 6 | self._power_down << 1
        stored = self._stored_power_down << 13 | self.stored_code
        reply = bytes([status]) + (self.code << 4).to_bytes(2, "big") + stored.to_bytes(2, "big")
        return (reply * count)[:count]

    @property
    def _is_busy(self) -> bool:
        return self._board.clock.monotonic() < self._busy_until_s

    def _set(self, code: int, power_down: int) -> None:
        self.code, self._power_down = code, power_down
        volts = 0.0 if power_down else self._supply_v * code / 4096
        self._board.wiring.dac_changed("speed", volts, self._board.clock.monotonic())
