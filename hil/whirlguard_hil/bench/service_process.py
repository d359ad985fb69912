"""The service as the bench sees it: a process, its pins, and its standard output."""

import json
import os
import select
import signal
import subprocess
import sys
from contextlib import suppress

from whirlguard.records import Record
from whirlguard_hil.bench.stage import PIN_CHANGE, Stage

PinChange = tuple[int, bool | None, float]

_COMPANION_ENDING_S = 10.0


class ServiceProcess:
    """Can be started again after it has ended. Its pipes stay the same."""

    def __init__(self, stage: Stage, *, priority: bool) -> None:
        self._pins, self._pins_end = os.pipe()
        self._output, self._output_end = os.pipe()
        self._command = [sys.executable, "-P", "-m", "whirlguard_hil.bench.host"]
        self._command += [str(stage.folder), str(self._pins_end), *["--priority"] * priority]
        self._unread = b""
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def pid(self) -> int | None:
        """None unless it is running."""
        return self._process.pid if self._process and self._process.poll() is None else None

    def start(self) -> None:
        """Does nothing while it is running."""
        if self.pid is not None:
            return
        # Under systemd, these belong to whoever started the bench.
        private = ("NOTIFY_SOCKET", "WATCHDOG_USEC")
        environment = {name: value for name, value in os.environ.items() if name not in private}
        self._process = subprocess.Popen(
            self._command,
            stdin=subprocess.DEVNULL,
            stdout=self._output_end,
            pass_fds=[self._pins_end],
            env={"OPENBLAS_NUM_THREADS": "1"} | environment,
            start_new_session=True,
        )

    def signal(self, number: signal.Signals) -> None:
        if self._process:
            self._process.send_signal(number)

    def read(self, timeout_s: float) -> tuple[list[PinChange], list[Record]]:
        """What has come, waiting a while if nothing has."""
        ready = select.select([self._pins, self._output], [], [], timeout_s)[0]
        changes: list[PinChange] = []
        lines: list[bytes] = []
        if self._pins in ready:
            packed = PIN_CHANGE.iter_unpack(os.read(self._pins, 8192 * PIN_CHANGE.size))
            changes = [(pin, None if level < 0 else bool(level), t_s) for t_s, pin, level in packed]
        if self._output in ready:
            *lines, self._unread = (self._unread + os.read(self._output, 1 << 16)).split(b"\n")
        records = []
        for line in lines:
            with suppress(ValueError):  # cut short when its writer was killed
                records.append(json.loads(line))
        return changes, records

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
        os.close(self._output_end)
        # A companion outlives a killed service for a moment, and its output ends when it does.
        while select.select([self._output], [], [], _COMPANION_ENDING_S)[0]:
            if not os.read(self._output, 1 << 16):
                break
        for descriptor in (self._pins, self._pins_end, self._output):
            os.close(descriptor)
