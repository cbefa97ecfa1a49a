"""What reviewers did, as a table that only grows: `X_edits.tsv`."""

import contextlib
import datetime
import os
import re
import secrets
from dataclasses import dataclass, field
from pathlib import Path

from cotside._detection.tables import ABSENT, as_text
from cotside._display.history import NOTE, VERDICTS
from cotside._errors import CotsideError, reason
from cotside._record.log import one_line

FORMAT = 1
SUFFIX = "_edits.tsv"
MONITORED = f"review{SUFFIX}"  # the one table of a monitor's folder
# `id` comes last, so that a row that was cut off is never taken for a whole one.
HEADER = "format\tdateTime\treviewer\taction\tstart\tend\tto\ttext\tid"

SEIZURE, ONSET, END, READ, UNREAD, UNDO = "seizure", "onset", "end", "read", "unread", "undo"
ACTIONS = (SEIZURE, *VERDICTS, ONSET, END, READ, UNREAD, NOTE, UNDO)

_ID = re.compile(r"[0-9a-f]{12}")


@dataclass(frozen=True)
class Edit:
    """An `action` on the seconds from `start` to `end` of the record's time line."""

    reviewer: str
    action: str
    start: int
    end: int
    to: int | None = None  # where an onset or an end is moved to
    text: str = ""  # a note's words, or the id of the edit that is undone
    time: datetime.datetime = field(default_factory=lambda: datetime.datetime.now().astimezone())
    id: str = field(default_factory=lambda: secrets.token_hex(6))

    def line(self) -> str:
        reviewer, text = (as_text(one_line(words)) for words in (self.reviewer, self.text))
        time, to = self.time.isoformat(" ", "seconds"), ABSENT if self.to is None else self.to
        cells = (FORMAT, time, reviewer, self.action, self.start, self.end, to, text, self.id)
        return "\t".join(map(str, cells))


def append(path: Path, edit: Edit) -> None:
    """On return the edit is on the disk. Any number of programs may append at once."""
    try:
        with path.open("a+b", buffering=0) as file:
            lead = f"{HEADER}\n"
            if size := file.seek(0, os.SEEK_END):
                file.seek(size - 1)
                lead = "" if file.read(1) == b"\n" else "\n"  # The last row may be cut off.
            row = f"{lead}{edit.line()}\n".encode()
            if file.write(row) != len(row):
                raise CotsideError(f"{path}: cannot be written: the disk is full")
            os.fsync(file.fileno())
    except OSError as error:
        raise CotsideError(f"{path}: cannot be written: {reason(error)}") from error


def read_edits(path: Path) -> tuple[list[Edit], list[str]]:
    """The edits that stand, oldest first, and a warning if any row is damaged."""
    try:
        lines = path.read_text(encoding="utf-8-sig", errors="replace").split("\n")
    except FileNotFoundError:
        return [], []
    except OSError as error:
        raise CotsideError(f"{path}: {reason(error)}") from error
    edits: dict[str, Edit] = {}
    damaged = []
    for number, line in enumerate(lines, start=1):
        if line in ("", HEADER):
            continue
        if (version := line.partition("\t")[0]).isdecimal() and version != str(FORMAT):
            raise CotsideError(f"{path}: is not in format {FORMAT}, which this version reads")
        if (edit := _edit(line)) is None:
            damaged.append(str(number))
        elif edit.action == UNDO:
            edits.pop(edit.text, None)
        else:
            edits[edit.id] = edit
    warning = f"{path.name}: left out what is damaged, at line {', '.join(damaged[:10])}"
    return list(edits.values()), [warning] if damaged else []


def stamp(path: Path) -> int:
    """A number that changes with each edit."""
    try:
        return path.stat().st_size
    except OSError:
        return 0


def _edit(line: str) -> Edit | None:
    with contextlib.suppress(ValueError):
        _, time, reviewer, action, start, end, to, text, name = line.split("\t")
        moved = int(to) if action in (ONSET, END) else None
        if action in ACTIONS and _ID.fullmatch(name) and int(start) <= int(end):
            reviewer, text = reviewer.removeprefix("'"), text.removeprefix("'")
            moment = datetime.datetime.fromisoformat(time).astimezone()
            return Edit(reviewer, action, int(start), int(end), moved, text, moment, name)
    return None
