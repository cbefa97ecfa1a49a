"""A Raspberry Pi's serial line: a USB gadget, which hangs up when unplugged, a UART, or a pty."""

import contextlib
import os
import select
import time
import tty

import serial

from cotside_firmware.link.frames import BAUD

_REOPEN_SECONDS = 0.5


class Line:
    def __init__(self, port: str) -> None:
        self._port = port
        self._serial: serial.Serial | None = None
        self._due = 0.0
        self.trouble = ""  # why the port is not open

    def wait(self, seconds: float) -> None:
        if self._serial is None and time.monotonic() >= self._due:
            try:
                self._serial = serial.Serial(self._port, BAUD, timeout=0)
                self.trouble = ""
            except OSError as error:
                self._drop(error)
        select.select([] if self._serial is None else [self._serial], [], [], seconds)

    def read(self, buffer: memoryview) -> int:
        if self._serial is None:
            return 0
        try:
            data = self._serial.read(len(buffer))
        except OSError as error:
            self._drop(error)
            return 0
        buffer[: len(data)] = data
        return len(data)

    def write(self, data: bytearray | memoryview) -> None:
        if self._serial is not None:
            with contextlib.suppress(OSError):  # pyserial would wait for room.
                os.write(self._serial.fileno(), data)

    def close(self) -> None:
        port, self._serial = self._serial, None
        if port is not None:
            with contextlib.suppress(Exception):  # termios.error, on a port that has gone
                port.reset_output_buffer()  # or closing waits for it
            port.close()

    def _drop(self, error: OSError) -> None:
        self.close()
        self.trouble = str(error)
        self._due = time.monotonic() + _REOPEN_SECONDS


class LocalLine:
    """For a host on the Pi itself, which opens the link at `path` as it would a serial port."""

    trouble = ""

    def __init__(self, path: str) -> None:
        self._path = path
        self._near, self._far = os.openpty()  # The far end stays open, so hosts can come and go.
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self._unlink()
        os.symlink(os.ttyname(self._far), path)

    def wait(self, seconds: float) -> None:
        select.select([self._near], [], [], seconds)

    def read(self, buffer: memoryview) -> int:
        try:
            return os.readv(self._near, [buffer])
        except BlockingIOError:
            return 0

    def write(self, data: bytearray | memoryview) -> None:
        with contextlib.suppress(BlockingIOError):
            os.write(self._near, data)

    def close(self) -> None:
        self._unlink()
        os.close(self._near)
        os.close(self._far)

    def _unlink(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            os.remove(self._path)
