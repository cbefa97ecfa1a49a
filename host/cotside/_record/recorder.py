"""Keep the recording and the log, on a thread of their own: no disk may hold up an alarm."""

import contextlib
import dataclasses
import functools
import math
import queue
import shutil
import threading
import time
from collections.abc import Callable
from pathlib import Path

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
_MAX_BACKLOG = 1000  # seconds of signal that wait for the disk
_SETTLED = reviewed.AFTER + 120  # s after an event, when neither it nor a neighbour can change


class Recorder:
    """Adds each recording to `case.parts`. No method waits for the disk, but `close`."""

    def __init__(self, folder: Path, case: PatientRecord, now: int) -> None:
        self._folder = folder
        self._case = case
        stem = free_stem(folder, now, log.SUFFIX)
        self._log = AppendedFile(folder / f"{stem}{log.SUFFIX}", log.HEADER)
        self._unlogged: list[log.Entry] = []
        self._opening: list[log.Entry] = []  # the first entry, which gives the log's format
        self._recording: RecordingWriter | None = None
        self._notes: list[tuple[float, float, str]] = []  # for the next record
        self._excerpts: dict[Seizure, int] = {}  # each with the time at which it is due
        self._log_failure: str | None = None
        self._failure: str | None = None
        self._failed = self._synced = -_RETRY_SECONDS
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
        failure = self._failure or self._log_failure
        return failure if self._thread.is_alive() else "the recorder has failed"

    def add(self, montage: Montage, second: RecordedSecond) -> None:
        if self._jobs.qsize() < _MAX_BACKLOG:
            self._jobs.put(functools.partial(self._add, montage, second))

    def split(self) -> None:
        """Begin a new recording with the next second."""
        self._jobs.put(self._finish)

    def log(self, entry: log.Entry) -> None:
        self._jobs.put(lambda: self._unlogged.append(entry))

    def annotate(self, onset: float, duration: float, text: str) -> None:
        self._jobs.put(lambda: self._notes.append((onset, duration, text)))

    def review(self, seizure: Seizure) -> None:
        self._jobs.put(lambda: self._excerpts.update({seizure: 0}))

    def close(self) -> None:
        self._jobs.put(self._finish)
        self._jobs.put(None)
        self._thread.join(_STUCK_SECONDS)

    def _work(self) -> None:
        while (job := self._jobs.get()) is not None:
            self._working_since = time.monotonic()
            try:
                job()
            except OSError as error:
                self._failure, self._failed = reason(error), time.monotonic()
                with contextlib.suppress(OSError):
                    self._finish()
            self._write_excerpts()
            self._write_log()
            self._working_since = None
        self._log.close()

    def _add(self, montage: Montage, second: RecordedSecond) -> None:
        if self._failure is not None and not self._may_resume():
            self._notes.clear()
            return
        if self._recording is not None and second.time - self._recording.end > _LONGEST_FILL:
            self._finish()
        is_new = self._recording is None
        recording = self._recording = self._recording or RecordingWriter(
            self._folder, montage, second.time
        )
        for onset, duration, text in self._notes:
            if onset >= recording.start:
                recording.signal.annotate(onset - recording.start, duration, text)
        self._notes.clear()
        recording.add(second)
        parts = self._case.parts
        if is_new:
            names, path = tuple(names_of(montage)), recording.signal.file.path
            parts.append(Part(recording.stem, recording.start, recording.end, names, path))
            began = log.local_time(recording.start)
            self._unlogged.append(log.Entry(began, log.RECORDING, recording.stem))
        parts[-1] = dataclasses.replace(parts[-1], end=recording.end)
        recording.write_events(list(self._case.history.seizures))
        if time.monotonic() - self._synced >= 1:
            self._synced = time.monotonic()
            recording.sync()
        self._failure = None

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
            self._opening = self._opening or entries[:1]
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
                    self._unlogged.append(log.Entry(log.local_time(seizure.end), "warning", text))
                if end < seizure.end + _SETTLED:
                    self._excerpts[seizure] = seizure.end + _SETTLED

    def _finish(self) -> None:
        recording, self._recording = self._recording, None
        if recording is not None:
            recording.close()
            if recording.end > recording.start:
                recording.write_events(list(self._case.history.seizures))
