"""The open records, and the work that goes on behind the page."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from cotside._display.history import NOTE, History, Mark, length_text
from cotside._errors import CotsideError, reason
from cotside._input.labels.text_tables import read_rows, seconds_in
from cotside._record import edits, log, reviewed
from cotside._record.folder import Part
from cotside._record.measures import Spectra
from cotside._record.records import Record, measures_of, monitored_records, noting
from cotside._review.editing import edit_from
from cotside._review.learning import Learning
from cotside._review.opening import Opened
from cotside._web.routes import Fields
from cotside_models.shipped import shipped_models

_LOOK_SECONDS = 2.0  # between looks at the folders
_RESTS = 20  # A running record is read again after this many times as long as reading it took.
_MOST_ANNOTATIONS = 2000


class _Closed(Exception):
    """Ends work that the station's closing has made needless."""


class Station:
    """`model` is the one to learn from, in place of each record's own. Close it after use."""

    def __init__(self, opened: Sequence[Opened], model: str | None = None) -> None:
        self.opened = {one.key: one for one in opened}
        self._model = model
        self._editing = threading.Lock()
        self._learning: dict[str, Learning] = {}  # by patient
        self._reloads = dict.fromkeys(self.opened, 0)
        self._copied = dict.fromkeys(self.opened, 0)  # the edits' stamp that the excerpts are of
        self._troubles: dict[str, str] = {}
        self._annotations: dict[str, list[Mark]] = {}
        self._spectra: tuple[str, dict[Part, Spectra]] | None = None  # of one record, by its key
        self._wanted: str | None = None  # the record whose spectra were last asked for
        self._closing = threading.Event()
        self._edited, self._asked = threading.Event(), threading.Event()
        jobs = (self._keep_excerpts, self._follow_monitors, self._measure)
        self._threads = [threading.Thread(target=job, daemon=True) for job in jobs]
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        """Returns once the excerpts agree with every edit."""
        for event in (self._closing, self._edited, self._asked):
            event.set()
        for learning in self._learning.values():
            learning.close()
        for thread in self._threads:
            thread.join()

    def find(self, fields: Fields) -> Opened:
        if (one := self.opened.get(str(fields.get("record")))) is None:
            raise CotsideError("this tab's record is no longer open; reload the page")
        return one

    def edition(self, one: Opened) -> str:
        """Changes whenever the page has something new to fetch."""
        learning = self.learning(one)
        measured = self._spectra is not None and self._spectra[0] == one.key
        counts = (edits.stamp(one.record.journal), self._reloads[one.key], len(self.notes(one)))
        return f"{counts} {measured} {learning and learning.lesson and learning.lesson.model.stem}"

    def notes(self, one: Opened) -> list[str]:
        trouble = [words] if (words := self._troubles.get(one.key)) else []
        return [*trouble, *one.record.about_damage(), *one.record.review().warnings, *one.notes]

    def annotations(self, one: Opened) -> list[Mark]:
        """The file's own, once they have been read."""
        return self._annotations.get(one.key, [])

    def edit(self, one: Opened, fields: Fields) -> edits.Edit:
        with self._editing:
            review = one.record.review()
            edit = edit_from(fields, review.history, review.edits)
            edits.append(one.record.journal, edit)
        self._edited.set()
        return edit

    def spectra(self, one: Opened) -> dict[Part, Spectra] | None:
        """None until they have been worked out, which this asks for."""
        if self._wanted != one.key:
            self._wanted = one.key
            self._asked.set()
        known = self._spectra
        return known[1] if known is not None and known[0] == one.key else None

    # Learning

    def learning(self, one: Opened) -> Learning | None:
        return self._learning.get(one.patient)

    def learn(self, one: Opened) -> None:
        with self._editing:
            if any(learning.busy for learning in self._learning.values()):
                raise CotsideError("learning is going on already")
            base, own = self._base(one.record), self._of_patient(one)
            if (earlier := self._learning.pop(one.patient, None)) is not None:
                earlier.close()
            self._learning[one.patient] = Learning(
                one.record.folder, lambda: [other.record for other in own], base
            )

    def learnt(self, one: Opened) -> tuple[History, Path] | None:
        """What the learnt model found in this record, and the folder of its tables."""
        learning = self.learning(one)
        if learning is None or (lesson := learning.lesson) is None:
            return None
        at = self._of_patient(one).index(one)
        return lesson.histories[at], lesson.tables[at]

    def _of_patient(self, one: Opened) -> list[Opened]:
        return [other for other in self.opened.values() if other.patient == one.patient]

    def _base(self, record: Record) -> str:
        names = [model.partition(" (id")[0] for model in record.models]
        shipped = [name for name in names if name in shipped_models()]
        return self._model or (record.run.model if record.run else [*shipped, "default"][0])

    # Each of these runs on its own thread.

    def _keep_excerpts(self) -> None:
        last = False
        while not last:
            last = self._closing.is_set()
            self._edited.clear()
            for key, one in self.opened.items():
                record = one.record
                if (stamp := edits.stamp(record.journal)) == self._copied[key]:
                    continue
                try:
                    parts, history = record.case.parts, record.review().history
                    reviewed.write_excerpts(record.folder, parts, history, record.reading)
                except (OSError, CotsideError) as error:
                    cause = reason(error) if isinstance(error, OSError) else error
                    self._troubles[key] = (
                        f"The edits are kept, but not yet their excerpts: {cause}."
                    )
                else:
                    self._copied[key] = stamp
                    self._troubles.pop(key, None)
            if not self._closing.is_set():
                self._edited.wait(_LOOK_SECONDS)

    def _follow_monitors(self) -> None:
        monitored = [one for one in self.opened.values() if one.record.monitored]
        sizes = {one.record.folder: _size(one.record.folder) for one in monitored}
        rest = _LOOK_SECONDS
        while sizes and not self._closing.wait(rest):
            began = time.monotonic()
            for folder, before in sizes.items():
                if (size := _size(folder)) != before:
                    sizes[folder] = size
                    self._reload(folder, monitored)
            rest = max(_LOOK_SECONDS, _RESTS * (time.monotonic() - began))

    def _reload(self, folder: Path, monitored: list[Opened]) -> None:
        records = {record.case.history.start: record for record in monitored_records(folder)[0]}
        for one in (one for one in monitored if one.record.folder == folder):
            one.record = records.get(one.record.case.history.start, one.record)
            self._reloads[one.key] += 1
        self._asked.set()

    def _measure(self) -> None:
        def go_on(done: int, total: int) -> None:
            if self._closing.is_set():
                raise _Closed

        with contextlib.suppress(_Closed):
            while self._asked.wait() and not self._closing.is_set():
                self._asked.clear()
                if (key := self._wanted) is not None:
                    self._read_annotations(self.opened[key])
                    self._spectra = key, _spectra_of(self.opened[key].record, go_on)

    def _read_annotations(self, one: Opened) -> None:
        if one.key not in self._annotations and not one.record.monitored:
            self._annotations[one.key] = list(_annotations_of(one.record))


def _annotations_of(record: Record) -> Iterator[Mark]:
    """A file's own, and the interference that the detector named in it."""
    for stem, signal in record.signals.items():
        with noting([]):
            for onset, _, text in (signal.file.annotations() or [])[:_MOST_ANNOTATIONS]:
                yield Mark(round(onset), NOTE, log.one_line(text))
        with noting([]):  # Most recordings have no such table.
            table = record.folder / f"{stem}_interference.tsv"
            for line, row in read_rows(table, "onset")[:_MOST_ANNOTATIONS]:
                onset, seconds = (seconds_in(table, line, row, n) for n in ("onset", "duration"))
                words = f"Interference on {row.get('derivation')} for {length_text(seconds)}"
                yield Mark(round(onset), NOTE, words)


def _spectra_of(record: Record, progress: Callable[[int, int], None]) -> dict[Part, Spectra]:
    found = {}
    for part in record.case.parts:
        if part.derivations and part.stem in record.signals:
            with noting([]):  # The page says so when it cannot read the signal.
                found[part] = measures_of(record, part, progress).spectra
    return found


def _size(folder: Path) -> int:
    """Of the monitor's logs and tables, which only grow."""
    return sum(map(edits.stamp, [*folder.glob(f"*{log.SUFFIX}"), *folder.glob("*_aeeg.tsv")]))
