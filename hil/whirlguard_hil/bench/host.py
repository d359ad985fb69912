"""The service's process on the bench: fits the emulated chips, then runs `whirlguard run`."""

import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import click

from whirlguard.cli import run, run_command
from whirlguard.config import Rig
from whirlguard.hardware import ports
from whirlguard.hardware.machine import Clock
from whirlguard_hil.bench.harness import Harness
from whirlguard_hil.bench.stage import PIN_CHANGE, Stage
from whirlguard_hil.chips import EmulatedPi

HANG_SIGNAL = signal.SIGVTALRM
CRASH_SIGNAL = signal.SIGPROF
SERVICE_PRIORITY = 40  # as in the systemd unit


class InjectedCrashError(Exception):
    """Ends the service as a fault in its own code would."""


def raise_priority(priority: int) -> None:
    """For the calling thread, where the system allows it."""
    with suppress(OSError, AttributeError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))


def may_raise_priority() -> bool:
    """Tried on a thread that then ends."""

    def attempt() -> bool:
        raise_priority(SERVICE_PRIORITY + 1)
        return hasattr(os, "sched_getscheduler") and os.sched_getscheduler(0) == os.SCHED_FIFO

    with ThreadPoolExecutor(1) as pool:
        return pool.submit(attempt).result()


def _inject_by_signal(stage: Stage) -> None:
    """A signal's handler runs inside the loop, wherever that happens to be."""

    def hang(*_: object) -> None:
        now_s = time.monotonic() - (stage.epoch_s or 0.0)
        hangs = [s for s in stage.scenario.steps if s.do == "hang" and s.is_active(now_s)]
        end_s = min(max((step.end_s for step in hangs), default=0.0), stage.track.duration_s)
        time.sleep(max(end_s - now_s, 0.0))

    def crash(*_: object) -> None:
        raise InjectedCrashError

    signal.signal(HANG_SIGNAL, hang)
    signal.signal(CRASH_SIGNAL, crash)


def _begin_with_the_converter(harness: Harness) -> None:
    open_sampler = ports.open_sampler

    def open_on_cue(rig: Rig, clock: Clock = time, *, with_gpio: bool = True) -> ports.Sampler:
        harness.begin()
        return open_sampler(rig, clock, with_gpio=with_gpio)

    ports.open_sampler = open_on_cue


@click.command()
@click.argument("folder", type=click.Path(path_type=Path))
@click.argument("pins_fd", type=int)
@click.option("--priority", is_flag=True)
def main(folder: Path, pins_fd: int, priority: bool) -> None:
    def stop() -> None:
        os.kill(os.getpid(), signal.SIGTERM)

    def report_pin(pin: int, level: bool | None, t_s: float) -> None:
        try:
            os.write(pins_fd, PIN_CHANGE.pack(t_s, pin, -1 if level is None else level))
        except BrokenPipeError:  # the bench has gone
            stop()

    stage = Stage(folder)
    harness = Harness(stage, report_pin, on_end=stop)
    if stage.scenario.uses("clock_step"):
        wall_clock = time.time
        time.time = lambda: wall_clock() + harness.wall_clock_offset_s()
    if stage.rig.mqtt is not None:
        run.COMPANION = ["whirlguard_hil.bench.companion_host", str(folder)]
    _inject_by_signal(stage)
    _begin_with_the_converter(harness)
    with EmulatedPi.for_rig(stage.rig, harness).installed():
        if priority:
            raise_priority(SERVICE_PRIORITY)
        try:
            sys.exit(run_command(["run", "--config", str(stage.rig_path), "--json"]))
        except InjectedCrashError:
            sys.exit(1)


if __name__ == "__main__":
    main()
