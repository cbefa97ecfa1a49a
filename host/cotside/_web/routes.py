"""Routes for a page's files and for its JSON, and checks of what a request holds."""

import contextlib
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from cotside._errors import BoardError, CotsideError
from cotside._record.log import one_line

Json = dict[str, Any]
Fields = Mapping[str, Any]
Handler = Callable[[Fields], Json | Response | None]

LATEST = 2**33  # No time line reaches this second.

_SHARED = Path(__file__).with_name("page")
# Not left to `mimetypes`, which on Windows follows a registry that is often wrong about scripts.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_MAX_BODY = 4096  # bytes
_MAX_TEXT = 200  # characters


class Conflict(CotsideError):
    """The request was made for what is no longer there."""


def page_routes(page: Path) -> list[Route]:
    """The files of the folder `page` and the shared ones, all served side by side."""
    files = {
        f"/{path.relative_to(folder).as_posix()}": path
        for folder in (_SHARED, page)
        for path in folder.rglob("*")
        if path.suffix in _TYPES
    }
    return [_file(address, path) for address, path in {"/": page / "index.html", **files}.items()]


def route(handler: Handler, method: str) -> Route:
    """`/api/` and the handler's name. A `CotsideError` is answered with its words."""

    async def endpoint(request: Request) -> Response:
        try:
            fields = await _body(request) if method == "POST" else request.query_params
            answer = await run_in_threadpool(handler, fields)
        except CotsideError as error:
            words = str(error).encode(errors="replace")
            status = 409 if isinstance(error, Conflict) else 400
            return PlainTextResponse(words, 503 if isinstance(error, BoardError) else status)
        if isinstance(answer, Response):
            return answer
        # As ASCII, since a file's name may hold bytes that UTF-8 cannot.
        content = json.dumps(answer or {}, separators=(",", ":"), allow_nan=False)
        return Response(content, media_type="application/json")

    return Route(f"/api/{handler.__name__}", endpoint, methods=[method])


def number(fields: Fields, name: str, low: float, high: float) -> float:
    with contextlib.suppress(ValueError):
        if low <= (value := float(str(fields.get(name)))) <= high:
            return value
    raise CotsideError(f"{name} must be a number from {low:.10g} to {high:.10g}")


def choice(fields: Fields, name: str, choices: Sequence[str]) -> str:
    if fields.get(name) not in choices:
        raise CotsideError(f"{name} must be one of {', '.join(choices)}")
    return str(fields[name])


def text(fields: Fields, name: str, longest: int = _MAX_TEXT) -> str:
    """One printable line, which is empty if the field is absent."""
    value = fields.get(name, "")
    if not isinstance(value, str) or len(value) > longest:
        raise CotsideError(f"{name} must be a string of up to {longest} characters")
    return one_line(value)


def _file(address: str, path: Path) -> Route:
    content = path.read_bytes()  # Read once, so that the page outlives a failing disk.

    async def endpoint(request: Request) -> Response:
        return Response(content, media_type=_TYPES[path.suffix])

    return Route(address, endpoint)


async def _body(request: Request) -> Fields:
    body = b""
    with contextlib.suppress(ValueError, RecursionError, ClientDisconnect):
        async for piece in request.stream():
            if len(body := body + piece) > _MAX_BODY:
                raise CotsideError(f"a command has up to {_MAX_BODY} bytes")
        if isinstance(fields := json.loads(body or b"{}"), dict):
            return fields
    raise CotsideError("a command must be a JSON object")
