"""Find a board by its USB identity, and among several by its serial."""

import contextlib
import time
from typing import TYPE_CHECKING

from serial.tools import list_ports

from cotside._errors import BoardError

if TYPE_CHECKING:
    from cotside._board.client import Board

# vendor, product
_PICO = (0x2E8A, 0x0005)  # MicroPython on a Pico or Pico 2, whose USB serial is the chip's
_GADGET = (0x0525, 0xA4A7)  # Linux's serial gadget, on a Raspberry Pi

_ASK_AGAIN_SECONDS = 10.0  # Asking another cot's board who it is keeps its port busy for a moment.


def find_port() -> str:
    """The one attached board's port. No port is opened to find it."""
    found = _attached(None)
    if not found:
        raise BoardError("no board is attached by USB: plug one in, or name its port with --port")
    if len(found) > 1:
        raise BoardError(
            f"{len(found)} boards are attached ({', '.join(found)}): choose with --port"
        )
    return found[0]


class Finder:
    """Opens the board that was on `port`, or was the only one, wherever it is now."""

    def __init__(self, port: str | None) -> None:
        self._port = port
        self._asked: dict[str, float] = {}  # when each port last had another board

    def open(self, serial: str | None) -> "Board":
        """The board with this `serial`; failing that, whichever is on the port, to be refused.

        Raises `BoardError` if there is neither.
        """
        from cotside._board.client import Board

        if serial is None:
            return Board(self._port)
        failure = BoardError("the board is not attached")
        try:
            first = Board(self._port)
        except BoardError as error:
            first, failure = None, error if self._port else failure
        with contextlib.ExitStack() as stack:
            if first is not None:
                stack.enter_context(first)
            if first is None or first.info().get("serial") != serial:
                if (
                    found := self._search(serial, None if first is None else first.port)
                ) is not None:
                    return found
                if first is None:
                    raise failure
            stack.pop_all()
            return first

    def _search(self, serial: str, tried: str | None) -> "Board | None":
        from cotside._board.client import Board

        ports, now = _attached(serial), time.monotonic()
        self._asked = {
            port: when
            for port, when in self._asked.items()
            if port in ports and now - when < _ASK_AGAIN_SECONDS
        }
        for port in ports:
            if port not in (tried, *self._asked):
                with contextlib.suppress(BoardError), contextlib.ExitStack() as stack:
                    board = stack.enter_context(Board(port))
                    if board.info().get("serial") == serial:
                        stack.pop_all()
                        return board
                    self._asked[port] = now
        return None


def _attached(serial: str | None) -> list[str]:
    """The boards' ports, without those of Picos that say they have another `serial`."""
    found = []
    for port in list_ports.comports():
        own = getattr(port, "serial_number", None) if (port.vid, port.pid) == _PICO else None
        if (port.vid, port.pid) in (_PICO, _GADGET) and not (
            own and serial and own.lower() != serial
        ):
            found.append(port.device)
    return sorted(found)
