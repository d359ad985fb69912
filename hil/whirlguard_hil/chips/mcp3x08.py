"""The MCP3208 and MCP3008, clock by clock (Microchip DS21298 and DS21295)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from whirlguard_hil.chips.board import Board, Noise
from whirlguard_hil.chips.spi import Frames
from whirlguard_hil.chips.wiring import Faults, MisuseError

_BITS = {"mcp3208": 12, "mcp3008": 10}
_MAX_HZ_AT_2V7 = {"mcp3208": 1_000_000, "mcp3008": 1_350_000}
_MAX_HZ_AT_5V = {"mcp3208": 2_000_000, "mcp3008": 3_600_000}
# Slower, and the held charge leaks away before the last bit is out.
_MIN_HZ = 10_000
_NOISE_CODES = 0.4
# Counted in clocks from the start bit.
_NULL_BIT = 6

_Whole = NDArray[np.intp]


class _Requests(NamedTuple):
    frames_by_channel: dict[int, _Whole]
    hold_clock: _Whole
    code_bit: _Whole
    """For each clock of each frame, the mask of the code's bit that goes out, or 0."""
    floats: NDArray[np.bool_]


@lru_cache(maxsize=8)
def _decode(sent: bytes, frame_count: int, bits: int) -> _Requests:
    data_in = np.unpackbits(np.frombuffer(sent, np.uint8)).reshape(frame_count, -1)
    start = data_in.argmax(axis=1)
    if not data_in.any(axis=1).all() or start.max() + _NULL_BIT + bits >= data_in.shape[1]:
        raise MisuseError("chip select rose before a conversion was complete")
    single, d2, d1, d0 = (data_in[np.arange(frame_count), start + clock] for clock in range(1, 5))
    if not single.all():
        raise MisuseError("a differential conversion was asked for, but the inputs are not pairs")
    channels = d2 << 2 | d1 << 1 | d0
    since_start = np.arange(data_in.shape[1]) - start[:, None]
    # The result goes out from its top bit down, then from bit 1 up again; zeros follow.
    place = abs(since_start - _NULL_BIT - bits)
    return _Requests(
        {int(each): np.flatnonzero(channels == each) for each in np.unique(channels)},
        start + _NULL_BIT,
        np.where(place < bits, 1 << np.minimum(place, bits), 0),
        since_start < _NULL_BIT,
    )


class Mcp3x08:
    """One conversion for each chip-select pulse. The floating output reads as ones."""

    def __init__(
        self, board: Board, chip: str = "mcp3208", supply_v: float = 3.3, reference_v: float = 3.3
    ) -> None:
        self._board = board
        self._chip = chip
        self._bits = _BITS[chip]
        self._max_hz = (_MAX_HZ_AT_5V if supply_v >= 4.75 else _MAX_HZ_AT_2V7)[chip]
        self._codes_per_volt = (1 << self._bits) / reference_v
        self._noise = Noise(_NOISE_CODES)
        self._last_codes = [1 << (self._bits - 1)] * 8

    def exchange(self, frames: Frames, faults: Faults) -> bytes:
        if frames.mode not in (0, 3):
            raise MisuseError(f"the {self._chip} works in SPI mode 0 or 3, not {frames.mode}")
        if not _MIN_HZ <= frames.clock_hz <= self._max_hz:
            raise MisuseError(f"the {self._chip} cannot be clocked at {frames.clock_hz} Hz")
        requests = _decode(frames.sent, len(frames.start_s), self._bits)
        if faults.converter in ("dead_low", "dead_high"):
            return (b"\x00" if faults.converter == "dead_low" else b"\xff") * len(frames.sent)
        held_s = frames.start_s + requests.hold_clock * frames.bit_s
        codes = np.empty(len(held_s), np.intp)
        for channel, which in requests.frames_by_channel.items():
            if faults.converter == "stuck":
                codes[which] = self._last_codes[channel]
                continue
            exact = self._board.wiring.volts(channel, held_s[which]) * self._codes_per_volt
            noisy = exact + self._noise.take(len(which)) + 0.5
            codes[which] = np.minimum(np.fmax(noisy, 0), (1 << self._bits) - 1)
            self._last_codes[channel] = int(codes[which[-1]])
        data_out = (codes[:, None] & requests.code_bit).astype(bool) | requests.floats
        return np.packbits(data_out).tobytes()
