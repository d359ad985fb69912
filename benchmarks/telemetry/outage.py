"""Ten minutes' worth of records with the broker away, and then twenty restarts of the broker."""

import json
import os
import tempfile
import threading
import time
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

from benchmarks.processes import resident_mb
from benchmarks.telemetry.instruments import SETTINGS, subscriber, wait_until
from benchmarks.telemetry.run_up import rig_named, run_up
from whirlguard.config import Rig
from whirlguard.telemetry import Publisher
from whirlguard_hil.broker import Broker, mosquitto_broker

_TEN_MINUTES = 2400
_RESTARTS = 20


class _Ledger:
    """Numbers the records of a run-up as they are sent, and ticks them off as they arrive."""

    def __init__(self, rig: Rig) -> None:
        self.sent = 0
        self.arrived: list[int] = []
        self.history: list[int] = []
        self._records = cycle([each for each in run_up(rig) if each["type"] != "picture"])

    def send(self, publisher: Publisher) -> None:
        publisher.send(next(self._records) | {"number": self.sent})
        self.sent += 1

    def take(self, topic: str, payload: bytes) -> None:
        self.arrived.append(json.loads(payload)["number"])
        if topic.endswith("/history"):
            self.history.append(self.arrived[-1])

    def settle(self) -> str:
        wait_until(lambda: len(set(self.arrived)) == self.sent, 60)
        unique, history = len(set(self.arrived)), list(dict.fromkeys(self.history))
        words = f"{self.sent} sent, {self.sent - unique} lost, {len(self.arrived) - unique} twice, "
        words += (
            f"{len(history)} as history, {'in' if history == sorted(history) else 'OUT OF'} order"
        )
        self.sent, self.arrived, self.history = 0, [], []
        return words


def outage() -> Iterator[str]:
    topics = [f"whirlguard/+/{leaf}" for leaf in ("window", "event", "notice", "history")]
    with mosquitto_broker(SETTINGS) as broker, tempfile.TemporaryDirectory() as folder:
        rig = rig_named("bench", broker.port)
        ledger = _Ledger(rig)
        with subscriber(broker.port, topics, ledger.take):
            yield from _long_outage(broker, rig, Path(folder), ledger)
            yield from _restarts(broker, Publisher(rig, store_dir=Path(folder)), ledger)


def _long_outage(broker: Broker, rig: Rig, folder: Path, ledger: _Ledger) -> Iterator[str]:
    publisher = Publisher(rig, store_dir=folder)
    wait_until(lambda: publisher.connected, 30)
    broker.stop()
    before_mb = resident_mb(os.getpid())
    for index in range(_TEN_MINUTES):
        ledger.send(publisher)
        if index == _TEN_MINUTES // 2:
            publisher.close()
            publisher = Publisher(rig, store_dir=folder)
            time.sleep(0.5)
    growth_mb = resident_mb(os.getpid()) - before_mb
    disk_mb = (folder / "mqtt-json.sqlite").stat().st_size / 1e6
    broker.start()
    began_s = time.monotonic()
    yield f"outage, with the publisher restarted in it: {ledger.settle()}"
    yield (
        f"  memory grew by {growth_mb:.1f} MB, the store held {disk_mb:.1f} MB, "
        f"and all had arrived {time.monotonic() - began_s:.0f} s after the broker's return"
    )
    publisher.close()


def _restarts(broker: Broker, publisher: Publisher, ledger: _Ledger) -> Iterator[str]:
    done = threading.Event()

    def send_steadily() -> None:
        while not done.wait(0.02):
            ledger.send(publisher)

    sender = threading.Thread(target=send_steadily)
    sender.start()
    reconnections_s = []
    for index in range(_RESTARTS):
        time.sleep(0.3 + index % 4)  # some restarts cut into the sending of history
        broker.stop()
        wait_until(lambda: not publisher.connected, 30)
        broker.start()
        began_s = time.monotonic()
        wait_until(lambda: publisher.connected, 30)
        reconnections_s.append(time.monotonic() - began_s)
    done.set()
    sender.join()
    yield f"{_RESTARTS} broker restarts at 50 records a second: {ledger.settle()}"
    yield f"  the slowest reconnection took {max(reconnections_s):.1f} s"
    publisher.close()
