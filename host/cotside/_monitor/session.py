"""Start the monitor's parts, and stop them in order."""

import contextlib
import errno
import queue
import socket
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import uvicorn

from cotside._board.client import Board
from cotside._errors import CotsideError, reason
from cotside._monitor import views
from cotside._monitor.alarms import Limits
from cotside._monitor.guard import Access, Guard
from cotside._monitor.monitor import Monitor
from cotside._monitor.outlet import Outlet
from cotside._monitor.reader import Choices, Reader, prepare
from cotside._monitor.routes import application
from cotside._record.log import Entry, local_time

STATE = "state"  # the kind of entry that tells of the large state, which is not logged

_FIRST_PORT = 8250
_TICK_SECONDS = 0.2


@dataclass(frozen=True)
class Options:
    out: Path
    port: str | None = None
    choices: Choices = field(default_factory=Choices)
    limits: Limits = field(default_factory=Limits)
    host: str = "127.0.0.1"
    http_port: int | None = None  # None takes the first free one from 8250.
    token: str | None = None
    lsl: str | None = None  # the stream's name


class Session:
    """A running monitor. Use it in a `with` block."""

    def __init__(self, options: Options) -> None:
        access = Access.to(options.host, options.token)
        with contextlib.ExitStack() as stack:
            listener = stack.enter_context(_listen(options.host, options.http_port))
            self.address = _address(access, listener)
            self._outlet = None if options.lsl is None else Outlet(options.lsl)
            board = stack.enter_context(Board(options.port))
            prepare(board, options.choices)
            self.monitor = Monitor(options.out, options.limits)
            stack.callback(self.monitor.close)
            self.reader = Reader(board, options.port, self.monitor, self._outlet)
            stack.callback(self.reader.close)

            config = uvicorn.Config(
                Guard(application(self.monitor, self.reader), access),
                log_config=None,
                log_level="error",
                access_log=False,
                lifespan="off",
                ws="none",
                proxy_headers=False,
                server_header=False,
                timeout_graceful_shutdown=4,
            )
            server = uvicorn.Server(config)
            self._serving = threading.Thread(target=server.run, args=([listener],), daemon=True)
            self._serving.start()
            stack.callback(self._serving.join)
            stack.callback(setattr, server, "should_exit", True)
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def news(self) -> Iterator[Entry | None]:
        """For ever: each entry of the log, each change of the large state, and None in between."""
        monitor, shown = self.monitor, None
        while self.reader.thread.is_alive() and self._serving.is_alive():
            try:
                entry = monitor.said.get(timeout=_TICK_SECONDS)
            except queue.Empty:
                with monitor.changed:
                    monitor.assess()
                    word, detail = views.headline(monitor)
                if word == shown:
                    yield None
                    continue
                entry, shown = (
                    Entry(local_time(monitor.now()), STATE, f"{word.upper()}: {detail}"),
                    word,
                )
            if self._outlet is not None:
                self._outlet.mark(entry)
            yield entry
        raise CotsideError("the monitor has failed; the board goes on detecting by itself")


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for number in range(_FIRST_PORT, _FIRST_PORT + 50) if port is None else [port]:
        try:
            return socket.create_server((host, number), family=family)
        except OSError as error:
            failure = error
            if error.errno != errno.EADDRINUSE:
                break
    cause = reason(failure).partition(" (while")[0]
    raise CotsideError(f"cannot serve the page at {host}, port {number}: {cause}")


def _address(access: Access, listener: socket.socket) -> str:
    host = socket.gethostname() if access.host in ("", "0.0.0.0", "::") else access.host
    query = "" if access.token is None else f"?token={access.token}"
    return f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/{query}"
