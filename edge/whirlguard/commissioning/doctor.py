"""Checks a rig's machine, wiring and signals, in the order that one depends on another."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from whirlguard.commissioning.access import sole_use
from whirlguard.commissioning.check import Check
from whirlguard.commissioning.i2c_checks import check_i2c_parts
from whirlguard.commissioning.relay_checks import check_relay_at_rest, trip_relay
from whirlguard.commissioning.signal_checks import check_signals, listen
from whirlguard.config import Rig
from whirlguard.hardware.gpio import open_gpio
from whirlguard.hardware.machine import Clock
from whirlguard.hardware.ports import HardwareError
from whirlguard.service.latch import read_latch

_MODEL = Path("/proc/device-tree/model")
_SPI_BUFFER = Path("/sys/module/spidev/parameters/bufsiz")
_AMPLE_SPI_BUFFER_BYTES = 65536


def examine(
    rig: Rig, *, listen_s: float, test_trip: bool = False, clock: Clock = time
) -> Iterator[Check]:
    """No permit is given unless `test_trip` asks for it."""
    yield from _check_machine(rig)
    with ExitStack() as stack:
        try:
            stack.enter_context(sole_use(rig))
        except HardwareError as error:
            yield Check.failed("access", error)
            return
        yield _check_state(rig)
        gpio = _check_gpio(rig)
        yield gpio
        relay_checks = [] if gpio.result == "fail" else list(check_relay_at_rest(rig))
        yield from relay_checks
        is_turning = False
        try:
            capture = listen(rig, listen_s, clock, with_gpio=gpio.result != "fail")
        except HardwareError as error:
            yield Check.failed("sampling", error)
        else:
            is_turning = capture.may_be_turning
            yield from check_signals(rig, capture)
        yield from check_i2c_parts(rig, clock)
        if test_trip:
            refusal = _refuse_test_trip(rig, [gpio, *relay_checks], is_turning=is_turning)
            yield from [refusal] if refusal else trip_relay(rig, clock)


def _check_machine(rig: Rig) -> Iterator[Check]:
    model = _read_text(_MODEL)
    if model.startswith("Raspberry Pi"):
        yield Check("machine", "ok", model)
    else:
        remedy = "run this on the rig's Pi; `replay` and `hil play` work on any machine"
        yield Check("machine", "warn", "this is not a Raspberry Pi", remedy)
    buffer = _read_text(_SPI_BUFFER)
    if not rig.converter.is_mcc and buffer.isdecimal() and int(buffer) < _AMPLE_SPI_BUFFER_BYTES:
        yield Check(
            "spi buffer",
            "warn",
            f"spidev's buffer of {buffer} bytes cuts the sampling into short bursts",
            f"add spidev.bufsiz={_AMPLE_SPI_BUFFER_BYTES} to /boot/firmware/cmdline.txt and reboot",
        )


def _read_text(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip("\0\n ")
    except OSError:
        return ""


def _check_state(rig: Rig) -> Check:
    if not os.access(rig.state_dir, os.W_OK):
        remedy = "join the whirlguard group, or set rig.state_dir to a folder of your own"
        return Check("latch", "fail", f"{rig.state_dir} is not writable", remedy)
    if trip := read_latch(rig.state_dir):
        message = f"a trip is latched ({trip.cause}): {trip.message}"
        return Check("latch", "warn", message, "remove the cause, then run `whirlguard reset`")
    return Check("latch", "ok", f"clear, in {rig.state_dir}")


def _check_gpio(rig: Rig) -> Check:
    try:
        description = open_gpio(rig.gpio).description
    except HardwareError as error:
        return Check.failed("gpio", error)
    if rig.gpio.backend == "rpi-gpio" and rig.converter.sampled_tach_channel is None:
        message = "RPi.GPIO times the tach in Python, so speed and phase will jitter"
        return Check("gpio", "warn", message, 'set gpio.backend = "gpiod"')
    return Check("gpio", "ok", description)


def _refuse_test_trip(rig: Rig, earlier: list[Check], *, is_turning: bool) -> Check | None:
    if read_latch(rig.state_dir):
        why, remedy = "a trip is latched", "remove the cause, then run `whirlguard reset`"
    elif any(check.result == "fail" for check in earlier):
        why, remedy = "the relay's pins failed their checks", "mend those first"
    elif is_turning:
        why, remedy = "the shaft is turning", "bring it to rest and isolate the drive"
    else:
        return None
    return Check("test trip", "fail", f"refused, because {why}", remedy)
