"""EEG as it is read: derivations in microvolts, filtered for the eye. NaN means "no signal"."""

import functools
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from scipy import signal

from cotside._input.signals.counts import COUNTS_PER_MICROVOLT
from cotside_firmware.montage import REFERENCE, Montage
from cotside_firmware.quality import FLAT_COUNTS, RAIL_COUNTS
from cotside_firmware.units import SAMPLE_RATE

Floats = npt.NDArray[np.float64]

RATE = SAMPLE_RATE // 2  # Hz, as drawn
LEAD_IN = 4  # s of signal that the filters settle on, and that are not drawn
FILTERS = "0.5 to 30 Hz"

_BANDS = {"EEG": (0.5, 30), "ECG": (1, 40), "EMG": (10, 45), "RESP": (0.1, 5)}  # Hz


@dataclass(frozen=True)
class Trace:
    name: str
    kind: str  # EEG, or the auxiliary input
    microvolts: Floats  # at RATE


def derive(montage: Montage, counts: npt.NDArray[np.number]) -> Floats:
    """From whole seconds of samples, a row for each derivation and then each auxiliary input."""
    inputs = np.ascontiguousarray(counts.T, np.float64)
    seconds = inputs.reshape(montage.inputs, -1, SAMPLE_RATE)
    railed = np.abs(seconds).max(axis=2) >= RAIL_COUNTS
    flat = np.ptp(seconds, axis=2) < FLAT_COUNTS
    flat[len(montage.channels) :] = False  # Flat respiration may be apnoea: draw it.
    seconds = np.where((railed | flat)[..., None], np.nan, seconds) / COUNTS_PER_MICROVOLT
    rows = dict(enumerate(seconds.reshape(inputs.shape))) | {REFERENCE: np.zeros(len(counts))}
    derivations = [rows[plus] - rows[minus] for _, plus, minus in montage.derivations]
    return np.array([*derivations, *map(rows.get, range(len(montage.channels), montage.inputs))])


def names_of(montage: Montage) -> list[str]:
    return [name for name, _, _ in montage.derivations]


def traces(montage: Montage, microvolts: Floats) -> list[Trace]:
    """Filter the rows that `derive` gives, which begin `LEAD_IN` seconds early."""
    names = [(name, "EEG") for name in names_of(montage)] + [(k, k) for k in montage.auxiliary]
    return [
        Trace(name, kind, _filtered(row, kind)[LEAD_IN * SAMPLE_RATE :: SAMPLE_RATE // RATE])
        for (name, kind), row in zip(names, microvolts, strict=True)
    ]


def runs_of(flags: npt.NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and end of each stretch in which `flags` is set."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _filtered(row: Floats, kind: str) -> Floats:
    result = row.copy()
    for start, end in runs_of(~np.isnan(row)):
        offset = row[start:end][: SAMPLE_RATE // 10].mean()  # whole cycles of either mains
        result[start:end] = signal.sosfilt(_sections(kind), row[start:end] - offset)
    return result


@functools.cache
def _sections(kind: str) -> Floats:
    low, high = _BANDS[kind]
    notches = [signal.tf2sos(*signal.iirnotch(hum, 8, fs=SAMPLE_RATE)) for hum in (50, 60)]
    high_pass = signal.butter(1, low, "highpass", fs=SAMPLE_RATE, output="sos")
    low_pass = signal.butter(4, high, fs=SAMPLE_RATE, output="sos")
    return np.concatenate([high_pass, low_pass, *notches])
