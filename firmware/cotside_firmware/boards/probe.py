"""A test of the hardware, for the host to judge. It is in memory only while a test runs."""

import struct
import sys

from cotside_firmware import boards
from cotside_firmware.boards.ads1299 import ELECTRODE_CURRENT, REFERENCE_CURRENT
from cotside_firmware.errors import Refused
from cotside_firmware.link.frames import MAX_PAYLOAD, PAYLOAD_AT
from cotside_firmware.link.messages import BY_TEST
from cotside_firmware.monitor import IDLE, REPLAY
from cotside_firmware.units import BYTES_PER_COUNT, MAX_CHANNELS, NOT_ANALYSED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cotside_firmware.boards import Board
    from cotside_firmware.link.frames import FrameReader
    from cotside_firmware.monitor import Monitor

REQUEST = "<BBB"  # the converter's test, the outputs that are to be on, seconds
OWN_OUTPUTS = 0xFF  # The lights and the buzzer go on showing the alarms.
LONGEST = 30  # s
BATCH_HEAD = "<IIBB"  # index and arrival in ms, both from the test's start; samples; inputs

_BYTES_PER_BATCH = 1024  # of the board's backlog, for each batch that may wait for the host


class Probe:
    """Takes the converter's samples in the monitor's place, so that none of them is analysed.

    A test ends by itself, so a host that dies cannot leave the board blind.
    """

    def __init__(self, board: "Board", monitor: "Monitor") -> None:
        self.test = 0
        self.alarms = monitor.alarms
        self.converter, self.channels = monitor.converter, monitor.channels
        self._board = board
        self._monitor = monitor
        self._began, self._lasts = board.ticks(), 0
        self._inputs = 0
        self._first = -1  # the index of the test's first sample
        self._batches: list[bytes] = []

    def answer(self, request: "FrameReader", reply: bytearray) -> int:
        """Begin or end a test. A request with no payload fetches the samples that are waiting."""
        if request.length:
            if request.length != struct.calcsize(REQUEST):
                raise Refused("a test is asked for in 3 bytes")
            self._begin(*struct.unpack(REQUEST, request.payload()))
            return 0
        if not self._lasts:
            raise Refused("no test is running")
        at = PAYLOAD_AT
        while self._batches and at + len(self._batches[0]) <= PAYLOAD_AT + MAX_PAYLOAD:
            batch = self._batches.pop(0)
            reply[at : at + len(batch)] = batch
            at += len(batch)
        return at - PAYLOAD_AT

    def step(self) -> bool:
        """Serve the converter. False once the test is over, when this must not be used again."""
        monitor = self._monitor
        if self._board.since(self._began) < self._lasts and monitor.mode == IDLE:
            self._board.acquire(self)  # type: ignore[arg-type]
            monitor.converter, monitor.channels = self.converter, self.channels
            return True
        self.alarms.forced = None
        if sys.implementation.name == "micropython":  # Give the heap back what this module takes.
            del sys.modules[__name__]
            delattr(boards, "probe")
        return False

    def inputs(self) -> int:
        return self._inputs

    def acquire(self, index: int, data: bytearray, at: int, count: int, off: int) -> None:
        self._monitor.clock = index + count
        if self._first < 0:
            self._first = index
        if self.test and len(self._batches) < self._board.backlog // _BYTES_PER_BATCH:
            arrival = self._board.since(self._began)
            head = struct.pack(BATCH_HEAD, index - self._first, arrival, count, self._inputs)
            self._batches.append(head + data[at : at + count * self._inputs * BYTES_PER_COUNT])

    def _begin(self, test: int, outputs: int, seconds: int) -> None:
        monitor = self._monitor
        if test > REFERENCE_CURRENT or seconds > LONGEST:
            raise Refused(f"there is no test {test} of {seconds} s")
        if not seconds:
            self._lasts = 0
            return
        if monitor.mode == REPLAY:
            raise Refused("a replay is running")
        if self._seizure_is_near():
            raise Refused("a seizure is being detected, and a test would interrupt that")
        if test and not monitor.converter.startswith("ADS1299"):
            raise Refused(f"it has no ADS1299 to test ({monitor.converter})")
        monitor.interrupt(BY_TEST)
        self._inputs = monitor.inputs()
        if test and (test < ELECTRODE_CURRENT or not self._inputs):
            self._inputs = min(monitor.channels, MAX_CHANNELS)
        self.test, self._first, self._batches = test, -1, []
        self._began, self._lasts = self._board.ticks(), 1000 * seconds
        self.alarms.forced = None if outputs == OWN_OUTPUTS else outputs

    def _seizure_is_near(self) -> bool:
        pipeline = self._monitor.pipeline
        probability = pipeline.report.probability if self._monitor.reported else NOT_ANALYSED
        high = probability != NOT_ANALYSED and probability >= pipeline.settings.threshold
        return high or self.alarms.seizure
