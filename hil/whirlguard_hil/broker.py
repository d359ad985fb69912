"""MQTT brokers on a free loopback port, for the demo, the tests and the benchmarks."""

import asyncio
import getpass
import logging
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from whirlguard.errors import WhirlguardError

HOST = "127.0.0.1"
_START_TIMEOUT_S = 60.0


class Broker:
    """A broker's process, which can be stopped, started again on its port, and frozen."""

    host = HOST

    def __init__(self, command: list[str], port: int, log_path: Path) -> None:
        self.port = port
        self.log_path = log_path
        self._command = command
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    def start(self) -> None:
        """Returns once it listens."""
        with self.log_path.open("ab") as log:
            # In its own session, so that Ctrl-C lets its clients say goodbye first.
            self._process = subprocess.Popen(
                self._command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True
            )
        deadline_s = time.monotonic() + _START_TIMEOUT_S
        while self._process.poll() is None and time.monotonic() < deadline_s:
            try:
                socket.create_connection((HOST, self.port), timeout=1).close()
            except OSError:
                time.sleep(0.01)
            else:
                return
        self.stop(abruptly=True)
        last_words = self.log_path.read_text(errors="replace").strip().splitlines()[-2:]
        raise WhirlguardError(f"the MQTT broker did not start: {' '.join(last_words)}")

    def stop(self, *, abruptly: bool = False) -> None:
        if self._process is None:
            return
        self._signal(signal.SIGKILL if abruptly else signal.SIGTERM)
        self.thaw()
        try:
            self._process.communicate(timeout=10)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.communicate()
        self._process = None

    def restart(self) -> None:
        self.stop()
        self.start()

    def freeze(self) -> None:
        """Connections stay open, and nothing is answered."""
        self._signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self._signal(signal.SIGCONT)

    def _signal(self, number: signal.Signals) -> None:
        if self._process:
            self._process.send_signal(number)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def find_mosquitto() -> str | None:
    return shutil.which("mosquitto", path=os.environ.get("PATH", "") + os.pathsep + "/usr/sbin")


@contextmanager
def embedded_broker() -> Iterator[Broker]:
    """amqtt, which needs nothing but Python. It keeps nothing over a restart."""
    import amqtt  # noqa: F401  (if it is missing, say so here and not in the child's log)

    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "whirlguard_hil.broker", str(port)]
        yield from _running(Broker(command, port, Path(folder) / "broker.log"))


@contextmanager
def mosquitto_broker(
    settings: str = "allow_anonymous true", *, port: int | None = None
) -> Iterator[Broker]:
    """Mosquitto, with `settings` after its listener's line. Sessions outlive a restart."""
    program = find_mosquitto()
    if program is None:
        raise WhirlguardError("Mosquitto is not installed")
    port = port or free_port()
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "mosquitto.conf"
        config.write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {folder}/\n"
            f"set_tcp_nodelay true\nlistener {port} {HOST}\n{settings}\n"
        )
        yield from _running(Broker([program, "-c", str(config)], port, Path(folder) / "broker.log"))


def any_broker() -> AbstractContextManager[Broker]:
    """Mosquitto where it is installed, and the embedded broker elsewhere."""
    return mosquitto_broker() if find_mosquitto() else embedded_broker()


def _running(broker: Broker) -> Iterator[Broker]:
    try:
        broker.start()
        yield broker
    finally:
        broker.stop(abruptly=True)


async def _serve_until_input_ends(port: int) -> None:
    from amqtt.broker import Broker as Amqtt

    def end_with_the_parent() -> None:
        sys.stdin.buffer.read()
        os._exit(0)

    threading.Thread(target=end_with_the_parent, daemon=True).start()
    anonymous = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    listeners = {"default": {"type": "tcp", "bind": f"{HOST}:{port}"}}
    await Amqtt({"listeners": listeners, "plugins": anonymous}).start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    logging.basicConfig(level=logging.CRITICAL)
    asyncio.run(_serve_until_input_ends(int(sys.argv[1])))
