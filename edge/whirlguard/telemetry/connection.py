"""One connection to the broker, driven by one thread.

Every connection has a paho client of its own, so nothing that paho queued outlives the connection
and overtakes a newer value. Paho's callbacks only collect: no code of ours can fail inside one.
"""

import logging
import select
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from whirlguard.telemetry.access import Access

CONNECT_TIMEOUT_S = 2.0
ANSWER_TIMEOUT_S = 4.0
_KEEPALIVE_S = 10
_MAX_PACKET_BYTES = 1 << 20

Receipt = Callable[[], None]

_log = logging.getLogger("whirlguard.mqtt")


class LinkError(Exception):
    """This connection is over, for the reason given."""


class VersionRefusedError(LinkError):
    """The broker may not speak the MQTT version offered. Some say so, and some hang up or hang."""


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    payload: bytes
    qos: int = 1
    retain: bool = False


class Connection:
    def __init__(self, access: Access, client_id: str, will: Message | None, mqtt5: bool) -> None:
        """Open the socket and send CONNECT. Raises OSError when the broker cannot be reached."""
        self.accepted = False
        self.inbox: deque[Message] = deque()
        self._mqtt5 = mqtt5
        self._verdict: ReasonCode | None = None
        self._answers: deque[tuple[int, list[ReasonCode]]] = deque()
        self._awaited: dict[int, tuple[str, Receipt | None]] = {}
        self._refused: set[str] = set()
        self._waiting_since_s = time.monotonic()
        self._client = self._make_client(access, client_id)
        if will:
            self._client.will_set(will.topic, will.payload, will.qos, will.retain)
        properties = None
        if mqtt5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.MaximumPacketSize = _MAX_PACKET_BYTES
        self._client.connect(access.host, access.port, _KEEPALIVE_S, properties=properties)
        if isinstance(sock := self._client.socket(), socket.socket):
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _make_client(self, access: Access, client_id: str) -> paho.Client:
        protocol = paho.MQTTv5 if self._mqtt5 else paho.MQTTv311
        client = paho.Client(
            CallbackAPIVersion.VERSION2, client_id, protocol=protocol, reconnect_on_failure=False
        )
        client.connect_timeout = CONNECT_TIMEOUT_S
        client.max_inflight_messages_set(0)  # the outbox sets the bound
        if access.username:
            client.username_pw_set(access.username, access.password)
        if access.tls:
            client.tls_set_context(access.tls)
        answers, inbox = self._answers, self.inbox

        def on_message(_client: paho.Client, _data: None, message: paho.MQTTMessage) -> None:
            with suppress(UnicodeDecodeError):
                payload = bytes(message.payload)
                inbox.append(Message(message.topic, payload, message.qos, message.retain))

        client.on_message = on_message
        client.on_connect = lambda _c, _d, _f, code, _p: setattr(self, "_verdict", code)
        client.on_publish = lambda _c, _d, mid, code, _p: answers.append((mid, [code]))
        client.on_subscribe = lambda _c, _d, mid, codes, _p: answers.append((mid, codes))
        client.on_unsubscribe = lambda _c, _d, mid, _codes, _p: answers.append((mid, []))
        return client

    @property
    def unanswered(self) -> int:
        return len(self._awaited)

    @property
    def is_congested(self) -> bool:
        """The socket has not taken all that it was given."""
        return self._client.want_write()

    def publish(self, message: Message, receipt: Receipt | None = None) -> None:
        """`receipt` is called once the broker has acknowledged a QoS 1 message."""
        sent = self._client.publish(message.topic, message.payload, message.qos, message.retain)
        if message.qos:
            self._await(sent.mid, f"a message on {message.topic}", receipt)

    def subscribe(self, topic: str, qos: int = 1) -> None:
        if self._mqtt5:
            options = SubscribeOptions(qos, retainAsPublished=True)
            _, mid = self._client.subscribe(topic, options=options)
        else:
            _, mid = self._client.subscribe(topic, qos)
        self._await(mid, f"a subscription to {topic}", None)

    def unsubscribe(self, topic: str, receipt: Receipt | None = None) -> None:
        self._await(self._client.unsubscribe(topic)[1], topic, receipt)

    def _await(self, mid: int | None, what: str, receipt: Receipt | None) -> None:
        if mid is None:
            raise LinkError("the connection was lost")
        if not self._awaited:
            self._waiting_since_s = time.monotonic()
        self._awaited[mid] = (what, receipt)

    def poll(self, timeout_s: float, bell: socket.socket | None = None) -> None:
        """Exchange what is ready, waiting for the broker or for `bell`."""
        sock = self._client.socket()
        if not isinstance(sock, socket.socket):
            raise LinkError("the connection was lost")
        poller = select.poll()
        poller.register(sock, select.POLLIN | (select.POLLOUT if self.is_congested else 0))
        if bell:
            poller.register(bell, select.POLLIN)
        buffered = isinstance(sock, ssl.SSLSocket) and sock.pending()
        poller.poll(0 if buffered else 1000 * timeout_s)
        failure = self._client.loop_read() or self._client.loop_write() or self._client.loop_misc()
        self._take_verdict()
        self._take_answers()
        error = LinkError if self.accepted else VersionRefusedError
        if failure:
            raise error("the connection was closed")
        is_waiting = self._awaited or not self.accepted
        if is_waiting and time.monotonic() - self._waiting_since_s > ANSWER_TIMEOUT_S:
            raise error("the broker does not answer")

    def _take_verdict(self) -> None:
        if self._verdict is None or self.accepted:
            return
        if self._verdict == "Unsupported protocol version":
            raise VersionRefusedError("the broker refused the MQTT version")
        if self._verdict.is_failure:
            raise LinkError(f"the broker refused the connection: {self._verdict}")
        self.accepted = True

    def _take_answers(self) -> None:
        while self._answers:
            mid, codes = self._answers.popleft()
            if mid not in self._awaited:
                continue  # QoS 0: paho reports that it was written, not that it arrived
            what, receipt = self._awaited.pop(mid)
            self._waiting_since_s = time.monotonic()
            if refusals := [code for code in codes if code.is_failure]:
                self._take_refusal(what, refusals[0])
            if receipt:
                receipt()

    def _take_refusal(self, what: str, code: ReasonCode) -> None:
        """A gap in an access list will not mend itself, and must not stop the other topics."""
        if code.packetType == PacketTypes.PUBACK and code != "Not authorized":
            raise LinkError(f"the broker refused {what}: {code}")
        if what not in self._refused:
            self._refused.add(what)
            _log.warning("the MQTT broker refused %s: %s", what, code)

    def leave(self, timeout_s: float) -> None:
        """Disconnect once all has been answered. Otherwise the broker sends the will."""
        deadline_s = time.monotonic() + timeout_s
        with suppress(LinkError):
            while self._awaited and time.monotonic() < deadline_s:
                self.poll(0.05)
            if not self._awaited:
                self._client.disconnect()

    def close(self) -> None:
        if sock := self._client.socket():
            with suppress(OSError):
                sock.close()
        self._client.on_connect = None  # its reference to us would leave both to the collector
