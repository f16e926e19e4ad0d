"""The web server: the page's own files, one WebSocket, and the guards on both."""

import asyncio
import ipaddress
import json
import re
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from time import monotonic

import uvicorn
import websockets  # noqa: F401 (uvicorn would go on without it, and the page would never connect)
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.requests import HTTPConnection, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocket, WebSocketClose, WebSocketDisconnect

from allrelay.serve.panel.tower import Tab, Tower

PORT = 8236
MESSAGE_BYTES = 128 * 1024
BURST, RATE = 200, 60
"""Messages that a tab may send at once, and in each second. A long one counts once for each kilobyte."""

TABS = 32

_FRAME = 0.04
_LONGEST_FRAME = 1.0  # after a stall or a sleep, the plant does not try to make up for more
_LOOK = 0.3  # between looks at the files
_BEAT = 0.5  # the longest silence, so that a page can tell when its server is suspended
_POLICY, _TOO_BIG, _BUSY = 1008, 1009, 1013
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError):
            return socket.create_server((host, PORT), family=family)
    return socket.create_server((host, port or 0), family=family)


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


class _Gate:
    """Turns away pages of other sites, also those whose name has been made to lead here."""

    def __init__(self, app: ASGIApp, names: set[str], local: bool) -> None:
        self._app, self._names, self._local = app, names, local

    def _admits(self, connection: HTTPConnection) -> bool:
        host, origin = connection.headers.get("host", "").lower(), connection.headers.get("origin")
        found = re.fullmatch(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d{1,5})?", host)
        if not found or (origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")):
            return False
        name = found[1] or found[2]
        try:
            return ipaddress.ip_address(name).is_loopback or not self._local
        except ValueError:
            return name in self._names

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or self._admits(HTTPConnection(scope)):
            await self._app(scope, receive, send)
        elif scope["type"] == "websocket":
            await WebSocketClose(_POLICY)(scope, receive, send)
        else:
            await PlainTextResponse("The panel answers only its own page.", 403)(scope, receive, send)


class _Panel:
    def __init__(self, tower: Tower) -> None:
        self._tower = tower
        self._tabs: dict[Tab, asyncio.Event] = {}
        folder = Path(__file__).with_name("static")
        self._files = {
            p.name: (p.read_bytes(), _TYPES[p.suffix]) for p in folder.iterdir() if p.suffix in _TYPES
        }

    async def file(self, request: Request) -> Response:
        found = self._files.get(request.path_params.get("name", "index.html"))
        if found is None:
            return PlainTextResponse("Not found.", 404)
        return Response(found[0], media_type=found[1], headers=_HEADERS)

    def _wake(self) -> None:
        for event in self._tabs.values():
            event.set()

    async def _keep_time(self) -> None:
        """The plant stands still while no tab is open, so that nothing happens unseen."""
        last = monotonic()
        while True:
            await asyncio.sleep(_FRAME)
            before, last = last, monotonic()
            if self._tabs:
                self._tower.pass_time(min(last - before, _LONGEST_FRAME))
                self._wake()

    async def _watch_files(self) -> None:
        while True:
            await asyncio.sleep(_LOOK)
            if self._tower.edited():
                await asyncio.sleep(_LOOK / 3)
                while self._tower.edited():  # an editor may empty a file before it fills it
                    await asyncio.sleep(_LOOK / 3)
                self._tower.take(await asyncio.to_thread(self._tower.read))

    async def _learn(self) -> None:
        """What the controls are for. At a large plant that takes seconds, so it is done beside the rest."""
        while True:
            if await asyncio.to_thread(next, self._tower.catalog.uses.learning, None) is None:
                await asyncio.sleep(_LOOK)

    @asynccontextmanager
    async def lifespan(self, _: Starlette) -> AsyncIterator[None]:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(job()) for job in (self._keep_time, self._watch_files, self._learn)]
            yield
            for task in tasks:
                task.cancel()

    async def _inform(self, line: WebSocket, tab: Tab, event: asyncio.Event) -> None:
        with suppress(WebSocketDisconnect, RuntimeError, OSError):  # the tab has gone
            last = monotonic()
            while True:
                event.clear()
                beat = [{"type": "beat"}] if monotonic() - last > _BEAT else []
                for message in list(self._tower.news(tab)) or beat:
                    await line.send_text(json.dumps(message, separators=(",", ":")))
                    last = monotonic()
                await event.wait()

    async def _hear(self, line: WebSocket, tab: Tab) -> tuple[int, str] | None:
        """Until the tab goes. Returns the reason if it has to be sent away."""
        allowed, last = float(BURST), monotonic()
        while (message := await line.receive())["type"] == "websocket.receive":
            size = len(message.get("text") or message.get("bytes") or "")
            before, last = last, monotonic()
            allowed = min(BURST, allowed + (last - before) * RATE) - 1 - size // 1024
            if size > MESSAGE_BYTES:
                return _TOO_BIG, "the message is too long"
            if allowed < 0:
                return _POLICY, "too many messages"
            self._tower.obey(tab, message.get("text"))
            self._wake()
            await asyncio.sleep(0)
        return None

    async def talk(self, line: WebSocket) -> None:
        await line.accept()
        if len(self._tabs) >= TABS:
            await line.close(_BUSY, "too many tabs")
            return
        tab = Tab()
        self._tabs[tab] = asyncio.Event()
        informing = asyncio.create_task(self._inform(line, tab, self._tabs[tab]))
        try:
            reason = await self._hear(line, tab)
        finally:
            informing.cancel()
            del self._tabs[tab]
        if reason:
            await line.close(*reason)


def _application(tower: Tower, host: str = "127.0.0.1", local: bool = True) -> Starlette:
    """`local`: it listens on loopback alone, so no other address can be a true Host."""
    panel, names = _Panel(tower), {"localhost", host.lower()}
    if not local:
        names |= {socket.gethostname().lower(), f"{socket.gethostname().lower()}.local"}
    return Starlette(
        routes=[Route("/", panel.file), WebSocketRoute("/socket", panel.talk), Route("/{name}", panel.file)],
        middleware=[Middleware(_Gate, names=names, local=local)],
        lifespan=panel.lifespan,
    )


def server(tower: Tower, host: str, listener: socket.socket) -> uvicorn.Server:
    """Start it with `run([listener])`."""
    local = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
    config = uvicorn.Config(
        _application(tower, host, local),
        log_level="warning",
        ws_max_size=MESSAGE_BYTES,
        ws_per_message_deflate=False,
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    return uvicorn.Server(config)
