"""One run on emulated chips: the service in its own process, and the relay in this one."""

import os
import queue
import signal
import threading
import time
from collections.abc import Generator
from contextlib import closing

from whirlguard.errors import WhirlguardError
from whirlguard.records import Record
from whirlguard_hil.bench.host import SERVICE_PRIORITY, raise_priority
from whirlguard_hil.bench.relay import CONTACT_DELAY_S, WatchdogRelay
from whirlguard_hil.bench.saboteur import Saboteur
from whirlguard_hil.bench.service_process import ServiceProcess
from whirlguard_hil.bench.stage import Stage
from whirlguard_hil.bench.transcript import Transcript
from whirlguard_hil.broker import Broker

_POLL_S = 0.004
_STARTING_S = 90.0
_STOPPING_S = 20.0
# The service stops itself at the track's end, unless a fault keeps it from seeing that.
_OVERDUE_S = 0.5


class EmulatedBench:
    """A thread keeps time with the service, so that a slow reader of the records upsets nothing."""

    def __init__(self, stage: Stage, broker: Broker | None, priority: bool) -> None:
        self._stage = stage
        self._priority = priority
        self._service = ServiceProcess(stage, priority=priority)
        self._relay = WatchdogRelay(stage.rig.relay)
        self._saboteur = Saboteur(stage, self._service, self._relay, broker)
        self._records: queue.SimpleQueue[Record | BaseException] = queue.SimpleQueue()
        self._is_cancelled = False

    def records(self) -> Generator[Record, None, None]:
        """To the summary."""
        with closing(self._service):
            self._service.start()
            thread = threading.Thread(target=self._run, daemon=True)
            thread.start()
            try:
                while not isinstance(item := self._records.get(), BaseException):
                    yield item
                    if item["type"] == "summary":
                        return
                raise item
            finally:
                self._is_cancelled = True
                thread.join()

    def _run(self) -> None:
        try:
            if self._priority:
                raise_priority(SERVICE_PRIORITY + 1)
            epoch_s = self._wait_for_start()
            transcript = Transcript(epoch_s, self._stage.start_s, self._stage.track.duration_s)
            has_priority = self._service_has_priority()
            self._play(transcript, epoch_s)
            self._wind_down(transcript)
            records, summary = transcript.finish()
            bench = {"converter": self._stage.rig.converter.chip, "priority": int(has_priority)}
            for record in (*records, summary | bench):
                self._records.put(record)
        except BaseException as error:
            self._records.put(error)

    def _wait_for_start(self) -> float:
        deadline_s = time.monotonic() + _STARTING_S
        while (epoch_s := self._stage.epoch_s) is None:
            has_ended = self._service.pid is None and self._stage.epoch_s is None
            if has_ended or self._is_cancelled or time.monotonic() > deadline_s:
                raise WhirlguardError("the service did not start on the bench")
            time.sleep(_POLL_S)
        return epoch_s

    def _service_has_priority(self) -> bool:
        try:
            return os.sched_getscheduler(self._service.pid or -1) == os.SCHED_FIFO
        except (OSError, AttributeError):
            return False

    def _play(self, transcript: Transcript, epoch_s: float) -> None:
        duration_s = self._stage.track.duration_s
        while (played_s := time.monotonic() - epoch_s) < duration_s and not self._is_cancelled:
            self._saboteur.act_until(played_s)
            self._watch(transcript)

    def _wind_down(self, transcript: Transcript) -> None:
        self._saboteur.thaw()
        began_s, was_told = time.monotonic(), False
        while self._service.pid is not None and time.monotonic() < began_s + _STOPPING_S:
            if not was_told and (self._is_cancelled or time.monotonic() > began_s + _OVERDUE_S):
                self._service.signal(signal.SIGTERM)
                was_told = True
            self._watch(transcript)
        settled_s = time.monotonic() + 2 * CONTACT_DELAY_S
        while self._watch(transcript) or time.monotonic() < settled_s:
            pass

    def _watch(self, transcript: Transcript) -> bool:
        """Says whether anything came from the service."""
        # Taken first: every pin change before this moment is then in the pipe, or nearly so.
        now_s = time.monotonic()
        changes, records = self._service.read(_POLL_S)
        for change in changes:
            self._relay.set_pin(*change)
        for movement in self._relay.movements_until(now_s):
            transcript.add_movement(movement)
        self._stage.is_contact_closed = self._relay.is_closed
        for record in records:
            transcript.add_record(record)
        for record in transcript.take(now_s):
            self._records.put(record)
        return bool(changes or records)
