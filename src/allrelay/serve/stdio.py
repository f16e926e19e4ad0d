"""`serve --stdio`: a plant worked by JSON lines. Each line gets one reply, after any events."""

import json
from base64 import b64decode, b64encode
from collections.abc import Callable
from typing import IO, Any, cast

from allrelay import __version__
from allrelay.diagnostics import CircuitError, Error, Misbehavior, SnapshotError
from allrelay.plant.railway import Railway
from allrelay.scenario.plant import Plant
from allrelay.serve import requests
from allrelay.serve.subscription import Message, Subscription
from allrelay.simulation.circuit import Circuit, build_of
from allrelay.simulation.simulation import engine_of

PROTOCOL = 1
_MESSAGE = 1000  # characters of an error's message
_REMEMBERED = 200  # characters of the longest condition that the plant may keep parsed
_SNAPSHOT_ENTRY = 32  # bytes beside its name that an armature can take in a snapshot


class Server:
    """Hands replies and events to `send`."""

    def __init__(self, circuit: Circuit, send: Callable[[Message], object]) -> None:
        self.plant = Plant(circuit)
        self._engine, self._send = cast(Railway, engine_of(self.plant)), send
        self._subscription = Subscription(self.plant, send)
        self._powered_up = self.plant.snapshot()
        room = sum(len(json.dumps(name)) + _SNAPSHOT_ENTRY for name in build_of(circuit).nodes)
        self.longest_line = requests.LINE_BYTES + 4 * room
        self._ops: dict[str, Callable[..., Message | None]] = {
            "describe": self._describe,
            "set": lambda values: self.plant.set(values),
            "advance": self.plant.advance,
            "read": self._read,
            "subscribe": self._subscription.add,
            "unsubscribe": self._subscription.remove,
            "do": self.plant.do,
            "snapshot": lambda: {"snapshot": b64encode(self.plant.snapshot()).decode()},
            "restore": lambda snapshot: self._restore(_unpacked(snapshot)),
            "reset": lambda: self._restore(self._powered_up),
        }

    @property
    def error(self) -> Misbehavior | None:
        """What has stopped the plant."""
        return self._engine.error

    def answer(self, line: bytes) -> None:
        reply: Message = {}
        try:
            request = requests.parse(line, self.longest_line)
            if "id" in request:
                reply["id"] = request["id"]
            op, arguments = requests.order(request)
            result = {"ok": True} | (self._ops[op](**arguments) or {})
        except (Error, ValueError, OverflowError) as error:
            result = {"ok": False} | _failure(error)
        reply |= {"ok": result["ok"], "time": self.plant.time} | result
        reply["next"] = None if self.error else self.plant.next_event()
        if self.error:
            reply["stopped"] = True
        if self._engine.dead_heats:
            reply["warnings"] = [warning.message for warning in self._engine.heat_warnings()]
            self._engine.dead_heats.clear()
        self._send(reply)

    def _describe(self) -> Message:
        circuit = self.plant.circuit
        return {
            "protocol": PROTOCOL,
            "version": __version__,
            "tick": circuit.tick,
            "devices": circuit.devices,
            "controls": circuit.controls,
            "signals": circuit.signals,
        }

    def _holds(self, text: str) -> bool:
        if len(text) <= _REMEMBERED:
            return bool(self.plant[text])
        return bool(self._engine.holds(self._engine.base.condition(text, self._engine.train_names())))

    def _read(self, trains: bool = False, **asked: list[str]) -> Message:
        readers: dict[str, Callable[[str], Any]] = {
            "conditions": self._holds,
            "positions": self.plant.position,
            "aspects": self.plant.aspect,
            "currents": self.plant.current,
        }
        found = {
            kind: {name: readers[kind](name) for name in dict.fromkeys(names)}
            for kind, names in asked.items()
        }
        return found | ({"trains": self.plant.trains} if trains else {})

    def _restore(self, snapshot: bytes) -> None:
        self.plant.restore(snapshot)
        self._subscription.catch_up()


def _unpacked(snapshot: str) -> bytes:
    try:
        return b64decode(snapshot, validate=True)
    except ValueError:
        raise SnapshotError("this is not a snapshot, or it is damaged") from None


def _failure(error: Exception) -> Message:
    kind = type(error).__name__ if isinstance(error, Error) else "BadRequest"
    if isinstance(error, Misbehavior):
        return {"error": kind, "message": error.diagnostic.message[:_MESSAGE], "names": error.names}
    if isinstance(error, CircuitError):
        first = error.diagnostics[0]
        message = f"line {first.place.line}, column {first.place.column}: {first.message}"
    else:
        message = str(error)
    return {"error": kind, "message": message[:_MESSAGE]}


def serve(circuit: Circuit, source: IO[bytes], sink: IO[bytes]) -> None:
    """Answer until the source ends. If the plant is stopped then, raises what stopped it."""
    server = Server(circuit, lambda message: sink.write(json.dumps(message).encode() + b"\n"))
    for line in requests.lines(source, server.longest_line):
        server.answer(line)
        sink.flush()
    if server.error:
        raise server.error
