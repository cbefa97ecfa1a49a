"""A board made of file descriptors, for MicroPython's unix port and for CPython.

Standard input and output are the serial line, and must not block. The working folder is the flash.
Each change of the lights or the buzzer is a line on standard error. The arguments are the boot's
cause, the descriptor of a pipe from the rig and, if the converter dictates a montage, its settings
in hexadecimal. The pipe carries frames: the converter's SAMPLES, and the two kinds below.
"""

import select
import struct
import sys
import time
from binascii import unhexlify

from cotside_firmware.alarms import Alarms
from cotside_firmware.link import messages
from cotside_firmware.link.frames import FrameReader
from cotside_firmware.monitor import Monitor
from cotside_firmware.montage import Montage
from cotside_firmware.settings import decode_settings

PRESS = 0x70  # the silence button
CRASH = 0x71  # Raise an exception in the loop, with the payload as its message.

OUTPUTS = "outputs"  # starts a line that goes on with the seizure alarm and the technical bits
BUZZER = "buzzer"  # starts a line that goes on with the alarms that are sounding
RESTART = 75  # the exit status that asks the rig for another boot


class EmulatedBoard:
    name = "emulated"
    flash = "."
    backlog = 512 * 1024

    def __init__(self) -> None:
        self.cause = sys.argv[1]
        self.wiring: Montage | None = None
        if sys.argv[3:]:
            self.wiring = decode_settings(unhexlify(sys.argv[3])).montage
        self._input = open(0, "rb", 0)  # noqa: SIM115 - These stay open until the board stops.
        self._output = open(1, "wb", 0)  # noqa: SIM115
        self._rig = open(int(sys.argv[2]), "rb", 0)  # noqa: SIM115
        self._frames = FrameReader()
        self._sounding = 0
        self._poll = select.poll()
        self._poll.register(self._input, select.POLLIN)
        self._poll.register(self._rig, select.POLLIN)

    def wait(self, ms: int) -> bool:
        for event in self._poll.poll(ms):
            if event[1] & (select.POLLHUP | select.POLLERR):
                sys.exit(1)  # The rig has gone, however it ended.
        return True

    def read(self, buffer: memoryview) -> int:
        return self._input.readinto(buffer) or 0

    def write(self, data: "bytearray | memoryview") -> None:
        self._output.write(data)

    def acquire(self, monitor: Monitor) -> None:
        frames = self._frames
        frames.added(self._rig.readinto(frames.space()) or 0)
        while frames.next():
            if frames.kind == PRESS:
                monitor.alarms.press()
            elif frames.kind == CRASH:
                raise RuntimeError(frames.payload().decode())
            else:
                monitor.converter = "a recording"
                head = struct.unpack_from(messages.SAMPLES_HEAD, frames.buffer, frames.at)
                at = frames.at + messages.SAMPLES_HEAD_SIZE
                monitor.acquire(head[0], frames.buffer, at, head[1], head[2])

    def show(self, alarm: bool, technical: int) -> None:
        sys.stderr.write(f"{OUTPUTS} {int(alarm)} {technical}\n")

    def attend(self, alarms: Alarms) -> None:
        if alarms.sounding() != self._sounding:
            self._sounding = alarms.sounding()
            sys.stderr.write(f"{BUZZER} {self._sounding}\n")

    def ticks(self) -> int:
        return _milliseconds()

    def since(self, ticks: int) -> int:
        return _milliseconds() - ticks

    def restart(self, cause: str) -> None:
        sys.stderr.write(cause + "\n")
        sys.exit(RESTART)

    def halt(self) -> None:
        pass  # Ending the process releases everything.


def _milliseconds() -> int:
    """A steady clock. On the 64-bit unix port, `ticks_ms` never wraps."""
    ticks_ms = getattr(time, "ticks_ms", None)
    return int(ticks_ms() if ticks_ms else getattr(time, "monotonic_ns")() // 1_000_000)  # noqa: B009
