"""Pins through libgpiod 2, whose edges carry the kernel's timestamps."""

import errno
from collections.abc import Sequence
from typing import Any

from whirlguard.hardware.machine import HardwareError, explain_open_failure, load_library

_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
_CHIP_NUMBERS = range(256)
_CONSUMER = "whirlguard"
# The library's ceiling. The default of 16 would last 80 ms at 12,000 rpm.
_EVENT_QUEUE = 1024
_BIASES = {"up": "PULL_UP", "down": "PULL_DOWN", "none": "DISABLED"}


class PinBusyError(HardwareError):
    """Another process, or the kernel, holds a pin."""


class CharacterDevice:
    """The header's GPIO chip, found by label because its number changes with the kernel."""

    def __init__(self, label: str | None) -> None:
        self._gpiod = load_library("gpiod")
        if not hasattr(self._gpiod, "LineSettings"):
            raise HardwareError(
                "the gpiod library is version 1, which has another interface",
                "install whirlguard with its `pi` extra, in a virtual environment of its own",
            )
        self._path, found_label = self._find_chip((label,) if label else _HEADER_LABELS)
        self.description = f"{found_label} at {self._path}"

    def outputs(self, pins: Sequence[int], active_low: bool = False) -> "_Outputs":
        line = self._gpiod.line
        # The level goes in the request itself, or the pin would pulse. The pull holds it there
        # on a kernel that lets go of a released pin.
        request = self._request(
            pins,
            direction=line.Direction.OUTPUT,
            active_low=active_low,
            output_value=line.Value.INACTIVE,
            bias=line.Bias.PULL_UP if active_low else line.Bias.PULL_DOWN,
        )
        return _Outputs(request, (line.Value.INACTIVE, line.Value.ACTIVE))

    def input(self, pin: int, pull: str) -> "_Input":
        line = self._gpiod.line
        request = self._request(
            [pin], direction=line.Direction.INPUT, bias=line.Bias[_BIASES[pull]]
        )
        return _Input(request, pin, line.Value.ACTIVE)

    def edges(self, pin: int, edge: str, pull: str) -> "_Edges":
        line = self._gpiod.line
        # No debounce: the kernel's would delay the stamps and swallow short pulses.
        request = self._request(
            [pin],
            direction=line.Direction.INPUT,
            bias=line.Bias[_BIASES[pull]],
            edge_detection=line.Edge[edge.upper()],
            event_clock=line.Clock.MONOTONIC,
        )
        return _Edges(request)

    def _find_chip(self, wanted: Sequence[str]) -> tuple[str, str]:
        paths: dict[str, str] = {}
        refusal = None
        for path in (f"/dev/gpiochip{number}" for number in _CHIP_NUMBERS):
            if not self._gpiod.is_gpiochip_device(path):
                continue
            try:
                with self._gpiod.Chip(path) as chip:
                    paths.setdefault(chip.get_info().label, path)
            except OSError as error:
                refusal = refusal or explain_open_failure(error, path, "gpio", "try again")
        for label in wanted:
            if label in paths:
                return paths[label], label
        raise refusal or HardwareError(
            f"no GPIO chip is labelled {' or '.join(wanted)} (found: {', '.join(paths) or 'none'})",
            "set gpio.chip_label to the header's chip" if paths else "run this on a Raspberry Pi",
        )

    def _request(self, pins: Sequence[int], **settings: Any) -> Any:
        names = "GPIO " + " or ".join(map(str, pins))
        try:
            return self._gpiod.request_lines(
                self._path,
                config={tuple(pins): self._gpiod.LineSettings(**settings)},
                consumer=_CONSUMER,
                event_buffer_size=_EVENT_QUEUE,
            )
        except (OSError, ValueError) as error:
            if getattr(error, "errno", None) == errno.EBUSY:
                raise PinBusyError(
                    f"{names} is held by another program",
                    "stop it (`gpioinfo` names it; the service stops with"
                    " `sudo systemctl stop whirlguard`) or choose another pin",
                ) from error
            raise HardwareError(
                f"{names} of {self.description} was refused ({error})",
                "check gpio.chip_label, and that no overlay in config.txt takes the pin",
            ) from error


class _Lines:
    def __init__(self, request: Any) -> None:
        self._request = request

    def close(self) -> None:
        if self._request:
            self._request.release()


class _Outputs(_Lines):
    def __init__(self, request: Any, values: tuple[Any, Any]) -> None:
        super().__init__(request)
        self._values = values

    def set(self, pin: int, is_on: bool) -> None:
        self._request.set_value(pin, self._values[is_on])


class _Input(_Lines):
    def __init__(self, request: Any, pin: int, high: Any) -> None:
        super().__init__(request)
        self._pin = pin
        self._high = high

    def is_high(self) -> bool:
        return self._request.get_value(self._pin) is self._high


class _Edges(_Lines):
    def __init__(self, request: Any) -> None:
        super().__init__(request)
        self.lost = 0
        self._last_number = 0

    def read(self) -> list[float]:
        # One queueful a call, so that a chattering input cannot hold up the guard.
        if not self._request.wait_edge_events(0):
            return []
        events = self._request.read_edge_events(_EVENT_QUEUE)
        # A full queue drops its oldest, which shows as a jump in the 32-bit sequence number.
        self.lost += (events[-1].line_seqno - self._last_number - len(events)) % 2**32
        self._last_number = events[-1].line_seqno
        return [event.timestamp_ns * 1e-9 for event in events]
