"""Seizures that the detector missed: marked at the bedside, or at the review station."""

import contextlib
import threading
from dataclasses import asdict

from cotside._display.history import CONFIRMED, UNREVIEWED
from cotside._errors import CotsideError, reason
from cotside._monitor.monitor import Monitor
from cotside._monitor.reader import Reader
from cotside._record import edits, log, reviewed
from cotside._record.corrections import corrected
from cotside._review.editing import edit_from
from cotside._web.routes import Fields, Json

_LOOK_SECONDS = 2.0


class Marking:
    """Keeps `Monitor.edits` as the folder has them. It never waits for the disk holding a monitor.

    Its `thread` is started by the session.
    """

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._reading = threading.Lock()
        self._known: tuple[Monitor, int] | None = None  # and the stamp of its edits
        self._copied: object = None  # what the excerpts were last written for
        self._stop = threading.Event()
        self.thread = threading.Thread(target=self._follow, name="marking", daemon=True)

    def close(self) -> None:
        self._stop.set()
        self.thread.join(_LOOK_SECONDS * 5)

    def edit(self, monitor: Monitor, fields: Fields) -> None:
        """Mark a seizure, or undo such a mark."""
        with monitor.changed:
            edit = edit_from(fields, monitor.history, monitor.edits)
        edits.append(monitor.folder / edits.MONITORED, edit)
        self._read(monitor)

    def _follow(self) -> None:
        stopping = False
        while not stopping:
            monitor = self._reader.monitor
            if is_open := not monitor.patient.ended:
                with contextlib.suppress(CotsideError):  # The next look tries again.
                    self._read(monitor)
            stopping = self._stop.wait(_LOOK_SECONDS)
            if is_open:
                self._copy(monitor)

    def _read(self, monitor: Monitor) -> None:
        path = monitor.folder / edits.MONITORED
        with self._reading:
            if (now := (monitor, edits.stamp(path))) != self._known:
                made, _ = edits.read_edits(path)
                with monitor.changed:
                    monitor.take_edits(made)
                self._known = now

    def _copy(self, monitor: Monitor) -> None:
        """Write the excerpts after any edit or verdict, and until the recorder has passed it."""
        with monitor.changed:
            parts, seizures = list(monitor.case.parts), list(monitor.history.seizures)
            verdicts = [(s.onset, s.verdict) for s in seizures if s.verdict != UNREVIEWED]
            last = max((edit.end for edit in monitor.edits), default=0)
        now = self._known, verdicts, min(parts[-1].end, last) if parts else 0
        if now != self._copied and self._known is not None and self._known[1]:
            self._copied = now
            try:
                reviewed.write_monitored(monitor.folder, parts, seizures)
            except OSError as error:
                monitor.note(log.WARNING, f"the excerpts were not written: {reason(error)}")


def view(monitor: Monitor) -> Json:
    """The marked seizures, each with its edits, and the station's verdicts on the others."""
    seizures = corrected(monitor.history, monitor.edits).seizures if monitor.edits else []
    marks = [edit for edit in monitor.edits if edit.action == edits.SEIZURE]
    return {
        "missed": [
            asdict(one)
            | {"edits": [e.id for e in marks if e.start < one.end and e.end > one.onset]}
            for one in seizures
            if one.marked and one.verdict == CONFIRMED
        ],
        "reviewed": [
            asdict(one)
            for one in seizures
            if one.reviewer and one.verdict != UNREVIEWED and not one.marked
        ],
    }
