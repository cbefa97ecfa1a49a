"""Turn the events that staff confirmed or rejected into labelled excerpts for `cotside train`.

Only these are labels. Nobody has looked at the rest of a recording, so it is neither seizure nor
background.
"""

from collections.abc import Sequence
from pathlib import Path

from cotside._detection.result import Event
from cotside._detection.tables import event_lines
from cotside._display.history import CONFIRMED, REJECTED, UNREVIEWED, Seizure
from cotside._record.appending import replace
from cotside._record.bdf import excerpt
from cotside._record.folder import Part
from cotside._record.log import local_time
from cotside._record.recording import EVENTS, SIGNAL

FOLDER = "reviewed"
BEFORE, AFTER = 60, 30  # s of signal around an event


def write_excerpt(part: Part, seizure: Seizure, seizures: Sequence[Seizure]) -> None:
    """Write, change or remove the excerpt of `seizure` that lies in one recording."""
    onset, end = max(seizure.onset, part.start), min(seizure.end, part.end)
    if part.signal is None or onset >= end:
        return
    folder, at = part.signal.parent / FOLDER, onset - part.start
    for near in range(at - 2, at + 3):  # A restart may have dated the onset a little differently.
        for ending in (EVENTS, SIGNAL):
            _path(folder, part, near, ending).unlink(missing_ok=True)
    if seizure.verdict == UNREVIEWED:
        return

    others = [other for other in seizures if other is not seizure and other.verdict != REJECTED]
    first = max(onset - BEFORE, part.start, *(o.end for o in others if o.end <= onset))
    last = min(end + AFTER, part.end, *(o.onset for o in others if o.onset >= end))
    start = local_time(first).replace(tzinfo=None)
    event = Event(onset - first, end - onset, seizure.peak, seizure.channels)
    labels = event_lines([event] if seizure.verdict == CONFIRMED else [], start, last - first)
    replace(_path(folder, part, at, EVENTS), labels)
    records = range(first - part.start, last - part.start)
    replace(_path(folder, part, at, SIGNAL), excerpt(part.signal, records, start))


def _path(folder: Path, part: Part, at: int, ending: str) -> Path:
    return folder / f"{part.stem}-at-{at}s{ending}"
