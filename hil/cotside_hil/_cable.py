"""The cable between an emulated board and its port, which can be pulled out or made noisy."""

import contextlib
import os
import select
import threading
from pathlib import Path

from cotside_hil._line_faults import Damage, LineFaults

_RAW_PROMPT, _PLAIN_PROMPT = b"\x01", b"\x02"


class Cable:
    """The board holds `board_end`. `port` is a link to a pty, and is there while plugged in."""

    def __init__(self, port: Path, faults: LineFaults | None) -> None:
        self.port = port
        self.at_raw_prompt = False  # if the board is at one of MicroPython's prompts at all
        self.damage = [] if faults is None else [Damage(faults, way) for way in ("out", "back")]
        self._inner, self.board_end = _raw_pty()
        self._relay: threading.Thread | None = None

    def close(self) -> None:
        self.unplug()
        os.close(self._inner)
        os.close(self.board_end)

    def plug(self) -> None:
        if self._relay is None:
            while _read(self._inner):
                pass  # Discard what the board sent while unplugged.
            self._outer, self._host_end = _raw_pty()  # Held open, so that clients can come and go.
            self._woken, self._wake = os.pipe()
            self.port.symlink_to(os.ttyname(self._host_end))
            self._relay = threading.Thread(target=self._carry, daemon=True)
            self._relay.start()

    def unplug(self) -> None:
        if self._relay is not None:
            self.port.unlink()
            os.close(self._wake)
            self._relay.join()
            self._relay = None
            for descriptor in (self._woken, self._outer, self._host_end):
                os.close(descriptor)

    def send_to_board(self, data: bytes) -> None:
        os.write(self._inner, data)

    def say(self, data: bytes) -> None:
        """Speak for the board."""
        with contextlib.suppress(BlockingIOError):
            os.write(self.board_end, data)

    def _carry(self) -> None:
        ways = ((self._outer, self._inner), (self._inner, self._outer))
        while True:
            ready = select.select([self._outer, self._inner, self._woken], [], [])[0]
            if self._woken in ready:
                return
            for way, (source, target) in enumerate(ways):
                data = _read(source) if source in ready else b""
                if target == self._inner and (_RAW_PROMPT in data or _PLAIN_PROMPT in data):
                    self.at_raw_prompt = data.rfind(_RAW_PROMPT) > data.rfind(_PLAIN_PROMPT)
                for piece in self.damage[way].apply(data) if self.damage else (data,):
                    _write(target, piece)


def _raw_pty() -> tuple[int, int]:
    import tty

    near, far = os.openpty()
    tty.setraw(far)
    os.set_blocking(near, False)
    return near, far


def _read(descriptor: int) -> bytes:
    try:
        return os.read(descriptor, 4096)
    except BlockingIOError:
        return b""


def _write(descriptor: int, data: bytes) -> None:
    """What an end that is not reading has no room for is lost."""
    while data and select.select([], [descriptor], [], 0.1)[1]:
        with contextlib.suppress(BlockingIOError):
            data = data[os.write(descriptor, data) :]
