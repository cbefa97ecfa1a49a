"""The log of alarms, acknowledgements, settings, marks and reviews: `X_log.tsv`."""

import datetime
from dataclasses import dataclass
from pathlib import Path

from cotside._detection.tables import ABSENT, as_text
from cotside._errors import CotsideError
from cotside._input.labels.text_tables import read_text

FORMAT = 1
SUFFIX = "_log.tsv"
HEADER = b"dateTime\tentry\tonset\tduration\tvalue\ttext\n"

# The entries that are read back. A mark's entry is its kind, and a review's is its verdict.
STARTED = "started"
CONNECTED = "connected"
FETCHED = "fetched"
RECORDING = "recording"
SEIZURE = "seizure"
THRESHOLD = "threshold"
WITHDRAWN = "withdrawn"


@dataclass(frozen=True)
class Entry:
    """Something that happened at `time`. If it is about another moment, that is `onset`."""

    time: datetime.datetime
    kind: str
    text: str = ""
    value: float | None = None
    onset: datetime.datetime | None = None
    duration: float | None = None

    def words(self) -> str:
        """All but its time and kind, for a person to read."""
        words = (
            self.onset and f"at {self.onset:%H:%M:%S}",
            self.duration and f"for {self.duration:g} s",
            self.value is not None and self.kind not in (STARTED, SEIZURE) and f"{self.value:g}",
            self.text,
        )
        return " ".join(word for word in words if isinstance(word, str) and word)

    def line(self) -> bytes:
        times = [ABSENT if t is None else t.isoformat(" ") for t in (self.time, self.onset)]
        numbers = [ABSENT if n is None else f"{n:.10g}" for n in (self.duration, self.value)]
        cells = (times[0], self.kind, times[1], *numbers, as_text(one_line(self.text)))
        return ("\t".join(cells) + "\n").encode()


def local_time(seconds: float) -> datetime.datetime:
    """A time line's second, in this computer's time zone."""
    return datetime.datetime.fromtimestamp(int(seconds), datetime.UTC).astimezone()


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def read_log(path: Path) -> list[Entry]:
    *lines, _ = read_text(path).replace("\r\n", "\n").split("\n")  # A power cut may tear the last.
    if lines[:1] != [HEADER.decode().strip()]:
        raise CotsideError(f"{path}: is not a log of `cotside monitor`")
    entries = []
    for number, line in enumerate(lines[1:], start=2):
        try:
            entry = _entry(line)
        except ValueError as error:
            raise CotsideError(f"{path}: line {number} is damaged") from error
        if entry.kind == STARTED and entry.value != FORMAT:
            raise CotsideError(f"{path}: is not in format {FORMAT}, which this version reads")
        entries.append(entry)
    return entries


def _entry(line: str) -> Entry:
    time, kind, onset, duration, value, text = line.split("\t")
    return Entry(
        datetime.datetime.fromisoformat(time),
        kind,
        text.removeprefix("'"),
        None if value == ABSENT else float(value),
        None if onset == ABSENT else datetime.datetime.fromisoformat(onset),
        None if duration == ABSENT else float(duration),
    )
