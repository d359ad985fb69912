"""A thread that keeps a session connected to the broker, whatever the broker does."""

import logging
import random
import socket
import threading
from contextlib import suppress
from typing import Protocol

from whirlguard.telemetry.access import Access
from whirlguard.telemetry.connection import Connection, LinkError, Message, VersionRefusedError

RETRY_S = 0.5
_TICK_S = 0.05
_IDLE_TICK_S = 0.5
_FAREWELL_S = 1.0

_log = logging.getLogger("whirlguard.mqtt")


class Session(Protocol):
    """What is said over a link. Every method is called from the link's thread."""

    def will(self) -> Message | None:
        """The will for the next CONNECT."""

    def on_dialled(self) -> None:
        """A CONNECT has gone out."""

    def on_accepted(self, connection: Connection) -> None: ...

    def on_message(self, connection: Connection, message: Message) -> None: ...

    def on_turn(self, connection: Connection) -> bool:
        """Publish what is waiting. True asks for another turn soon, even if nothing happens."""

    def on_leaving(self, connection: Connection) -> None:
        """Say the last words before a planned disconnection."""

    def on_lost(self) -> None:
        """A connection, or an attempt at one, has ended."""


class Link:
    def __init__(
        self, access: Access, client_id: str, session: Session, *, label: str, mqtt5: bool = False
    ) -> None:
        self.connected = False
        self.was_connected = False
        self.problem: str | None = None
        self._access = access
        self._client_id = client_id
        self._session = session
        self._label = f"{label} {access}"
        self._prefers_mqtt5 = self._mqtt5 = mqtt5
        self._stopping = threading.Event()
        self._bell, self._button = socket.socketpair()
        self._bell.setblocking(False)
        self._button.setblocking(False)
        # A daemon, because a name look-up can block for longer than an exit may take.
        self._thread = threading.Thread(target=self._run, name=self._label, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        """There is something to publish."""
        with suppress(OSError):
            self._button.send(b"!")

    def stop(self) -> None:
        self._stopping.set()
        self.wake()

    def join(self) -> None:
        self._thread.join(_FAREWELL_S + 0.5 if self.connected else 0.2)

    def _run(self) -> None:
        with self._bell, self._button:
            while not self._stopping.is_set():
                self._attempt()
                # Spread out, so that a plant's rigs do not all come back at the same instant.
                self._stopping.wait(RETRY_S * random.uniform(1, 2))

    def _attempt(self) -> None:
        """Connect, and stay connected for as long as the broker allows."""
        try:
            will = self._session.will()
            connection = Connection(self._access, self._client_id, will, self._mqtt5)
            try:
                self._converse(connection)
            finally:
                connection.close()
        except VersionRefusedError as error:
            if self._prefers_mqtt5 and not self.was_connected:
                self._mqtt5 = not self._mqtt5  # the first version that works is kept
            self._report(str(error))
        except (LinkError, OSError, UnicodeError) as error:
            self._report(getattr(error, "strerror", None) or str(error))
        except Exception as error:  # a fault of ours or of paho's must not end the thread
            self._report(f"unexpected {error!r}")
        self.connected = False
        self._session.on_lost()

    def _converse(self, connection: Connection) -> None:
        self._session.on_dialled()
        while not connection.accepted:
            if self._stopping.is_set():
                return
            connection.poll(_TICK_S)
        self._session.on_accepted(connection)
        self.connected = self.was_connected = True
        while not self._stopping.is_set():
            is_busy = self._session.on_turn(connection)
            connection.poll(_TICK_S if is_busy else _IDLE_TICK_S, self._bell)
            with suppress(BlockingIOError):
                self._bell.recv(4096)
            while connection.inbox:
                self._session.on_message(connection, connection.inbox.popleft())
            if self.problem and not connection.unanswered:
                _log.warning("%s: connected again", self._label)
                self.problem = None
        self._session.on_leaving(connection)
        connection.leave(_FAREWELL_S)

    def _report(self, problem: str) -> None:
        if problem != self.problem and not self._stopping.is_set():
            _log.warning("%s: %s; trying again", self._label, problem)
        self.problem = problem
