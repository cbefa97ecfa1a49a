"""The public ways to name a recording: a file, an array, or an MNE Raw."""

import datetime
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy.typing as npt

from cotside._errors import CotsideError
from cotside._files import PathLike
from cotside._input.signals import arrays, mne_files
from cotside._input.signals.edf import EdfFile
from cotside._input.signals.reading import AS_WRITTEN, Reading
from cotside._input.signals.source import Source

Recorded = PathLike | Source | arrays.Raw
RecordingFile = EdfFile | mne_files.MneFile


def open_file(path: Path, reading: Reading = AS_WRITTEN) -> RecordingFile:
    """MNE's formats are known by their ending; any other file must be EDF or BDF."""
    if path.name.lower().endswith(mne_files.ENDINGS):
        return mne_files.MneFile(path, reading)
    return EdfFile(path, reading)


def from_file(
    file: PathLike, *, rename: Mapping[str, str] | None = None, unit: str | None = None
) -> Source:
    """Open an EDF or BDF `file` as a `Source`, for `detect` or `Board.replay`.

    Where MNE is installed, it may also be a `.vhdr`, `.set` or `.fif` file.
    `rename` says which electrode a label is, as in {"Ch1": "C3"}. `unit` replaces a wrong or
    missing one: "uV", "mV", "V", or a step such as "0.25uV".
    Raises `CotsideError` if the file cannot be read.
    """
    return open_file(Path(file), Reading.of(rename, unit))


def from_array(
    data: npt.ArrayLike,
    rate: float,
    labels: Sequence[str],
    *,
    unit: str = "uV",
    start: datetime.datetime | None = None,
) -> Source:
    """Make a `Source` of samples in memory, for `detect` or `Board.replay`.

    Args:
        data: of shape (channels, n), with NaN for lost samples.
        rate: samples a second, from 50 to 32,768.
        labels: each channel's label, such as "C3" or "C3-P3".
        unit: of the samples: "uV", "mV", "V", or a step such as "0.25uV".
        start: the time of the first sample, for the events table.

    Raises `CotsideError` if the shape, the rate or the unit is wrong.
    """
    signals = arrays.describe(labels, rate, Reading.of(None, unit))
    rows = arrays.as_rows(data, len(signals))
    return arrays.InMemory(
        "array", signals, rate, rows.shape[1], lambda picks, a, b: rows[picks, a:b], start
    )


def from_raw(raw: arrays.Raw, *, rename: Mapping[str, str] | None = None) -> Source:
    """Make a `Source` of an MNE `raw`, which need not be loaded.

    Channels in `info["bads"]` are left out. `rename` says which electrode a label is, as in
    {"Ch1": "C3"}. Raises `CotsideError` if it names a label that is not there.
    """
    return arrays.of_raw(raw, Reading.of(rename, None))


def source_of(recording: Recorded) -> Source:
    if isinstance(recording, Source):
        return recording
    if isinstance(recording, str | os.PathLike):
        return from_file(recording)
    if isinstance(recording, arrays.Raw):
        return from_raw(recording)
    raise CotsideError(
        f"cannot read a {type(recording).__name__}: give a path, an MNE Raw, "
        "or cotside.from_array(data, rate, labels)"
    )
