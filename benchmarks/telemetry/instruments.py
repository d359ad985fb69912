"""What the parts measure with."""

import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

from whirlguard_hil.broker import HOST

SETTINGS = "allow_anonymous true\nmax_queued_messages 200000\nmax_inflight_messages 1000"
"""As in the shipped configuration, without the accounts."""


@contextmanager
def subscriber(port: int, topics: list[str], take: Callable[[str, bytes], None]) -> Iterator[None]:
    """A historian: QoS 1, with a session that the broker keeps while it is away."""
    subscribed = threading.Event()
    client = paho.Client(CallbackAPIVersion.VERSION2, "historian", clean_session=False)
    client.reconnect_delay_set(1, 1)

    def subscribe(*_: object) -> None:
        client.subscribe([(topic, 1) for topic in topics])

    client.on_connect = subscribe
    client.on_subscribe = lambda *_: subscribed.set()
    client.on_message = lambda _client, _data, message: take(message.topic, bytes(message.payload))
    client.connect(HOST, port)
    client.loop_start()
    try:
        subscribed.wait(30)
        yield
    finally:
        client.disconnect()
        client.loop_stop()


@contextmanager
def dashboard(broker_port: int) -> Iterator[tuple[str, int]]:
    """The command, in a process of its own. Gives its address and its process id."""
    options = ["--broker-port", str(broker_port), "--port", "0"]
    command = [sys.executable, "-m", "whirlguard", "dashboard", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        try:
            yield process.stdout.readline().split()[1], process.pid
        finally:
            process.send_signal(signal.SIGTERM)


def wait_until(condition: Callable[[], object], timeout_s: float) -> None:
    deadline_s = time.monotonic() + timeout_s
    while not condition() and time.monotonic() < deadline_s:
        time.sleep(0.01)


def spread_ms(times_s: Sequence[float]) -> str:
    median, p99, most = 1000 * np.percentile(times_s, [50, 99, 100])
    return f"median {median:.0f} ms, 99% {p99:.0f} ms, most {most:.0f} ms (n = {len(times_s)})"
