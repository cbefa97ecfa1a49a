"""Find the recordings in a folder, with their labels and subjects."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from cotside._errors import CotsideError
from cotside._input.clock_times import Clock
from cotside._input.labels import public_sets
from cotside._input.labels.event_tables import (
    LENGTH_TOLERANCE,
    Labels,
    Span,
    about_ignored,
    read_events,
)
from cotside._input.signals import survey
from cotside._input.signals.edf import EdfFile
from cotside._input.signals.electrodes import electrodes, is_site
from cotside._input.signals.reading import AS_WRITTEN, Reading

_SYSTEM_FOLDERS = ("lost+found", "System Volume Information", "$RECYCLE.BIN")
_SAME_SUBJECT = {"chb21": "chb01"}  # CHB-MIT recorded this child twice.
_SUBJECTS = (r"sub-([^_/.]+)", r"(?i)(chb\d\d)", r"(PN\d\d)(?!\d)")  # BIDS, CHB-MIT, Siena
_HELSINKI = r"(eeg\d+)(?![^_/.])"


@dataclass(frozen=True)
class LabelledRecording:
    path: Path
    subject: str
    collection: str  # the data set: a folder that holds subjects
    seizures: tuple[Span, ...]
    duration: float
    reading: Reading = AS_WRITTEN

    def open(self) -> EdfFile:
        return EdfFile(self.path, self.reading)


@dataclass(frozen=True)
class Dataset:
    recordings: list[LabelledRecording]
    warnings: list[str]  # one for each recording without labels
    errors: list[CotsideError]  # one for each recording that could not be read
    notes: list[str] = field(default_factory=list)  # what was odd about those that were


def files_in(
    folder: Path, *endings: str, on_error: Callable[[OSError], None] | None = None
) -> list[Path]:
    """Every file below `folder` with one of the endings, in any case. Links are followed."""
    found, seen = [], set()
    for parent, folders, names in os.walk(folder, onerror=on_error, followlinks=True):
        seen.add(os.path.realpath(parent))
        folders[:] = [
            name
            for name in sorted(folders)
            if not name.startswith(".") and os.path.realpath(Path(parent, name)) not in seen
        ]
        found += [Path(parent, n) for n in names if n.lower().endswith(endings) and n[0] != "."]
    return sorted(found)


def recordings_in(folder: Path) -> list[Path]:
    """Without the annotations that `cotside report` exports.

    A folder that cannot be read may hold recordings, so it is listed, for the reader to refuse.
    """
    failures: list[OSError] = []
    files = files_in(folder, ".edf", ".bdf", on_error=failures.append)
    closed = [Path(failure.filename) for failure in failures]
    return [
        *(file for file in files if not file.stem.endswith("_annotations")),
        *(path for path in closed if path.name not in _SYSTEM_FOLDERS),
    ]


def stem_of(file: Path) -> str:
    """`X` for `X.edf` and for `X_eeg.edf`."""
    return file.stem.removesuffix("_eeg") or file.stem


def subject_of(path: Path, root: Path, *, helsinki: bool = False) -> tuple[str, str]:
    """A recording's subject and collection, from its name and the folders below `root`.

    `eeg2` is a baby in the Helsinki set, but in another's folder it is somebody's second recording.
    """
    folders = list(path.relative_to(root).parts[:-1])
    helsinki = helsinki or not folders or "helsinki" in str(path.parent).lower()
    for pattern in (*_SUBJECTS, _HELSINKI) if helsinki else _SUBJECTS:
        for depth, part in enumerate([*folders, path.name]):
            if match := re.match(pattern, part):
                subject = re.sub(r"^eeg(\d)$", r"eeg0\1", match[1]).replace("CHB", "chb")
                return _SAME_SUBJECT.get(subject, subject), folders[0] if depth else root.name
    return (folders[0] if folders else stem_of(path)), root.name


def read_dataset(data: Path, reading: Reading = AS_WRITTEN) -> Dataset:
    """The recordings in a folder, or one recording.

    Labels come from a table beside the file, a published summary, or the file's annotations.
    """
    if not data.exists():
        raise CotsideError(f"{data}: no such file or folder")
    folder, paths = (data, recordings_in(data)) if data.is_dir() else (data.parent, [data])
    if not paths:
        raise CotsideError(f"{data}: the folder holds no EDF or BDF file")
    near = files_in(data, "-summary.txt", ".csv") if data.is_dir() else _beside(data)
    published = _published_labels(near)
    tabled: list[LabelledRecording] = []
    annotated: list[LabelledRecording] = []
    unlabelled, errors, notes = [], [], []
    ignored: list[str] = []
    for path in paths:
        try:
            file = EdfFile(path, reading)
            labels = _table_of(file) or published.get(path.stem.lower())
            found = tabled if labels else annotated
            if labels is None and file.lead_off is None:  # The monitor annotates its own alarms.
                labels = public_sets.read_annotations(file)
            if labels is None:
                unlabelled.append(path)
                continue
            found.append(_recording(file, labels, folder, reading, path.stem.lower() in published))
            ignored += labels.ignored
            notes += [f"{path}: {note}" for note in _about(file)]
        except CotsideError as error:
            errors.append(error)
    if not any(recording.seizures for recording in annotated):
        # No file here has seizure annotations, so their absence does not mean "seizure-free".
        unlabelled += [recording.path for recording in annotated]
        annotated = []
    if not tabled and not annotated and not errors:
        raise CotsideError(
            f"{data}: no recording has labels: an X_events.tsv beside it, a CHB-MIT summary, "
            "Helsinki's tables or EDF+ annotations"
        )
    recordings = sorted(tabled + annotated, key=lambda recording: recording.path)
    warnings = [f"{path}: left out, as it has no labels" for path in sorted(unlabelled)]
    return Dataset(recordings, warnings, errors, _about_labels(recordings, ignored) + notes)


def _beside(file: Path) -> list[Path]:
    return sorted(path for path in file.parent.glob("*") if not path.name.startswith("."))


def _published_labels(files: list[Path]) -> dict[str, Labels]:
    labels = {}
    for summary in (path for path in files if path.name.lower().endswith("-summary.txt")):
        for name, found in public_sets.read_chbmit_summary(summary).items():
            labels[Path(name).stem.lower()] = found
    tables = [path for path in files if public_sets.is_helsinki_table(path)]
    return labels | (public_sets.read_helsinki(tables) if tables else {})


def _table_of(file: EdfFile) -> Labels | None:
    """The labels in a table beside the file. One with probabilities beside it is a detector's."""
    stem = stem_of(file.path)
    detected = file.path.with_name(f"{stem}_probability.tsv").exists()
    for ending in ("tsv", "TSV", "csv", "CSV")[2 if detected else 0 :]:
        if (table := file.path.with_name(f"{stem}_events.{ending}")).exists():
            return read_events(table, Clock(file.start, file.time_of_day, file.duration))
    return None


def _recording(
    file: EdfFile, labels: Labels, root: Path, reading: Reading, published: bool
) -> LabelledRecording:
    if labels.duration is not None and abs(labels.duration - file.duration) > LENGTH_TOLERANCE:
        raise file.error(f"lasts {file.duration:g} s, but its labels are for {labels.duration:g} s")
    if labels.seizures and labels.seizures[-1][0] >= file.duration:
        raise file.error(f"a seizure is labelled after its end, {file.duration:g} s")
    seizures = tuple((start, min(end, file.duration)) for start, end in labels.seizures)
    subject, collection = subject_of(file.path.absolute(), root.absolute(), helsinki=published)
    return LabelledRecording(file.path, subject, collection, seizures, file.duration, reading)


def _about(file: EdfFile) -> list[str]:
    scalp = [
        index
        for index, signal in enumerate(file.signals)
        if not signal.unusable and is_site(electrodes(signal.label)[0])
    ]
    return [*file.notes, *survey.scale_warnings(file, scalp)]


def _about_labels(recordings: list[LabelledRecording], ignored: list[str]) -> list[str]:
    notes = about_ignored(ignored)
    alone = sum(recording.subject == stem_of(recording.path) for recording in recordings)
    if alone > 1:
        notes.append(
            f"{alone} recordings are each taken as a subject; "
            "put those of one patient in a folder of their own"
        )
    return notes
