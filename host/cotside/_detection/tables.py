"""Write the events and probability tables: both whole, or neither."""

import contextlib
import datetime
import functools
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from cotside._detection.result import Detection, Event
from cotside._errors import CotsideError
from cotside._files import PathLike, write_together
from cotside._input.folders import stem_of
from cotside_firmware.units import CERTAIN, NOT_ANALYSED

EVENT_COLUMNS = (
    "onset",
    "duration",
    "eventType",
    "confidence",
    "channels",
    "dateTime",
    "recordingDuration",
)
ABSENT = "n/a"

_ROWS_AT_ONCE = 4096
_TRACK = ("time", "derivation", "similarity", "best")
_INTERFERENCE = ("onset", "duration", "derivation")


def table_paths(file: Path, folder: Path, stem: str | None = None) -> tuple[Path, Path]:
    """Where a recording's tables go, unless that would replace somebody's labels."""
    stem = stem or stem_of(file)
    events, probability = folder / f"{stem}_events.tsv", folder / f"{stem}_probability.tsv"
    if os.path.isfile(events) and not os.path.exists(probability):
        raise CotsideError(
            f"{events}: looks like the recording's own labels, so is not overwritten; "
            "choose another output folder"
        )
    return events, probability


def write_tables(
    detection: Detection, folder: PathLike, *, stem: str | None = None
) -> tuple[Path, Path]:
    """Write a `detection` into `folder`, as `X_events.tsv` and `X_probability.tsv`.

    X is `stem`, by default the recording's name. A track goes in `X_track.tsv`, and any
    interference in `X_interference.tsv`. Returns the paths of the first two. Raises `CotsideError`,
    and writes nothing, if the folder cannot be written or `X_events.tsv` there holds labels.
    """
    events, probability = table_paths(detection.file, Path(folder), stem)
    tables: dict[Path, Iterable[bytes]] = {
        probability: _probability_lines(detection),
        events: event_lines(detection.events, detection.start, detection.duration),
    }
    extras = {  # each with the start by which an earlier one is known for ours
        "track.tsv": (_line(_TRACK), detection.track is not None and _track_lines(detection)),
        "interference.tsv": (_line(_INTERFERENCE), _interference_lines(detection)),
    }
    stale = {}
    for ending, (start, lines) in extras.items():
        path = events.with_name(events.name.removesuffix("events.tsv") + ending)
        if lines:
            tables[path] = lines
        else:
            stale[path] = start
    write_together(tables)
    for path, start in stale.items():  # An earlier run's would pass for this one's.
        with contextlib.suppress(OSError):
            if path.read_bytes().startswith(start):
                path.unlink()
    return events, probability


def as_text(cell: str) -> str:
    """A cell that a spreadsheet shows as it is, and never runs as a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", '"', "'")) else cell


def event_lines(
    events: Sequence[Event], start: datetime.datetime | None, duration: float
) -> Iterator[bytes]:
    """The whole events table."""
    recording = (start.isoformat(" ", "seconds") if start else ABSENT, f"{duration:.2f}")
    yield _line(EVENT_COLUMNS)
    for event in events:
        times = f"{event.onset:.2f}", f"{event.duration:.2f}"
        channels = as_text(",".join(event.channels)) or ABSENT
        yield _line((*times, "sz", f"{event.confidence:.2f}", channels, *recording))
    if not events:
        yield _line(("0.00", f"{duration:.2f}", "bckg", ABSENT, ABSENT, *recording))


def probability_header(derivations: Iterable[str]) -> bytes:
    return _line(("time", "probability", "alarm", *map(as_text, derivations)))


def probability_line(time: int, probability: float, alarm: bool, each: Iterable[float]) -> bytes:
    """One second's row. NaN means "not analysed"."""
    highest, *others = (
        NOT_ANALYSED if math.isnan(value) else round(value * CERTAIN)
        for value in (probability, *each)
    )
    return _fixed_line(time, alarm, highest, *others)


def _probability_lines(detection: Detection) -> Iterator[bytes]:
    yield probability_header(detection.derivations)
    for first in range(0, len(detection._rows), _ROWS_AT_ONCE):
        rows = detection._rows[first : first + _ROWS_AT_ONCE].tolist()
        yield b"".join([_fixed_line(time, *row) for time, row in enumerate(rows, first + 1)])


def _fixed_line(time: int, alarm: int, highest: int, *each: int) -> bytes:
    return b"%d%b\t%d%b\n" % (time, _cell(highest), alarm, b"".join(map(_cell, each)))


@functools.cache
def _cell(probability: int) -> bytes:
    text = ABSENT if probability == NOT_ANALYSED else f"{probability / CERTAIN:.4f}"
    return f"\t{text}".encode()


def _track_lines(detection: Detection) -> Iterator[bytes]:
    yield _line(_TRACK)
    for point in detection.track or ():
        name = as_text(point.derivation)
        yield _line((str(point.time), name, f"{point.similarity:.2f}", str(int(point.best))))


def _interference_lines(detection: Detection) -> list[bytes]:
    rows = [
        (f"{one.onset:.2f}", f"{one.duration:.2f}", as_text(one.channels[0]))
        for one in detection.interference
    ]
    return [_line(row) for row in (_INTERFERENCE, *rows)] if rows else []


def _line(cells: Iterable[str]) -> bytes:
    return ("\t".join(cells) + "\n").encode()
