"""The GPIO character device as libgpiod 2 shows it, on a kernel whose outputs persist."""

import errno
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from enum import Enum
from types import SimpleNamespace
from typing import ClassVar, NamedTuple

from whirlguard_hil.chips.board import Board, os_error
from whirlguard_hil.chips.wiring import MisuseError

_LINES = 54
_DEFAULT_EVENTS_A_LINE, _MAX_EVENTS = 16, 1024
_DEFAULT_READ = 64
_WAIT_POLL_S = 0.0005

Value = Enum("Value", {"INACTIVE": 0, "ACTIVE": 1})
Direction = Enum("Direction", ["AS_IS", "INPUT", "OUTPUT"])
Bias = Enum("Bias", ["AS_IS", "UNKNOWN", "DISABLED", "PULL_UP", "PULL_DOWN"])
Edge = Enum("Edge", ["NONE", "RISING", "FALLING", "BOTH"])
Clock = Enum("Clock", ["MONOTONIC", "REALTIME", "HTE"])
EventType = Enum("EventType", ["RISING_EDGE", "FALLING_EDGE"])


@dataclass
class LineSettings:
    direction: Direction = Direction.AS_IS
    edge_detection: Edge = Edge.NONE
    bias: Bias = Bias.AS_IS
    active_low: bool = False
    debounce_period: timedelta = timedelta()
    event_clock: Clock = Clock.MONOTONIC
    output_value: Value = Value.INACTIVE


@dataclass(frozen=True, slots=True)
class EdgeEvent:
    Type: ClassVar = EventType
    event_type: EventType
    timestamp_ns: int
    line_offset: int
    global_seqno: int
    line_seqno: int


class ChipInfo(NamedTuple):
    name: str
    label: str
    num_lines: int


class RequestReleasedError(Exception):
    """As the library's."""


class GpioKernel:
    """The chips, by number, and who holds which of the header's lines."""

    def __init__(self, board: Board, header_label: str) -> None:
        self.header_label = header_label
        self.labels = {0: header_label, 10: "gpio-brcmstb@107d508500"}
        self.held: set[int] = set()
        self._board = board

    def library(self) -> SimpleNamespace:
        return SimpleNamespace(
            is_gpiochip_device=lambda path: path in self._labels_by_path(),
            Chip=self._open_chip,
            request_lines=self.request_lines,
            LineSettings=LineSettings,
            EdgeEvent=EdgeEvent,
            line=SimpleNamespace(
                Value=Value, Direction=Direction, Bias=Bias, Edge=Edge, Clock=Clock
            ),
        )

    def request_lines(
        self,
        path: str,
        config: Mapping[Iterable[int] | int, LineSettings],
        consumer: str | None = None,
        event_buffer_size: int | None = None,
    ) -> "LineRequest":
        if self._label(path) != self.header_label:
            raise MisuseError(f"{path} is not the header's chip")
        lines = {
            pin: settings
            for pins, settings in config.items()
            for pin in ([pins] if isinstance(pins, int) else pins)
        }
        faults = self._board.faults()
        for pin, settings in lines.items():
            _check_settings(pin, settings)
            if pin in self.held or pin in faults.busy_pins:
                raise os_error(errno.EBUSY)
            if settings.edge_detection is not Edge.NONE and faults.edge_requests_fail:
                raise os_error(errno.ENXIO)
        queue = min(event_buffer_size or _DEFAULT_EVENTS_A_LINE * len(lines), _MAX_EVENTS)
        return LineRequest(self._board, self.held, lines, queue)

    def _labels_by_path(self) -> dict[str, str]:
        return {f"/dev/gpiochip{number}": label for number, label in self.labels.items()}

    def _label(self, path: str) -> str:
        if path in self._board.forbidden:
            raise os_error(errno.EACCES)
        if path not in self._labels_by_path():
            raise os_error(errno.ENOENT)
        return self._labels_by_path()[path]

    @contextmanager
    def _open_chip(self, path: str) -> Iterator[SimpleNamespace]:
        info = ChipInfo(path.removeprefix("/dev/"), self._label(path), _LINES)
        yield SimpleNamespace(get_info=lambda: info)


def _check_settings(pin: int, settings: LineSettings) -> None:
    if not 0 <= pin < _LINES:
        raise ValueError("line offset of out range")
    if settings.edge_detection is Edge.NONE:
        return
    if settings.direction is Direction.OUTPUT:
        raise os_error(errno.EINVAL)
    if settings.debounce_period or settings.event_clock is not Clock.MONOTONIC:
        raise MisuseError("debouncing, or another clock, would spoil the edges' timestamps")


class LineRequest:
    """`gpiod.LineRequest`. Releasing it leaves the outputs as they are."""

    def __init__(
        self, board: Board, held: set[int], lines: dict[int, LineSettings], queue: int
    ) -> None:
        self._board = board
        self._held = held
        self._lines = lines
        self._events: deque[EdgeEvent] = deque(maxlen=queue)
        self._counts = dict.fromkeys(lines, 0)
        self._seen_until_s = board.clock.monotonic()
        self._watched = [
            (pin, rising)
            for pin, settings in lines.items()
            for rising, edge in ((True, Edge.RISING), (False, Edge.FALLING))
            if settings.edge_detection in (edge, Edge.BOTH)
        ]
        held.update(lines)
        for pin, settings in lines.items():
            if settings.direction is Direction.OUTPUT:
                self.set_value(pin, settings.output_value)
            elif settings.direction is Direction.INPUT:
                board.let_go(pin)

    def __bool__(self) -> bool:
        return bool(self._lines)

    def release(self) -> None:
        self._held.difference_update(self._lines)
        self._lines = {}

    def set_value(self, line: int, value: Value) -> None:
        settings = self._settings(line)
        if settings.direction is not Direction.OUTPUT:
            raise os_error(errno.EPERM)
        self._board.drive(line, (value is Value.ACTIVE) != settings.active_low)

    def get_value(self, line: int) -> Value:
        settings = self._settings(line)
        level = self._board.read_pin(line, pulled_up=settings.bias is Bias.PULL_UP)
        return Value.ACTIVE if level != settings.active_low else Value.INACTIVE

    def wait_edge_events(self, timeout: float | None = None) -> bool:
        clock = self._board.clock
        began_s = clock.monotonic()
        while not self._collect():
            if timeout is not None and clock.monotonic() - began_s >= timeout:
                return False
            clock.sleep(_WAIT_POLL_S)
        return True

    def read_edge_events(self, max_events: int | None = None) -> list[EdgeEvent]:
        if not (self._events or self._collect()):
            raise MisuseError("reading edges when none waits would block")
        count = min(max_events or _DEFAULT_READ, len(self._events))
        return [self._events.popleft() for _ in range(count)]

    def _settings(self, line: int) -> LineSettings:
        if not self._lines:
            raise RequestReleasedError
        if line not in self._lines:
            raise os_error(errno.EINVAL)
        return self._lines[line]

    def _collect(self) -> bool:
        """Queue the edges since the last look. A full queue drops its oldest."""
        if not self._lines:
            raise RequestReleasedError
        after_s, self._seen_until_s = self._seen_until_s, self._board.clock.monotonic()
        edges = [
            (t_s, pin, rising)
            for pin, rising in self._watched
            for t_s in self._board.wiring.edges(pin, rising, after_s, self._seen_until_s).tolist()
        ]
        for t_s, pin, rising in sorted(edges):
            self._counts[pin] += 1
            kind = EventType.RISING_EDGE if rising else EventType.FALLING_EDGE
            numbers = (sum(self._counts.values()) % 2**32, self._counts[pin] % 2**32)
            self._events.append(EdgeEvent(kind, round(t_s * 1e9), pin, *numbers))
        return bool(self._events)
