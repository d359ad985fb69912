"""Saves a rig's raw signals. It gives no permit."""

import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from whirlguard.commissioning.access import sole_use
from whirlguard.config import Rig
from whirlguard.errors import InputError, WhirlguardError
from whirlguard.files.raw import RawWriter
from whirlguard.hardware import ports
from whirlguard.hardware.machine import Clock
from whirlguard.protect.events import Alarm
from whirlguard.records import Record, make_record

_PATIENCE_S = 2.0


def record_signals(
    rig: Rig,
    path: Path,
    duration_s: float,
    on_alarm: Callable[[Alarm], None],
    clock: Clock = time,
) -> Record:
    """Record until the time is up or Ctrl-C, and say what was saved."""
    if path.exists():
        raise InputError("exists already and was left alone; give another name", path)
    with sole_use(rig), closing(ports.open_sampler(rig, clock)) as sampler:
        try:
            writer = RawWriter(path, rig, {"time_unix_s": round(time.time(), 3)})
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", path) from error
        take = _Take(sampler, writer, on_alarm, clock)
        try:
            with writer, suppress(KeyboardInterrupt):
                take.run(duration_s)
        except OSError as error:
            raise WhirlguardError(f"{path}: {error.strerror}; what came before is kept") from error
        finally:
            if not take.samples:
                path.unlink(missing_ok=True)
    if not take.samples:
        raise WhirlguardError(f"{path}: no samples came to save; run `whirlguard doctor`")
    return make_record("recording", file=str(path), **take.fields())


class _Take:
    def __init__(
        self,
        sampler: ports.Sampler,
        writer: RawWriter,
        on_alarm: Callable[[Alarm], None],
        clock: Clock,
    ) -> None:
        self.samples = 0
        self._sampler = sampler
        self._writer = writer
        self._on_alarm = on_alarm
        self._clock = clock
        self._first_s = self._last_s = 0.0
        self._told: set[str] = set()

    def run(self, duration_s: float) -> None:
        began_s = self._clock.monotonic()
        while self._clock.monotonic() - began_s < (duration_s if self.samples else _PATIENCE_S):
            if (block := self._sampler.read()) is not None:
                self._writer.write(block)
                self._first_s = self._first_s if self.samples else float(block.time_s[0])
                self._last_s = float(block.time_s[-1])
                self.samples += len(block)
            for alarm in self._sampler.take_alarms():
                if alarm.message not in self._told:
                    self._told.add(alarm.message)
                    self._on_alarm(alarm)

    def fields(self) -> Record:
        duration_s = self._last_s - self._first_s
        rate_hz = (self.samples - 1) / duration_s if duration_s else None
        stats = self._sampler.stats.fields() | {"rate_hz": rate_hz}
        return {"duration_s": duration_s, "samples": self.samples, **stats}
