"""EEG as it is read: derivations in microvolts, filtered for the eye. NaN means "no signal"."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from cotside._display.filters import apply, band_pass
from cotside._input.signals.counts import COUNTS_PER_MICROVOLT
from cotside_firmware.montage import REFERENCE, Montage
from cotside_firmware.quality import FLAT_COUNTS, RAIL_COUNTS
from cotside_firmware.units import SAMPLE_RATE

Floats = npt.NDArray[np.float64]

RATE = SAMPLE_RATE // 2  # Hz, as drawn with the usual filters
LEAD_IN = 4  # s of signal that the filters settle on, and that are not drawn
EEG = "EEG"


@dataclass(frozen=True)
class Filters:
    """In Hz. The low cut is of the first order, as an EEG machine's time constant is."""

    low: float = 0.5
    high: float = 30
    notch: bool = True  # at both 50 and 60 Hz

    def __str__(self) -> str:
        return f"{self.low:g} to {self.high:g} Hz"

    @property
    def rate(self) -> int:
        """Samples a second that are enough to draw what passes."""
        return RATE if self.high <= 35 else SAMPLE_RATE


USUAL = Filters()
FILTERS = str(USUAL)

_AUXILIARY = {"ECG": Filters(1, 40), "EMG": Filters(10, 45), "RESP": Filters(0.1, 5)}


@dataclass(frozen=True)
class Trace:
    name: str
    kind: str  # EEG, or the auxiliary input
    microvolts: Floats  # at the filters' rate


def blank_faults(counts: Floats, *, may_be_flat: bool = False) -> Floats:
    """Whole seconds of one input as microvolts, with NaN for each that is railed or flat."""
    seconds = counts.reshape(-1, SAMPLE_RATE)
    faulty = np.abs(seconds).max(axis=1) >= RAIL_COUNTS
    if not may_be_flat:
        faulty |= np.ptp(seconds, axis=1) < FLAT_COUNTS
    return np.where(faulty[:, None], np.nan, seconds).ravel() / COUNTS_PER_MICROVOLT


def derive(montage: Montage, counts: npt.NDArray[np.number]) -> Floats:
    """From whole seconds of samples, a row for each derivation and then each auxiliary input."""
    channels = len(montage.channels)
    inputs = [  # Flat respiration may be apnoea, so it is drawn.
        blank_faults(row, may_be_flat=index >= channels)
        for index, row in enumerate(np.ascontiguousarray(counts.T, np.float64))
    ]
    rows = dict(enumerate(inputs)) | {REFERENCE: np.zeros(len(counts))}
    derivations = [rows[plus] - rows[minus] for _, plus, minus in montage.derivations]
    return np.array([*derivations, *inputs[channels:]])


def names_of(montage: Montage) -> list[str]:
    return [name for name, _, _ in montage.derivations]


def traces(montage: Montage, microvolts: Floats) -> list[Trace]:
    """Filter the rows that `derive` gives, which begin `LEAD_IN` seconds early."""
    return filtered(names_of(montage), montage.auxiliary, microvolts, USUAL)


def filtered(
    names: Sequence[str], auxiliary: Sequence[str], microvolts: Floats, filters: Filters
) -> list[Trace]:
    """As `traces`, for a row for each of `names` and then each of `auxiliary`."""
    rows = [(name, EEG) for name in names] + [(kind, kind) for kind in auxiliary]
    drawn = slice(LEAD_IN * SAMPLE_RATE, None, SAMPLE_RATE // filters.rate)
    return [
        Trace(name, kind, _filtered(row, _AUXILIARY.get(kind, filters))[drawn])
        for (name, kind), row in zip(rows, microvolts, strict=True)
    ]


def runs_of(flags: npt.NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and end of each stretch in which `flags` is set."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _filtered(row: Floats, filters: Filters) -> Floats:
    result = row.copy()
    for start, end in runs_of(~np.isnan(row)):
        offset = row[start:end][:SAMPLE_RATE].mean()  # Whole cycles of either mains cancel.
        result[start:end] = apply(_response(filters), row[start:end] - offset)
    return result


@functools.lru_cache(32)
def _response(filters: Filters) -> Floats:
    return band_pass(filters.low, filters.high, (50, 60) if filters.notch else ())
