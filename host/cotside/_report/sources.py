"""Gather what a folder holds for review, and find the signal that its tables were made from."""

import contextlib
import dataclasses
import datetime
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cotside._detection.result import TrackPoint
from cotside._display.aeeg import Amplitudes
from cotside._display.history import PROBABILITY as COLUMN
from cotside._display.history import Values
from cotside._display.traces import Trace
from cotside._errors import CotsideError
from cotside._input.folders import recordings_in, stem_of
from cotside._input.labels.event_tables import seconds_in
from cotside._input.labels.text_tables import read_rows
from cotside._input.signals.edf import EdfFile
from cotside._input.signals.reading import Reading
from cotside._record import log
from cotside._record.folder import Part, PatientRecord, read_analysed, read_monitored, read_seconds
from cotside._record.recording import PROBABILITY
from cotside._record.signal_file import SignalFile

Progress = Callable[[str, int, int], None]

_HIDDEN = datetime.datetime(1985, 1, 1)  # the start that an anonymised file is given
_STEP = 600  # s of signal that are read at once


@dataclass
class Subject:
    """A case, with all that the report draws from."""

    title: str
    case: PatientRecord
    derivations: tuple[str, ...]
    each: Values  # the probabilities: a row for each second, and a column for each derivation
    track: list[TrackPoint]
    signals: dict[Part, SignalFile]

    def moment(self, time: int) -> datetime.datetime | None:
        began = self.case.began
        if began is None or began == _HIDDEN:
            return None
        return began + datetime.timedelta(seconds=time - self.case.history.start)

    def traces(self, start: int, seconds: int) -> list[Trace]:
        """From the recording that holds most of that time. Empty if there is none."""
        part = self.case.part_at(start, start + seconds)
        if part is None or part not in self.signals:
            return []
        return self.signals[part].traces(start - part.start, seconds)


def gather(
    folder: Path, places: Sequence[Path], reading: Reading, progress: Progress
) -> tuple[list[Subject], list[CotsideError]]:
    """The monitor's cases, then each analysed file. What cannot be read gives an error."""
    for place in (folder, *places):
        if not os.path.exists(place):
            raise CotsideError(f"{place}: no such file or folder")
    if not folder.is_dir():
        raise CotsideError(f"{folder}: is not a folder")
    monitored, errors = read_monitored(folder)
    cases = [(folder.resolve().name, case) for case in monitored]
    claimed = {e.text for case in monitored for e in case.entries if e.kind == log.RECORDING}
    search = _Search(folder, places)
    for table in sorted(folder.glob(f"[!.]*{PROBABILITY}")):
        if (stem := table.name.removesuffix(PROBABILITY)) not in claimed:
            with _noting(errors):
                case = read_analysed(folder, stem)
                case.parts[0] = dataclasses.replace(case.parts[0], signal=search.find(case))
                cases.append((stem, case))
    if not cases and not errors:
        raise CotsideError(f"{folder}: holds nothing that monitor, detect or replay wrote")
    return [_subject(folder, *named, reading, errors, progress) for named in cases], errors


@contextlib.contextmanager
def _noting(errors: list[CotsideError]) -> Iterator[None]:
    try:
        yield
    except CotsideError as error:
        errors.append(error)


class _Search:
    """The tables do not say where their recording is, so it is known by name, start and length."""

    def __init__(self, folder: Path, places: Sequence[Path]) -> None:
        given = [f for p in places for f in (recordings_in(p) if p.is_dir() else [p])]
        nearby = [list(near.glob("*.[eEbB][dD][fF]")) for near in (folder.resolve().parent, Path())]
        self._tiers = [given, recordings_in(folder), *nearby]

    def find(self, case: PatientRecord) -> Path | None:
        for files in self._tiers:
            found = {file.resolve(): file for file in files if _fits(file, case)}
            if found:  # Two recordings match: refuse, rather than show the wrong patient.
                return found.popitem()[1] if len(found) == 1 else None
        return None


def _fits(path: Path, case: PatientRecord) -> bool:
    part = case.parts[0]
    with contextlib.suppress(CotsideError):
        if stem_of(path) == part.stem:
            file = EdfFile(path)
            start = file.start and file.start.replace(microsecond=0)
            return start == case.began and 0 <= int(file.duration) - part.end <= 1
    return False


def _subject(
    folder: Path,
    title: str,
    case: PatientRecord,
    reading: Reading,
    errors: list[CotsideError],
    progress: Progress,
) -> Subject:
    history = case.history
    names = tuple(dict.fromkeys(name for part in case.parts for name in part.derivations))
    each = np.full((history.end - history.start, len(names)), np.nan, np.float32)
    subject = Subject(title, case, names, each, [], {})
    for part in case.parts:
        with _noting(errors):
            rows = read_seconds(folder / f"{part.stem}{PROBABILITY}", 3)[1][: part.end - part.start]
            own = each[part.start - history.start :][: len(rows)]
            own[:, [names.index(name) for name in part.derivations]] = rows[:, 3:]
            subject.track += _read_track(folder / f"{part.stem}_track.tsv", part.start)
        with _noting(errors):
            if part.signal is not None:
                signal = SignalFile(part.signal, part.derivations, reading)
                if history.sides == (None, None):
                    _add_aeeg(case, part, signal, progress)
                subject.signals[part] = signal
    return subject


def _add_aeeg(case: PatientRecord, part: Part, signal: SignalFile, progress: Progress) -> None:
    amplitudes, length = Amplitudes(part.derivations), part.end - part.start
    case.history.sides = amplitudes.sides
    for at in range(0, length, _STEP):
        start, seconds = part.start + at, min(_STEP, length - at)
        probability = case.history.between(start, start + seconds)[:, COLUMN]
        sides = amplitudes.push(signal.microvolts(at, seconds))
        case.history.put(start, np.column_stack([probability, sides]))
        progress(part.stem, at + seconds, length)


def _read_track(path: Path, start: int) -> list[TrackPoint]:
    return [
        TrackPoint(
            start + round(seconds_in(path, line, row, "time")),
            row.get("derivation", "").removeprefix("'"),
            seconds_in(path, line, row, "similarity"),
            row.get("best") == "1",
        )
        for line, row in (read_rows(path, "time") if path.exists() else [])
    ]
