"""The RPi.GPIO library, with the failures that it has on newer boards and kernels."""

import threading
from collections.abc import Callable

from whirlguard_hil.chips.board import Board
from whirlguard_hil.chips.wiring import MisuseError

_CALLBACK_POLL_S = 0.0002


class RpiGpioLibrary:
    """Callbacks come from a thread, in real time, and carry no timestamp."""

    OUT, IN, BCM = 0, 1, 11
    PUD_OFF, PUD_DOWN, PUD_UP = 20, 21, 22
    RISING, FALLING, BOTH = 31, 32, 33

    def __init__(self, board: Board, *, knows_the_chip: bool) -> None:
        self._board = board
        self._knows_the_chip = knows_the_chip
        self._has_mode = False
        self._pulls: dict[int, int] = {}
        self._outputs: set[int] = set()
        self._watchers: dict[int, tuple[threading.Thread, threading.Event]] = {}

    def setwarnings(self, state: bool) -> None:
        """There are none to give."""

    def setmode(self, mode: int) -> None:
        if mode != self.BCM:
            raise MisuseError("rig files give GPIO numbers, which need the BCM mode")
        self._has_mode = True

    def setup(
        self, channel: int, direction: int, pull_up_down: int = PUD_OFF, initial: int = -1
    ) -> None:
        if not self._knows_the_chip:
            raise RuntimeError("Cannot determine SOC peripheral base address")
        if not self._has_mode:
            raise RuntimeError("Please set pin numbering mode")
        if direction == self.OUT:
            self._outputs.add(channel)
            # With no initial level the pin takes what its register holds, which is 0 after boot.
            level = self._board.driven.get(channel, False) if initial < 0 else bool(initial)
            self._board.drive(channel, level)
        else:
            self._outputs.discard(channel)
            self._pulls[channel] = pull_up_down
            self._board.let_go(channel)

    def output(self, channel: int, value: int) -> None:
        if channel not in self._outputs:
            raise RuntimeError("The GPIO channel has not been set up as an OUTPUT")
        self._board.drive(channel, bool(value))

    def input(self, channel: int) -> int:
        if channel not in self._pulls and channel not in self._outputs:
            raise RuntimeError("You must setup() the GPIO channel first")
        return int(self._board.read_pin(channel, self._pulls.get(channel) == self.PUD_UP))

    def add_event_detect(self, channel: int, edge: int, callback: Callable[[int], None]) -> None:
        if channel not in self._pulls or channel in self._outputs:
            raise RuntimeError("You must setup() the GPIO channel as an input first")
        if channel in self._watchers:
            raise RuntimeError("Conflicting edge detection already enabled for this GPIO channel")
        if self._board.faults().edge_requests_fail:
            raise RuntimeError("Failed to add edge detection")
        stop = threading.Event()
        arguments = (channel, edge, callback, stop, self._board.clock.monotonic())
        thread = threading.Thread(target=self._watch, args=arguments, daemon=True)
        self._watchers[channel] = (thread, stop)
        thread.start()

    def remove_event_detect(self, channel: int) -> None:
        if channel in self._watchers:
            thread, stop = self._watchers.pop(channel)
            stop.set()
            thread.join()

    def stop_callbacks(self) -> None:
        """Not the library's: what the end of the process would do."""
        for channel in list(self._watchers):
            self.remove_event_detect(channel)

    def _watch(
        self,
        pin: int,
        edge: int,
        callback: Callable[[int], None],
        stop: threading.Event,
        seen_until_s: float,
    ) -> None:
        senses = [True, False] if edge == self.BOTH else [edge == self.RISING]
        while not stop.wait(_CALLBACK_POLL_S):
            after_s, seen_until_s = seen_until_s, self._board.clock.monotonic()
            edges = (self._board.wiring.edges(pin, each, after_s, seen_until_s) for each in senses)
            # Edges that come while the thread is held up merge into one call.
            if any(len(times_s) for times_s in edges):
                callback(pin)
