"""The MCP4922 dual DAC (Microchip DS22250), with LDAC tied low."""

from whirlguard_hil.chips.board import Board
from whirlguard_hil.chips.spi import Frames
from whirlguard_hil.chips.wiring import Faults, MisuseError

_MAX_HZ = 20_000_000
_OUTPUT_B, _GAIN_ONE, _ACTIVE = 1 << 15, 1 << 13, 1 << 12


class Mcp4922:
    """An output moves when chip select rises. The chip has no data output."""

    def __init__(self, board: Board, reference_v: float = 3.3, supply_v: float = 3.3) -> None:
        self._board = board
        self._reference_v = reference_v
        self._supply_v = max(supply_v, reference_v)

    def exchange(self, frames: Frames, faults: Faults) -> bytes:
        if frames.mode not in (0, 3) or frames.clock_hz > _MAX_HZ:
            raise MisuseError("the MCP4922 works in SPI mode 0 or 3, at up to 20 MHz")
        if len(frames.sent) != 2 * len(frames.start_s):
            raise MisuseError("the MCP4922 takes one 16-bit word for each chip-select pulse")
        for index, start_s in enumerate(frames.start_s.tolist()):
            word = int.from_bytes(frames.sent[2 * index : 2 * index + 2], "big")
            gain = 1 if word & _GAIN_ONE else 2
            volts = min(gain * self._reference_v * (word & 0xFFF) / 4096, self._supply_v)
            self._board.wiring.dac_changed(
                "B" if word & _OUTPUT_B else "A",
                volts if word & _ACTIVE else 0.0,
                start_s + 16 * frames.bit_s,
            )
        return bytes(len(frames.sent))
