"""Write BDF+ a second at a time, so that the file is whole wherever the program is stopped.

No library appends to an open BDF+ file in that way. The file is continuous (BDF+C), as pyedflib
refuses a discontinuous one and MNE closes up its gaps: a gap is filled with zeros, and flagged.
"""

import datetime
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import numpy.typing as npt

from cotside._input.signals.electrodes import COMMON, electrodes
from cotside._input.signals.source import LEAD_OFF
from cotside._record.appending import AppendedFile
from cotside_firmware.montage import REFERENCE, Montage
from cotside_firmware.units import BYTES_PER_COUNT, FULL_SCALE, FULL_SCALE_UV, SAMPLE_RATE

Counts = npt.NDArray[np.int32]

FORMAT = 1
# The status signal follows the inputs. Its bit i says that input i had no contact.
LOST = 0xFFFF  # the status of a sample that never came

_NOTES_BYTES = 150  # in each record
_TEXT_BYTES = 100
_COUNT_AT = 236  # where the header counts the records
_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"


def input_labels(montage: Montage) -> list[str]:
    """Labels from which the derivations can be made again: they name the reference, if it has a
    name, as `neonatal8`'s Cz does."""
    reference = None
    for name, plus, minus in montage.derivations:
        first, second = electrodes(name)
        for channel, own, other in ((plus, first, second), (minus, second, first)):
            alone = REFERENCE in (plus, minus) and channel != REFERENCE and other != COMMON
            if alone and electrodes(montage.channels[channel]) == (own, COMMON):
                reference = other.capitalize()
    labels = [
        f"{electrodes(label)[0]}-{reference}"
        if reference and electrodes(label)[1] == COMMON
        else label
        for label in montage.channels
    ]
    return [*labels, *montage.auxiliary]


class BdfWriter:
    """The file appears with its first record. `start` is local time, in whole seconds."""

    def __init__(self, path: Path, montage: Montage, start: datetime.datetime) -> None:
        self.seconds = 0
        self._notes: deque[bytes] = deque()
        self.file = AppendedFile(path, _header(input_labels(montage), start))

    def annotate(self, onset: float, duration: float, text: str) -> None:
        """It is written with the next record that has room."""
        length = f"\x15{_number(duration)}" if duration else ""
        words = text.encode()[:_TEXT_BYTES].decode(errors="ignore")
        self._notes.append(f"+{_number(onset)}{length}\x14{words}\x14\0".encode())

    def append(self, counts: Counts, status: Counts) -> None:
        """Add a second: a row of `counts`, and a value of `status`, for each sample."""
        words = np.ascontiguousarray(np.vstack([counts.T, status]), "<i4").view(np.uint8)
        notes = _time_stamp(self.seconds)
        while self._notes and len(notes) + len(self._notes[0]) <= _NOTES_BYTES:
            notes += self._notes.popleft()
        signals = words.reshape(-1, 4)[:, :BYTES_PER_COUNT].tobytes()
        # The record goes first: readers put up with a count that is too low, but not too high.
        self.file.append(signals + notes.ljust(_NOTES_BYTES, b"\0"))
        self.seconds += 1
        self.file.overwrite(_COUNT_AT, b"%-8d" % self.seconds)


def excerpt(path: Path, seconds: range, start: datetime.datetime) -> Iterator[bytes]:
    """Some records of a file that `BdfWriter` wrote, as a file of their own with no annotations."""
    with path.open("rb") as file:
        signals = int(file.read(256)[252:])
        fields = file.read(256 * signals)
        size = (signals - 1) * SAMPLE_RATE * BYTES_PER_COUNT
        yield _fixed_header(start, len(seconds), signals) + fields
        for number, second in enumerate(seconds):
            file.seek(256 * (signals + 1) + second * (size + _NOTES_BYTES))
            yield file.read(size) + _time_stamp(number).ljust(_NOTES_BYTES, b"\0")


def _time_stamp(second: int) -> bytes:
    return b"+%d\x14\x14\0" % second


def _number(seconds: float) -> str:
    return f"{seconds:.3f}".rstrip("0").rstrip(".")


def _field(value: object, width: int) -> bytes:
    return str(value).encode("ascii", "replace")[:width].ljust(width)


def _fixed_header(start: datetime.datetime, records: int, signals: int) -> bytes:
    month = _MONTHS[3 * start.month - 3 : 3 * start.month]  # in English, whatever the locale
    fields = (
        ("X X X X", 80),  # Nothing is said of the patient.
        (f"Startdate {start:%d}-{month}-{start:%Y} X X Cotside format={FORMAT}", 80),
        (f"{start:%d.%m.%y%H.%M.%S}", 16),
        (256 * (signals + 1), 8),
        ("BDF+C", 44),
        (records, 8),
        (1, 8),
        (signals, 4),
    )
    return b"\xffBIOSEMI" + b"".join(_field(*field) for field in fields)


def _header(labels: list[str], start: datetime.datetime) -> bytes:
    """The header of a file of one record."""
    digital = (-FULL_SCALE - 1, FULL_SCALE)
    scale = ("uV", -FULL_SCALE_UV, FULL_SCALE_UV, *digital)
    signals = [
        *((label, "", *scale, "", SAMPLE_RATE, "") for label in labels),
        (LEAD_OFF[0], "", LEAD_OFF[1], *digital, *digital, "", SAMPLE_RATE, ""),
        ("BDF Annotations", "", "", -1, 1, *digital, "", _NOTES_BYTES // BYTES_PER_COUNT, ""),
    ]
    widths = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
    fields = (_field(one[at], width) for at, width in enumerate(widths) for one in signals)
    return _fixed_header(start, 1, len(signals)) + b"".join(fields)
