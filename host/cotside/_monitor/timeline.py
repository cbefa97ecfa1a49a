"""Lay a board's stream on the patient's time line, a second at a time.

The converter's clock measures time wherever it can. The computer's measures only what that clock
cannot: a restart of the board, or a converter that stood still.
"""

import math
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass

from cotside._board import live
from cotside._display.history import Seizure
from cotside._display.traces import names_of
from cotside._input.signals.counts import unpack
from cotside._record.recording import RecordedSecond
from cotside_firmware.montage import Montage
from cotside_firmware.report import Report
from cotside_firmware.settings import Settings
from cotside_firmware.units import CERTAIN, SAMPLE_RATE

_SLACK = 3  # s by which the converter's clock may fall behind before it is taken to have stood


@dataclass(frozen=True)
class Break:
    """What follows belongs in a new recording."""

    montage: Montage


@dataclass(frozen=True)
class Gap:
    onset: float
    duration: float


@dataclass(frozen=True)
class Found:
    seizure: Seizure
    ended: bool


Piece = Break | Gap | RecordedSecond | Found


class Timeline:
    def __init__(self, start: float) -> None:
        self._montage: Montage | None = None
        self._clock = start, time.time()  # a moment, on the time line and by the computer
        self._end = int(start)  # Every second before this has been passed on.
        self._boot: int | None = None
        self._offset: int | None = None  # the time line's second at the board's second 0
        self._anchored = False
        self._run: int | None = None  # the index at which the detector last started
        self._first = 0  # Samples before this index are not wanted.
        self._index = 0  # the converter's, when it was last heard
        self._next: int | None = None  # the sample that is due, counted along the time line
        self._second: RecordedSecond | None = None

    def now(self) -> float:
        moment, then = self._clock
        return moment + max(time.time() - then, 0)

    def begin_at(self, state: live.State) -> None:
        """Skip to the next whole second, where a detector that was asked to start afresh does."""
        self._boot = state.boot
        self._first = math.ceil(state.index / SAMPLE_RATE) * SAMPLE_RATE

    def take(self, items: list[live.Item], state: live.State) -> Iterator[Piece]:
        if state.boot != self._boot:
            yield from self.flush()
            self._boot, self._offset, self._run, self._first = state.boot, None, None, 0
            self._anchored = False
        for item in items:
            if isinstance(item, live.RunStart):
                yield from self._begin(item)
            elif isinstance(item, live.Samples) and item.index >= self._first:
                yield from self._gather(item, state)
            elif isinstance(item, Report) and item.time * SAMPLE_RATE > self._first:
                yield from self._conclude(item, state)
            elif isinstance(item, live.EndedSeizure):
                offset = self._estimate(state) if self._offset is None else self._offset
                times = offset + item.onset, offset + item.end
                yield Found(Seizure(*times, item.peak, item.channels), ended=True)
        if self._anchored and self._offset is not None and state.index != self._index:
            self._clock = self._offset + state.index / SAMPLE_RATE, time.time()
        self._index = state.index

    def flush(self) -> Iterator[RecordedSecond]:
        """Give up waiting for the rest of the second."""
        if (second := self._second) is not None:
            self._second, self._end = None, second.time + 1
            yield second

    def _begin(self, run: live.RunStart) -> Iterator[Piece]:
        self._anchored = False
        if run.index == self._run:
            return
        yield from self.flush()
        unbroken = self._offset is not None and self._offset * SAMPLE_RATE + run.index == self._next
        if self._montage is None or unbroken or not _same(self._montage, run.montage):
            yield Break(run.montage)
        self._montage, self._run = run.montage, run.index

    def _gather(self, samples: live.Samples, state: live.State) -> Iterator[Piece]:
        number, at = divmod(samples.index, SAMPLE_RATE)
        moment = self._anchor(number, state) + number
        position = moment * SAMPLE_RATE + at
        if self._next is not None and position > self._next:
            yield Gap(self._next / SAMPLE_RATE, (position - self._next) / SAMPLE_RATE)
        self._next = position + samples.count
        second = yield from self._open(moment)
        rows = slice(at, at + samples.count)
        second.counts[rows] = unpack(bytearray(samples.data), second.counts.shape[1])
        second.status[rows] = samples.off

    def _conclude(self, report: Report, state: live.State) -> Iterator[Piece]:
        assert self._montage is not None
        offset = self._anchor(report.time - 1, state)
        if report.alarm:
            names = enumerate(names_of(self._montage))
            channels = tuple(name for bit, name in names if report.involved >> bit & 1)
            times = offset + report.onset, offset + report.time
            yield Found(Seizure(*times, report.peak / CERTAIN, channels), ended=False)
        second = yield from self._open(offset + report.time - 1)
        second.report = report
        yield from self.flush()

    def _open(self, moment: int) -> Generator[RecordedSecond, None, RecordedSecond]:
        assert self._montage is not None
        if self._second is None or self._second.time != moment:
            yield from self.flush()
            self._second = RecordedSecond.lost(moment, self._montage)
        return self._second

    def _anchor(self, number: int, state: live.State) -> int:
        """The offset, which is checked against the computer's clock after each interruption."""
        offset = self._offset
        if offset is None or not self._anchored:
            estimate = self._estimate(state)
            if offset is None or offset < estimate - _SLACK or offset + number < self._end:
                waiting = self._second is not None
                offset = max(estimate, self._end + waiting - number)
        self._offset, self._anchored = offset, True
        return offset

    def _estimate(self, state: live.State) -> int:
        return round(self.now() - state.index / SAMPLE_RATE)


def _same(one: Montage, other: Montage) -> bool:
    return Settings(one).encode() == Settings(other).encode()
