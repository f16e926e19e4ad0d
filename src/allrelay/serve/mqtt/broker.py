"""The link to the broker, and the real clock. Everything runs on the caller's thread."""

import socket
import ssl
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf
from secrets import token_hex
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from allrelay.diagnostics import Error, listing
from allrelay.netlist import Netlist
from allrelay.serve.mqtt.bridge import OFFLINE, Bridge, Message, Reading
from allrelay.serve.mqtt.mapping import Map

_KEEPALIVE = 5  # seconds; also how long the answer to a request may take
_ROUND = 1.0  # seconds from one reading of the retained messages to the next
_BATCH = 500  # topics read at once, so that their messages do not overfill the broker's queue
_OPENING = 10.0  # seconds for a broker to let the plant in and send what it has retained
_PARTING = 2.0  # seconds for it to take the last messages
_RETRY = 0.25, 2.0  # the first wait between tries, and the longest
_NAP = 0.1  # the longest wait for the network
_PAYLOAD = 1000  # bytes that are looked at


class BrokerError(Error):
    """The broker cannot be used, and trying again would not help."""


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    user: str | None = None
    password: bytes | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def address(text: str, tls: bool) -> tuple[str, int]:
    """Of HOST, HOST:PORT or [IPV6]:PORT."""
    host, colon, port = text.rpartition(":")
    if not colon or text.endswith("]") or (":" in host and not host.endswith("]")):
        host, port = text, "8883" if tls else "1883"
    host = host.removeprefix("[").removesuffix("]")
    if not host or "/" in text or not (port.isdecimal() and len(port) < 6 and 0 < int(port) < 2**16):
        raise BrokerError(f"{text!r} is not HOST or HOST:PORT, with a port from 1 to 65535")
    return host, int(port)


def tls_context(authority: str | None, certificate: str | None, key: str | None) -> ssl.SSLContext:
    """It checks the broker's certificate and name, against the system's authorities unless one is given."""
    try:
        context = ssl.create_default_context(cafile=authority)
    except OSError as error:
        raise BrokerError(f"{authority}: cannot be read as PEM certificates: {error.strerror}") from None
    # From Python 3.13 the default also demands extensions, such as an authority's key usage, that the
    # recipe in mosquitto-tls(7) leaves out. The chain, the dates and the name are checked without this flag.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    try:
        if certificate:
            context.load_cert_chain(certificate, key)
    except OSError as error:
        files = listing(filter(None, (certificate, key)))
        raise BrokerError(
            f"{files}: cannot be read as a PEM certificate and its key: {error.strerror}"
        ) from None
    return context


class _Lost(Exception):
    """The link is down."""


class _Refused(_Lost):
    """By a broker that will say the same next time."""


class _Late(_Lost):
    """What is heard is out of date, though the broker may still take messages."""


class _Link:
    """One connection. Its client is never used again, or it would send stale aspects on its return."""

    def __init__(self, broker: Broker, name: str, mapping: Map, warn: Callable[[str], object]) -> None:
        self._broker, self._map, self._warn = broker, mapping, warn
        self.inbox: deque[Message | Reading] = deque()
        self.ready = False
        """The first reading has reached the inbox."""
        self._reading: Reading = {}
        self._unread: list[str] = []
        self._batch: list[str] = []
        self._next_reading = inf
        self._deadline = time.monotonic() + _OPENING
        self._jammed = False
        self._answer: ReasonCode | None = None
        self._last: MQTTMessageInfo | None = None
        client = self._client = Client(CallbackAPIVersion.VERSION2, name, reconnect_on_failure=False)
        client.max_inflight_messages_set(0)  # a Stop must not wait for acknowledgments that a flood holds up
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_unsubscribe, client.on_message = self._on_unsubscribe, self._on_message
        client.will_set(mapping.status, OFFLINE, qos=1, retain=True)
        if broker.user is not None:
            client.username_pw_set(broker.user, broker.password)  # type: ignore[arg-type]
        if broker.tls:
            client.tls_set_context(broker.tls)

    def open(self) -> None:
        try:
            self._client.connect(self._broker.host, self._broker.port, _KEEPALIVE)
            link = self._client.socket()
            if isinstance(link, socket.socket):
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except ssl.SSLCertVerificationError as error:
            raise _Refused(f"its certificate is not trusted: {error.verify_message}") from None
        except ssl.SSLError as error:
            raise _Lost(f"TLS failed: {error.reason or error}") from None
        except ValueError:
            raise _Refused("that is not the name of a host") from None
        except OSError as error:
            unknown = isinstance(error, socket.gaierror) and error.errno == socket.EAI_NONAME
            raise (_Refused if unknown else _Lost)(error.strerror or str(error)) from None

    def _on_connect(self, client: Client, _: Any, flags: Any, answer: ReasonCode, properties: Any) -> None:
        self._answer = answer
        if not answer.is_failure:
            self._start_reading()

    def _start_reading(self) -> None:
        self._next_reading = inf
        self._unread = [*self._map.topics, self._map.status]
        self._read_batch()

    def _read_batch(self) -> None:
        """Subscribing, even again, makes the broker send what it has retained.

        At QoS 0 it holds nothing back for later, so its answer to a second request marks the end. That
        request names a filter with a wildcard, which is never subscribed to.
        """
        self._batch, self._unread = self._unread[:_BATCH], self._unread[_BATCH:]
        self._deadline = time.monotonic() + (_KEEPALIVE if self.ready else _OPENING)
        self._client.subscribe([(topic, 0) for topic in self._batch])
        self._client.unsubscribe(f"{self._map.status}/+")

    def _on_subscribe(
        self, client: Client, _: Any, mid: int, codes: list[ReasonCode], properties: Any
    ) -> None:
        denied = [topic for topic, code in zip(self._batch, codes, strict=False) if code.is_failure]
        if denied and not self.ready:
            self._warn(f"the broker will not send {listing(denied, most=6)}")

    def _on_unsubscribe(self, *_: Any) -> None:
        if self._unread:
            self._read_batch()
            return
        self.inbox.append(self._reading)
        self.ready, self._reading = True, {}
        self._next_reading = time.monotonic() + _ROUND
        self._deadline = self._next_reading + _KEEPALIVE  # for the plant to work through the inbox

    def _on_message(self, client: Client, _: Any, message: MQTTMessage) -> None:
        payload = message.payload[:_PAYLOAD].decode(errors="replace")
        if message.retain:
            self._reading[message.topic] = payload
        if not (message.retain and self.ready):
            self.inbox.append(Message(message.topic, payload, bool(message.retain)))

    def publish(self, topic: str, payload: str) -> None:
        self._last = self._client.publish(topic, payload, qos=1, retain=True)
        if self._last.rc == MQTTErrorCode.MQTT_ERR_QUEUE_SIZE:
            # Its number is still held by a message that was never acknowledged. QoS 0 needs no number.
            self._jammed = True
            self._client.publish(topic, payload, qos=0, retain=True)

    def turn(self, seconds: float) -> None:
        """Wait that long at most for the network."""
        if time.monotonic() >= self._next_reading:
            self._start_reading()
        self._exchange(seconds)
        self.check_pace()

    def check_pace(self) -> None:
        """Give up a link that has fallen behind. A new one starts without the backlog."""
        if self._jammed:
            raise _Late("it has not acknowledged what was published")
        if time.monotonic() > self._deadline:
            if self.ready:
                raise _Late(f"it has not answered for {_KEEPALIVE} s, or is flooded with messages")
            raise _Lost("it does not answer")

    def _exchange(self, seconds: float) -> None:
        try:
            failed = bool(self._client.loop(seconds)) or self._client.socket() is None
        except Exception as error:  # paho lets out whatever a garbled packet causes
            raise _Lost(f"what it sends is not MQTT ({type(error).__name__})") from None
        if self._answer is not None and self._answer.is_failure:
            kind = _Lost if self._answer == "Server unavailable" else _Refused
            raise kind(f"it refuses the connection: {self._answer}")
        if failed:
            hint = (
                "" if self._answer is not None else " before it answered; check the port and the TLS options"
            )
            raise _Lost(f"the connection ended{hint}")

    def part(self) -> None:
        """See the last messages off. If they do not get through, the broker publishes the will."""
        deadline = time.monotonic() + _PARTING
        while self._last and not self._last.rc and time.monotonic() < deadline:
            if self._last.is_published():
                self._client.disconnect()
                return
            self._exchange(_NAP)

    def drop(self) -> None:
        if link := self._client.socket():
            link.close()


class Service:
    """`tell` hears of the connection, and `warn` of whatever goes wrong without stopping the plant."""

    def __init__(
        self,
        netlist: Netlist,
        mapping: Map,
        broker: Broker,
        tell: Callable[[str], object],
        warn: Callable[[str], object],
    ) -> None:
        self._broker, self._tell, self._warn = broker, tell, warn
        # Under one name, a new connection ends the old one at once, so that one's will cannot come later.
        self._name = f"allrelay{token_hex(7)}"
        self._link: _Link | None = None
        self._bridge = Bridge(netlist, mapping, self._publish, warn)
        self._started = time.monotonic()
        self._stopping = self._has_connected = False
        self._trouble: str | None = None  # the last that was told of
        self._pause = _RETRY[0]

    def stop(self) -> None:
        """Make `run` return. It may be called from a signal handler or another thread."""
        self._stopping = True

    def run(self) -> None:
        """Raises `BrokerError`, or the short or buzz that stops the plant."""
        while not self._stopping:
            link = _Link(self._broker, self._name, self._bridge.map, self._warn)
            try:
                link.open()
                self._serve(link)
            except _Lost as cause:
                self._mourn(cause)
            finally:
                self._link = None
                link.drop()
            retry = time.monotonic() + self._pause
            self._pause = min(2 * self._pause, _RETRY[1])
            while not self._stopping and time.monotonic() < retry:
                time.sleep(self._keep_time())

    def _publish(self, topic: str, payload: str) -> None:
        if self._link:
            self._link.publish(topic, payload)

    def _keep_time(self) -> float:
        """Bring the plant up to now. Gives the seconds for which it can be left alone."""
        self._bridge.advance_to(time.monotonic() - self._started)
        due = self._bridge.next_time()
        return _NAP if due is None else min(_NAP, max(0.0, self._started + due - time.monotonic()))

    def _serve(self, link: _Link) -> None:
        while not link.ready:
            if self._stopping:
                return
            link.turn(self._keep_time())
        self._link = link
        try:
            self._keep_time()
            self._bridge.connect([item for item in link.inbox if isinstance(item, Message)])
            link.inbox.clear()
            self._has_connected, self._trouble, self._pause = True, None, _RETRY[0]
            self._tell(f"connected to {self._broker}")
            while not self._stopping:
                link.turn(self._keep_time())
                while link.inbox and not self._stopping:
                    link.check_pace()
                    self._keep_time()
                    item = link.inbox.popleft()
                    if isinstance(item, Message):
                        self._bridge.hear(item)
                    else:
                        self._bridge.review(item)
        except _Lost as cause:
            if not isinstance(cause, _Late):
                self._link = None
            raise
        finally:
            if self._link:
                self._bridge.close()
                with suppress(_Lost):
                    link.part()

    def _mourn(self, cause: _Lost) -> None:
        if isinstance(cause, _Refused) and not self._has_connected:
            raise BrokerError(f"cannot use the broker at {self._broker}: {cause}") from None
        self._keep_time()
        self._bridge.lose()
        if str(cause) != self._trouble:
            self._trouble = str(cause)
            self._warn(f"no broker at {self._broker}: {cause}; tracks count as occupied; trying again")
