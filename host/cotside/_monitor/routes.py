"""The page's files, and the routes through which it reads and acts."""

import contextlib
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from cotside._display.history import HOUR, MARKS, VERDICTS, Mark
from cotside._errors import BoardError, CotsideError
from cotside._monitor import views
from cotside._monitor.alarms import Limits
from cotside._monitor.impedance import begin_measuring
from cotside._monitor.monitor import LONGEST_SPAN, Monitor
from cotside._monitor.reader import Reader
from cotside._record.log import one_line
from cotside_firmware.alarms import MAX_SILENCE

Fields = Mapping[str, Any]
Handler = Callable[[Fields], views.Json | None]

_PAGE = Path(__file__).with_name("page")
# Not left to `mimetypes`, which on Windows follows a registry that is often wrong about scripts.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HOLD_SECONDS = 0.8  # that a request for the state waits for a change
_MAX_BODY = 4096  # bytes
_MAX_TEXT = 200  # characters
_LATEST = 2**33


def application(monitor: Monitor, reader: Reader) -> Starlette:
    api = _Api(monitor, reader)
    reads = (api.state, api.record, api.trend, api.eeg)
    commands = (api.acknowledge, api.silence, api.threshold, api.limits, api.impedance)
    entries = (api.mark, api.withdraw, api.review)
    files = [path for path in _PAGE.rglob("*") if path.suffix in _TYPES]
    return Starlette(
        routes=[
            _file("/", _PAGE / "index.html"),
            *(_file(f"/{path.relative_to(_PAGE).as_posix()}", path) for path in files),
            *(_route(handler, "GET") for handler in reads),
            *(_route(handler, "POST") for handler in (*commands, *entries)),
        ]
    )


class _Api:
    def __init__(self, monitor: Monitor, reader: Reader) -> None:
        self._monitor = monitor
        self._reader = reader

    def state(self, fields: Fields) -> views.Json:
        monitor = self._monitor
        with monitor.changed:
            if fields.get("after") == str(monitor.version):
                monitor.changed.wait(_HOLD_SECONDS)
            return views.state(monitor)

    def record(self, fields: Fields) -> views.Json:
        with self._monitor.changed:
            return views.record(self._monitor)

    def trend(self, fields: Fields) -> views.Json:
        seconds = int(_number(fields, "seconds", 60, LONGEST_SPAN))
        with self._monitor.changed:
            return views.trends(self._monitor, seconds)

    def eeg(self, fields: Fields) -> views.Json:
        start = int(_number(fields, "start", 0, _LATEST)) if "start" in fields else None
        return views.eeg(self._monitor, start, int(_number(fields, "seconds", 1, 60)))

    def acknowledge(self, fields: Fields) -> None:
        self._reader.acknowledge()

    def silence(self, fields: Fields) -> None:
        seconds = int(_number(fields, "seconds", 0, MAX_SILENCE))
        try:
            self._reader.command(lambda live: live.silence(seconds))
        except BoardError:
            with self._monitor.changed:
                self._monitor.alarms.silence(seconds)

    def threshold(self, fields: Fields) -> None:
        threshold = _number(fields, "threshold", 0.1, 0.9)
        self._reader.command(lambda live: live.configure(threshold=threshold))

    def limits(self, fields: Fields) -> None:
        limits = Limits(*(_number(fields, name, 0.1, 60) for name in ("seizure", "burden")))
        with self._monitor.changed:
            self._monitor.set_limits(limits)

    def impedance(self, fields: Fields) -> None:
        begin_measuring(self._monitor, self._reader)

    def mark(self, fields: Fields) -> None:
        ago = _number({"minutes_ago": 0, **fields}, "minutes_ago", 0, 24 * HOUR / 60)
        with self._monitor.changed:
            self._monitor.add_mark(_mark(fields, self._monitor.now() - round(60 * ago)))

    def withdraw(self, fields: Fields) -> None:
        with self._monitor.changed:
            self._monitor.withdraw_mark(_mark(fields, int(_number(fields, "time", 0, _LATEST))))

    def review(self, fields: Fields) -> None:
        onset = int(_number(fields, "onset", 0, _LATEST))
        with self._monitor.changed:
            self._monitor.review(onset, _choice(fields, "verdict", VERDICTS))


def _file(address: str, path: Path) -> Route:
    content = path.read_bytes()  # Read once, so that the page outlives a failing disk.

    async def endpoint(request: Request) -> Response:
        return Response(content, media_type=_TYPES[path.suffix])

    return Route(address, endpoint)


def _route(handler: Handler, method: str) -> Route:
    async def endpoint(request: Request) -> Response:
        try:
            fields = await _body(request) if method == "POST" else request.query_params
            return JSONResponse(await run_in_threadpool(handler, fields) or {})
        except CotsideError as error:
            return PlainTextResponse(str(error), 503 if isinstance(error, BoardError) else 400)

    return Route(f"/api/{handler.__name__}", endpoint, methods=[method])


async def _body(request: Request) -> Fields:
    body = b""
    with contextlib.suppress(ValueError, RecursionError, ClientDisconnect):
        async for piece in request.stream():
            if len(body := body + piece) > _MAX_BODY:
                raise CotsideError(f"a command has up to {_MAX_BODY} bytes")
        if isinstance(fields := json.loads(body or b"{}"), dict):
            return fields
    raise CotsideError("a command must be a JSON object")


def _number(fields: Fields, name: str, low: float, high: float) -> float:
    with contextlib.suppress(ValueError):
        if low <= (value := float(str(fields.get(name)))) <= high:
            return value
    raise CotsideError(f"{name} must be a number from {low:g} to {high:g}")


def _choice(fields: Fields, name: str, choices: Sequence[str]) -> str:
    if fields.get(name) not in choices:
        raise CotsideError(f"{name} must be one of {', '.join(choices)}")
    return str(fields[name])


def _mark(fields: Fields, time: int) -> Mark:
    text = fields.get("text", "")
    if not isinstance(text, str) or len(text) > _MAX_TEXT:
        raise CotsideError(f"text must be a string of up to {_MAX_TEXT} characters")
    return Mark(time, _choice(fields, "kind", MARKS), one_line(text))
