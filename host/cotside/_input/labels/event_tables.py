"""Read seizure labels from an events table: BIDS, SzCORE, or one that somebody typed."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from cotside._errors import CotsideError
from cotside._input import clock_times
from cotside._input.clock_times import Clock
from cotside._input.labels.text_tables import (
    Row,
    Rows,
    find_table,
    read_rows,
    read_text,
    seconds_in,
)

__all__ = [
    "Labels",
    "Span",
    "about_ignored",
    "event_rows",
    "is_seizure",
    "merged",
    "onsets_in",
    "read_events",
    "read_rows",
    "read_text",
    "seconds_in",
]

Span = tuple[float, float]  # start and end, in seconds

LENGTH_TOLERANCE = 1.0  # s by which two accounts of a recording's length may differ

# The names that a column may have, best first, without spaces or punctuation.
_NAMES = {
    "onset": ("onset", "onsettime", "start", "starttime", "begin", "seizureonset", "seizurestart"),
    "duration": ("duration", "length", "seizureduration"),
    "end": ("end", "endtime", "stop", "stoptime", "offset", "offsettime", "seizureend"),
    "type": (
        "eventtype",
        "trialtype",
        "type",
        "label",
        "annotation",
        "event",
        "description",
        "value",
    ),
    "total": ("recordingduration",),
    "start": ("datetime",),
}
_UNITS = {"": 1.0, "s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3}
_UNITS |= {"min": 60.0, "mins": 60.0, "minutes": 60.0, "h": 3600.0, "hours": 3600.0}
_HEADING = re.compile(rf"#?(.*?)(?:[\[(](.*)[\])]|[ _](?:in )?({'|'.join(_UNITS)}))?")
_ABSENT = ("", "n/a", "na", "nan", "none", "null", "-")

_SEIZURE = re.compile(
    r"\b(sz|(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz|seiz|seizures?|ictal|convulsions?|epilepticus)\d*\b"
)
_NOT_SEIZURE = re.compile(
    r"\b(no|non|not|pre|post|inter|peri|after|before)\W+(\w+ )?(sz|seiz|ictal|conv|epil)|\?"
    r"|\b(free|possible|suspected|button|detect\w+|psychogenic)\b"
)
_BACKGROUND = ("bckg", "background", *_ABSENT)
_LISTED = 8  # types in a warning

_Placed = TypeVar("_Placed", float, Span)


@dataclass(frozen=True)
class Labels:
    seizures: tuple[Span, ...]  # sorted, and not overlapping
    duration: float | None = None  # of the recording, if the table says
    start: datetime.datetime | None = field(default=None, compare=False)  # likewise
    ignored: tuple[str, ...] = field(default=(), compare=False)  # types not read as seizures


def merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    result: list[Span] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        else:
            result.append((start, end))
    return tuple(result)


def is_seizure(kind: str) -> bool:
    text = kind.strip().lower()
    if text.startswith(("sz_", "sz-")):  # SzCORE's own types
        return True
    text = text.replace("_", " ")
    return _SEIZURE.search(text) is not None and _NOT_SEIZURE.search(text) is None


def event_rows(path: Path) -> Rows:
    return find_table(path, lambda header: "onset" in _columns(header), "column named onset")


def onsets_in(path: Path, rows: Rows, clock: Clock) -> list[float]:
    """The onsets of some `event_rows`, all of one recording, in seconds from its start."""
    if not rows:
        return []
    table = _Table(path, rows)
    return table.place(rows, clock, table.onset)


def about_ignored(kinds: Iterable[str]) -> list[str]:
    """A warning that lists the types of label that were not read as seizures, if there are any."""
    names = [repr(kind) for kind in dict.fromkeys(kinds)]
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return [f"not read as seizures: {', '.join(names[:_LISTED])}{more}"] if names else []


def read_events(path: Path, clock: Clock | None = None) -> Labels:
    """In a table with no type column, every row is a seizure. `clock` places times of day."""
    rows = event_rows(path)
    if not rows:
        return Labels(())
    table = _Table(path, rows)
    duration, own, given = table.total(), table.clock(), clock or Clock()
    # The table's own start comes first: an anonymised file's is a placeholder.
    known = replace(given if own.time_of_day is None else own, duration=duration or given.duration)

    seizures = [(line, row) for line, row in rows if is_seizure(table.kind(line, row))]
    kinds = dict.fromkeys(table.kind(line, row) for line, row in rows)
    ignored = [kind for kind in kinds if not is_seizure(kind) and kind.lower() not in _BACKGROUND]
    spans = []
    for (line, _), (onset, end) in zip(
        seizures, table.place(seizures, known, table.span), strict=True
    ):
        if duration is not None and onset > duration:
            raise table.error(line, "the onset is after the recording's end")
        if end <= onset:
            raise table.error(line, "the seizure has no duration")
        spans.append((onset, end if duration is None else min(end, duration)))
    return Labels(merged(spans), duration, own.start, tuple(ignored))


def _columns(header: Iterable[str]) -> dict[str, tuple[str, str]]:
    """For each role that a column has, its heading and the remark in it, such as a unit."""
    found = {}
    for heading in header:
        if match := _HEADING.fullmatch(heading):
            remark = (match[2] or match[3] or "").strip()
            found[re.sub(r"[\W_]", "", match[1])] = (heading, remark)
    return {
        role: found[name]
        for role, names in _NAMES.items()
        for name in reversed(names)
        if name in found
    }


class _Table:
    def __init__(self, path: Path, rows: Rows) -> None:
        self._path, self._rows = path, rows
        self._columns = _columns(rows[0][1])

    def error(self, line: int, cause: str) -> CotsideError:
        return CotsideError(f"{self._path}: line {line}: {cause}")

    def kind(self, line: int, row: Row) -> str:
        if "type" not in self._columns:
            return "sz"
        heading, _ = self._columns["type"]
        if not row[heading] and self._cell(row, "onset")[:1].isdigit():
            raise self.error(line, f"{heading} is blank; write sz for a seizure")
        return self._cell(row, "type")

    def total(self) -> float | None:
        lengths = [
            (n, self._length(n, row, "total")) for n, row in self._rows if self._cell(row, "total")
        ]
        for line, length in lengths:
            if abs(length - lengths[0][1]) > 0.5:
                raise self.error(line, "the recordingDuration differs from the one above")
        return lengths[0][1] if lengths else None

    def clock(self) -> Clock:
        """Where the dateTime column is the same in every row, it is the recording's start."""
        cells = {self._cell(row, "start") for _, row in self._rows}
        starts = {clock_times.start_in(cell) for cell in cells} - {Clock()}
        return starts.pop() if len(starts) == 1 else Clock()

    def place(
        self, rows: Rows, clock: Clock, read: Callable[[int, Row, str, Clock], _Placed]
    ) -> list[_Placed]:
        """Times with colons are read in the one way that puts them all within the recording."""
        timed = [(n, row) for n, row in rows if clock_times.is_time(self._cell(row, "onset"))]
        if not timed:
            return [read(line, row, "elapsed", clock) for line, row in rows]
        remark = self._columns["onset"][1]
        ways = {"elapsed", "clock", "day first", "month first"}
        ways = {remark} if remark in ways else ways
        for line, row in timed:
            text = self._cell(row, "onset")
            ways &= {way for way in ways if self._moments(text, way, clock)}
            if not ways:
                raise self.error(line, f"onset {text!r} {_why_not(clock)}")
        found = {way: [read(n, row, way, clock) for n, row in rows] for way in sorted(ways)}
        if len({tuple(times) for times in found.values()}) > 1:
            line, text = timed[0][0], self._cell(timed[0][1], "onset")
            choices = " or ".join(f"'onset ({way})'" for way in found)
            raise self.error(line, f"onset {text!r} is ambiguous; name its column {choices}")
        return found.popitem()[1]

    def onset(self, line: int, row: Row, way: str, clock: Clock) -> float:
        text = self._cell(row, "onset")
        if not clock_times.is_time(text):
            return self._length(line, row, "onset")
        onset, *others = self._moments(text, way, clock)
        if others:
            raise self.error(line, f"onset {text!r} comes on several days; add its date")
        return onset

    def span(self, line: int, row: Row, way: str, clock: Clock) -> Span:
        onset = self.onset(line, row, way, clock)
        if self._cell(row, "duration") or "end" not in self._columns:
            return onset, onset + self._length(line, row, "duration")
        text = self._cell(row, "end")
        if not clock_times.is_time(text):
            return onset, self._length(line, row, "end")
        ends = [end for end in clock_times.readings(text, clock).get(way, []) if end > onset]
        if not ends or (way == "clock" and ends[0] - onset > clock_times.DAY / 2):
            raise self.error(line, f"the end, {text!r}, is not after the onset")
        return onset, ends[0]

    def _moments(self, text: str, way: str, clock: Clock) -> list[float]:
        latest = 1e8 if clock.duration is None else clock.duration
        moments = clock_times.readings(text, clock).get(way, [])
        return [max(moment, 0.0) for moment in moments if -1 < moment < latest]

    def _length(self, line: int, row: Row, role: str) -> float:
        heading, remark = self._columns.get(role, (role, ""))
        if clock_times.is_time(text := row.get(heading, "")) and re.fullmatch(r"[\d:.,]+", text):
            return clock_times.length(text)
        if remark not in _UNITS and remark != "elapsed" and text:
            raise self.error(line, f"cannot read {text!r} as {heading}; give seconds")
        return seconds_in(self._path, line, row, heading) * _UNITS.get(remark, 1.0)

    def _cell(self, row: Row, role: str) -> str:
        text = row[self._columns[role][0]] if role in self._columns else ""
        return "" if text.lower() in _ABSENT else unicodedata.normalize("NFKC", text)


def _why_not(clock: Clock) -> str:
    if clock.start is None:
        return (
            "cannot be placed, as the recording's start is not known; give seconds from the "
            "start, or the start as 2024-03-01 14:00:00 in a dateTime column"
        )
    lasts = "" if clock.duration is None else f" and lasts {clock.duration:g} s"
    return f"is not within the recording, which starts at {clock.start:%Y-%m-%d %H:%M:%S}{lasts}"
