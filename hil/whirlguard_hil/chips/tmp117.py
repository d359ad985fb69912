"""The TMP117 (TI SNOSD82): its register pointer, conversion time and data-ready flag."""

from whirlguard_hil.chips.board import Board
from whirlguard_hil.chips.wiring import MisuseError

_RESULT, _CONFIGURATION, _IDENTITY = 0x00, 0x01, 0x0F
_POWER_ON = {_RESULT: 0x8000, _CONFIGURATION: 0x0220, 2: 0x6000, 3: 0x8000, 7: 0, _IDENTITY: 0x0117}
_WRITABLE_CONFIGURATION = 0x0FFC
_DATA_READY, _STOPPED, _SOFT_RESET = 1 << 13, 1 << 10, 1 << 1
_CYCLES_S = (0.0155, 0.125, 0.25, 0.5, 1.0, 4.0, 8.0, 16.0)
_CONVERSIONS_S = (0.0155, 0.125, 0.5, 1.0)


class Tmp117:
    """Continuous conversion and shutdown. The pointer stays where it was last put."""

    def __init__(self, board: Board, address: int = 0x48) -> None:
        self._board = board
        self._address = address
        self.power_on()

    def power_on(self) -> None:
        self.registers = dict(_POWER_ON)
        self._pointer = _RESULT
        self._restart_conversions()

    def write(self, content: bytes) -> None:
        if len(content) not in (1, 3) or content[0] not in self.registers:
            raise MisuseError("the TMP117 takes a register's address, then two bytes or none")
        self._convert()
        self._pointer = content[0]
        if len(content) == 1:
            return
        value = int.from_bytes(content[1:], "big")
        if self._pointer in (_RESULT, _IDENTITY):
            raise MisuseError(f"the TMP117's register {self._pointer} is read-only")
        if self._pointer != _CONFIGURATION:
            self.registers[self._pointer] = value
        elif value & _SOFT_RESET:
            self.power_on()
        else:
            self.registers[_CONFIGURATION] = value & _WRITABLE_CONFIGURATION
            self._restart_conversions()

    def read(self, count: int) -> bytes:
        if count != 2:
            raise MisuseError("the TMP117's registers are two bytes long")
        self._convert()
        value = self.registers[self._pointer]
        if self._pointer in (_RESULT, _CONFIGURATION):
            self.registers[_CONFIGURATION] &= ~_DATA_READY
        return value.to_bytes(2, "big")

    def _restart_conversions(self) -> None:
        configuration = self.registers[_CONFIGURATION]
        conversion_s = _CONVERSIONS_S[configuration >> 5 & 0b11]
        self._cycle_s = max(_CYCLES_S[configuration >> 7 & 0b111], conversion_s)
        self._next_result_s = self._board.clock.monotonic() + conversion_s

    def _convert(self) -> None:
        overdue_s = self._board.clock.monotonic() - self._next_result_s
        if overdue_s < 0 or self.registers[_CONFIGURATION] & _STOPPED:
            return
        self._next_result_s += (overdue_s // self._cycle_s + 1) * self._cycle_s
        code = round(self._board.wiring.celsius(self._address) * 128)
        self.registers[_RESULT] = min(max(code, -0x7FFF), 0x7FFF) & 0xFFFF
        self.registers[_CONFIGURATION] |= _DATA_READY
