"""Read seizure labels as CHB-MIT and the Helsinki set publish them, and from EDF+ annotations."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import numpy.typing as npt

from cotside._errors import CotsideError
from cotside._input.labels.event_tables import Labels, Span, is_seizure, merged
from cotside._input.labels.text_tables import read_text
from cotside._input.signals.edf import EdfFile

_EDGE = r"(?im)Seizure(?: \d+)? {} Time: ?(\d+(?:\.\d+)?) ?(?:seconds?)? ?$"
_END = re.compile(r"(?i)(?<![a-z])(ends?|ended|stops?|stopped|offset|off)(?![a-z])")


def read_chbmit_summary(path: Path) -> dict[str, Labels]:
    """The seizures of each file that a `chbNN-summary.txt` names."""
    labels = {}
    for entry in re.split(r"(?i)File Name:", re.sub(r"[^\S\n]+", " ", read_text(path)))[1:]:
        name = entry.strip().partition("\n")[0].strip()
        starts, ends = (
            [float(time) for time in re.findall(_EDGE.format(edge), entry)]
            for edge in ("Start", "End")
        )
        count = re.search(r"(?i)Number of Seizures in File:\s*(\d+)", entry)
        spans = list(zip(starts, ends, strict=False))
        whole = count is not None and int(count[1]) == len(starts) == len(ends)
        if not whole or any(end <= start for start, end in spans):
            raise CotsideError(f"{path}: the seizures of {name} do not match their count or order")
        labels[name] = Labels(merged(spans))
    return labels


def is_helsinki_table(path: Path) -> bool:
    """Whether a file starts as an expert's table does: babies' numbers, then 0 or 1 for each."""
    if path.suffix.lower() != ".csv" or not path.is_file():
        return False
    start = _as_published(read_text(path)[:8192])
    return re.match(r"\d+(,\d+)+\s+[01](,[01])+\s", start) is not None


def read_helsinki(paths: Sequence[Path]) -> dict[str, Labels]:
    """For each `eegN`, the seconds that more than half of the experts' tables mark."""
    tables = [_read_marks(path) for path in paths]
    labels = {}
    for baby in tables[0]:
        marks = [table.get(baby, np.empty(0, bool)) for table in tables]
        if len({len(column) for column in marks}) > 1:
            raise CotsideError(
                f"{paths[0].parent}: the experts' tables differ in length for {baby}"
            )
        agreed = np.sum(marks, axis=0) * 2 > len(marks)
        edges = np.flatnonzero(np.diff(agreed, prepend=False, append=False)).reshape(-1, 2)
        labels[baby] = Labels(tuple((float(a), float(b)) for a, b in edges), float(len(agreed)))
    return labels


def _as_published(text: str) -> str:
    """Undo what a spreadsheet does to a table of small whole numbers."""
    for old, new in ((";", ","), ("\t", ","), ('"', ""), (" ", ""), (".0", "")):
        text = text.replace(old, new)
    return text.lstrip()


def _read_marks(path: Path) -> dict[str, npt.NDArray[np.bool_]]:
    header, *lines = _as_published(read_text(path)).split()
    babies = header.split(",")
    rows = [line.split(",") for line in lines]
    for number, row in enumerate(rows, start=2):
        if len(row) != len(babies) or not set(row) <= {"0", "1", "", "NaN"}:
            raise CotsideError(f"{path}: line {number} is not a 0, a 1 or a blank for each baby")
    marks = {}
    for baby, column in zip(babies, np.array(rows).T, strict=True):
        known = (column == "0") | (column == "1")
        if not known[: known.sum()].all():
            raise CotsideError(f"{path}: the column of baby {baby} has a blank in the middle")
        marks[f"eeg{int(baby)}"] = column[known] == "1"
    return marks


def read_annotations(file: EdfFile) -> Labels | None:
    """Seizures from annotations that have a duration, or that mark a start and then an end."""
    annotations = file.annotations()
    if annotations is None:
        return None
    spans: list[Span] = []
    ignored: dict[str, None] = {}
    opened = None
    for onset, duration, text in sorted(annotations):
        if not is_seizure(text):
            ignored[text] = None
            continue
        if _END.search(text):
            # An end with no start: the seizure began before the file.
            if opened is not None or not spans:
                spans.append((opened or 0.0, onset))
            opened = None
        elif duration:
            spans.append((onset, onset + duration))
        elif opened is None:
            opened = onset
        else:
            break
    if opened is not None:
        raise file.error(f"the seizure marked at {opened:g} s has no duration or end")
    spans = [(max(a, 0.0), min(b, file.duration)) for a, b in spans]
    seizures = merged(span for span in spans if span[0] < span[1])
    return Labels(seizures, file.duration, file.start, tuple(ignored))
