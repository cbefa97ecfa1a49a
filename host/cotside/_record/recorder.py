"""Keep the recording and the log, on a thread of their own: no disk may hold up an alarm."""

import contextlib
import functools
import math
import queue
import shutil
import threading
import time
from collections.abc import Callable
from pathlib import Path

from cotside._detection.result import Event
from cotside._display.history import HOUR, Seizure
from cotside._display.traces import names_of
from cotside._errors import reason
from cotside._record import log, reviewed
from cotside._record.appending import AppendedFile
from cotside._record.folder import Part, PatientRecord
from cotside._record.recording import RecordedSecond, RecordingWriter, free_stem
from cotside_firmware.montage import Montage

_LONGEST_FILL = HOUR  # After a longer gap, a new recording begins.
_RETRY_SECONDS = 5.0
_ROOM_TO_RESUME = 10_000_000  # bytes, so that a full disk is not littered with scraps
_STUCK_SECONDS = 10.0
_MAX_BACKLOG = HOUR  # seconds of signal that wait for the disk: 40 MB at most
_BATCH = 600  # jobs between two syncs, at most
_OPENING = (log.STARTED, log.PATIENT, log.BOARD)
_SETTLED = reviewed.AFTER + 120  # s after an event, when neither it nor a neighbour can change


class Recorder:
    """Adds each recording to `case.parts`. No method waits for the disk, but `close`.

    All that has queued up is written before the next sync, so a slow disk only syncs less often.
    """

    def __init__(self, folder: Path, case: PatientRecord, now: int) -> None:
        self._folder = folder
        self._case = case
        stem = free_stem(folder, now, log.SUFFIX)
        self._log = AppendedFile(folder / f"{stem}{log.SUFFIX}", log.HEADER)
        self._unlogged: list[log.Entry] = []
        self._opening: list[log.Entry] = []  # those that say what the log is, and whose
        self._recording: RecordingWriter | None = None
        self._notes: list[tuple[float, float, str]] = []  # for the next record
        self._excerpts: dict[Seizure, int] = {}  # each with the time at which it is due
        self._log_failure: str | None = None
        self._failure: str | None = None
        self._failed = self._synced = -_RETRY_SECONDS
        self._losing: tuple[int, int] | None = None  # the seconds being lost: first, and last + 1
        self._turned_away: tuple[int, int] | None = None  # the same, for want of room in the queue
        self._closed = False
        self._last_try = threading.Event()
        self.losses: queue.SimpleQueue[tuple[int, int]] = queue.SimpleQueue()  # once each is over
        self._working_since: float | None = None
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    @property
    def fault(self) -> str | None:
        """Why nothing is being recorded, if that is so."""
        since = self._working_since
        if since is not None and time.monotonic() - since > _STUCK_SECONDS:
            return "the disk does not answer"
        if self._turned_away is not None:
            return "the disk is too slow"
        failure = self._failure or self._log_failure
        return failure if self._thread.is_alive() or self._closed else "the recorder has failed"

    def is_busy(self) -> bool:
        return self._thread.is_alive()

    def add(self, montage: Montage, second: RecordedSecond) -> None:
        if self._jobs.qsize() >= _MAX_BACKLOG:
            self._turned_away = _extended(self._turned_away, second.time)
        else:
            self._tell_turned_away()
            self._put(functools.partial(self._add, montage, second))

    def split(self) -> None:
        """Begin a new recording with the next second."""
        self._put(self._finish)

    def log(self, entry: log.Entry) -> None:
        self._put(lambda: self._unlogged.append(entry))

    def annotate(self, onset: float, duration: float, text: str) -> None:
        self._put(lambda: self._notes.append((onset, duration, text)))

    def review(self, seizure: Seizure) -> None:
        self._put(lambda: self._excerpts.update({seizure: 0}))

    def stop(self) -> None:
        """Take no more, and write the rest without being waited for."""
        self._tell_turned_away()
        self._put(self._end_loss)
        self._put(self._finish)
        self._closed = True
        self._jobs.put(None)

    def close(self) -> str | None:
        """Wait for as long as the disk makes progress. Says why, if something was not written."""
        self.stop()
        self._last_try.set()
        while self._thread.is_alive():
            self._thread.join(0.1)
            since = self._working_since
            if since is not None and time.monotonic() - since > _STUCK_SECONDS:
                return "the disk does not answer"
        return self._log_failure

    def _put(self, job: Callable[[], None]) -> None:
        if not self._closed:
            self._jobs.put(job)

    def _tell_turned_away(self) -> None:
        span, self._turned_away = self._turned_away, None
        if span is not None:
            self._put(lambda: self._tell_loss(span, "the disk was too slow"))

    def _work(self) -> None:
        stopping = False
        while not stopping:
            jobs = [self._jobs.get()]
            while len(jobs) < _BATCH and not self._jobs.empty():
                jobs.append(self._jobs.get())
            stopping = None in jobs
            for job in filter(None, jobs):
                self._attempt(job)
            for step in (self._write_events, self._write_excerpts, self._write_log, self._sync):
                self._attempt(step)
            self._working_since = None
        while self._unlogged and not self._last_try.is_set():  # The disk may yet get room.
            self._last_try.wait(_RETRY_SECONDS)
            self._attempt(self._write_log)
            self._working_since = None
        self._log.close()

    def _attempt(self, job: Callable[[], None]) -> None:
        self._working_since = time.monotonic()
        try:
            job()
        except OSError as error:
            self._failure, self._failed = reason(error), time.monotonic()
            with contextlib.suppress(OSError):
                self._finish()

    def _add(self, montage: Montage, second: RecordedSecond) -> None:
        before, self._losing = self._losing, _extended(self._losing, second.time)
        if self._failure is not None and not self._may_resume():
            self._notes.clear()
            return
        if self._recording is not None and second.time - self._recording.end > _LONGEST_FILL:
            self._finish()
        is_new = self._recording is None
        recording = self._recording = self._recording or RecordingWriter(
            self._folder, montage, second.time, second.shift
        )
        for onset, duration, text in self._notes:
            if onset >= recording.start:
                at = onset - recording.start if is_new else _place(self._case.parts[-1], onset)
                recording.signal.annotate(at, duration, text)
        self._notes.clear()
        recording.add(second)
        self._losing = before
        self._end_loss()
        self._failure = None
        self._list(recording, is_new)

    def _list(self, recording: RecordingWriter, is_new: bool) -> None:
        """Bring the recording's part, and what the log says of it, up to date."""
        parts, stem = self._case.parts, recording.stem
        slips = () if is_new else parts[-1].slips
        for second, shift in recording.slips[len(slips) :]:
            slips += ((second, shift),)
            now = log.local_time(recording.end)
            self._unlogged.append(log.Entry(now, log.SLIP, stem, shift, duration=second))
        names, path = tuple(names_of(recording.montage)), recording.signal.file.path
        part = Part(stem, recording.start, recording.end, names, path, slips)
        if is_new:
            parts.append(part)
            self._unlogged.append(log.Entry(log.local_time(part.start), log.RECORDING, stem))
        else:
            parts[-1] = part

    def _end_loss(self) -> None:
        span, self._losing = self._losing, None
        if span is not None:
            self._tell_loss(span, self._failure or "the disk failed")

    def _tell_loss(self, span: tuple[int, int], cause: str) -> None:
        onset, end = map(log.local_time, span)
        text = f"signal that was not recorded: {cause}"
        self._unlogged.append(log.Entry(end, "lost", text, None, onset, span[1] - span[0]))
        self.losses.put(span)

    def _write_events(self) -> None:
        recording = self._recording
        if recording is not None and recording.signal.seconds:
            part = self._case.parts[-1]
            if part.stem == recording.stem:
                recording.write_events(_events(part, list(self._case.history.seizures)))

    def _sync(self) -> None:
        if self._recording is not None and time.monotonic() - self._synced >= 1:
            self._recording.sync()
            self._synced = time.monotonic()

    def _may_resume(self) -> bool:
        if time.monotonic() - self._failed < _RETRY_SECONDS:
            return False
        self._folder.mkdir(parents=True, exist_ok=True)
        return shutil.disk_usage(self._folder).free >= _ROOM_TO_RESUME

    def _write_log(self) -> None:
        """What cannot be written is kept until it can."""
        if not (entries := self._unlogged):
            return
        try:
            if not self._log.path.exists():  # First write, or the folder was deleted.
                self._log.close()
                self._log = AppendedFile(self._log.path, log.HEADER)
                entries = self._opening + entries
            self._log.append(b"".join(entry.line() for entry in entries))
            self._opening += [entry for entry in self._unlogged if entry.kind in _OPENING]
            self._unlogged.clear()
            self._log.sync()
            self._log_failure = None
        except OSError as error:
            self._log_failure = reason(error)

    def _write_excerpts(self) -> None:
        """Each is written at once, and again when no more signal can belong in it."""
        end = math.inf if self._recording is None else self._recording.end
        seizures = list(self._case.history.seizures)
        for seizure, due in list(self._excerpts.items()):
            if due <= end:
                del self._excerpts[seizure]
                try:
                    for part in self._case.parts:
                        reviewed.write_excerpt(part, seizure, seizures)
                except OSError as error:  # Warn, and go on recording.
                    text = f"a reviewed event's excerpt was not written: {reason(error)}"
                    self._unlogged.append(log.Entry(log.local_time(seizure.end), log.WARNING, text))
                if end < seizure.end + _SETTLED:
                    self._excerpts[seizure] = seizure.end + _SETTLED

    def _finish(self) -> None:
        try:
            self._write_events()
        finally:
            recording, self._recording = self._recording, None
            if recording is not None:
                recording.close()


def _extended(span: tuple[int, int] | None, second: int) -> tuple[int, int]:
    return (second if span is None else span[0]), second + 1


def _place(part: Part, time: float) -> float:
    """A time, in seconds of the part's files."""
    return part.second_at(int(time)) + time % 1


def _events(part: Part, seizures: list[Seizure]) -> list[Event]:
    """What the detector found in a part. Pieces that a verdict has cut apart are one again."""
    events: list[Event] = []
    for seizure in seizures:
        if seizure.marked or seizure.end <= part.start or seizure.onset >= part.end:
            continue
        onset = part.second_at(max(seizure.onset, part.start))
        end = min(part.second_at(seizure.end), part.seconds)
        peak = seizure.peak
        if events and events[-1].onset + events[-1].duration == onset:
            before = events.pop()
            onset, peak = int(before.onset), max(peak, before.confidence)
        events.append(Event(onset, end - onset, peak, seizure.channels))
    return events
