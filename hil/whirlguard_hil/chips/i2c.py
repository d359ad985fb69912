"""An I2C bus as smbus2 shows it."""

import errno
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Protocol, Self

from whirlguard_hil.chips.board import Board, os_error


class I2cChip(Protocol):
    def write(self, content: bytes) -> None: ...

    def read(self, count: int) -> bytes: ...

    def power_on(self) -> None: ...


@dataclass
class Message:
    """`smbus2.i2c_msg`."""

    addr: int
    content: bytes
    is_read: bool

    @classmethod
    def read(cls, address: int, length: int) -> Self:
        return cls(address, bytes(length), True)

    @classmethod
    def write(cls, address: int, buf: bytes) -> Self:
        return cls(address, bytes(buf), False)

    def __bytes__(self) -> bytes:
        return self.content


class _Controller:
    """One transaction at a time, as the kernel allows."""

    def __init__(self, board: Board, chips: Mapping[tuple[int, int], I2cChip]) -> None:
        self._board = board
        self._chips = chips
        self._lock = threading.Lock()
        self._was_unpowered = False

    def check_bus(self, bus: int) -> None:
        if bus != 1 and all(bus != fitted for fitted, _ in self._chips):
            raise os_error(errno.ENOENT)
        if f"/dev/i2c-{bus}" in self._board.forbidden:
            raise os_error(errno.EACCES)

    def transact(self, bus: int, messages: tuple[Message, ...]) -> None:
        if any(message.is_read for message in messages[:-1]):
            raise os_error(errno.EOPNOTSUPP)
        with self._lock:
            self._check_power()
            for message in messages:
                chip = self._chips.get((bus, message.addr))
                if chip is None:
                    raise os_error(errno.EREMOTEIO)
                if message.is_read:
                    message.content = chip.read(len(message.content))
                else:
                    chip.write(message.content)

    def _check_power(self) -> None:
        fault = self._board.faults_after_hang(lambda faults: faults.i2c == "hang").i2c
        self._was_unpowered |= fault == "unpowered"
        if fault != "ok":
            raise os_error(errno.EREMOTEIO)
        if self._was_unpowered:
            self._was_unpowered = False
            for chip in self._chips.values():
                chip.power_on()


class SMBus:
    """`smbus2.SMBus`."""

    def __init__(self, controller: _Controller, bus: int) -> None:
        controller.check_bus(bus)
        self._controller = controller
        self._bus: int | None = bus

    def i2c_rdwr(self, *i2c_msgs: Message) -> None:
        if self._bus is None:
            raise TypeError("argument must be an int, or have a fileno() method.")
        self._controller.transact(self._bus, i2c_msgs)

    def close(self) -> None:
        self._bus = None


def smbus2_library(board: Board, chips: Mapping[tuple[int, int], I2cChip]) -> SimpleNamespace:
    return SimpleNamespace(SMBus=partial(SMBus, _Controller(board, chips)), i2c_msg=Message)
