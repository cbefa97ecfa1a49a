"""Read any stretch of a recording's derivations, without going through what comes before it."""

import functools
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soxr

from cotside._display.montages import View, view_of, views_of
from cotside._display.traces import LEAD_IN, USUAL, Filters, Floats, Trace, blank_faults, filtered
from cotside._input.signals import survey
from cotside._input.signals.counts import COUNTS_PER_MICROVOLT
from cotside._input.signals.edf import EdfFile
from cotside._input.signals.electrodes import auxiliary_kind
from cotside._input.signals.reading import AS_WRITTEN, Reading
from cotside._input.signals.source import MAX_RATE, Stretch
from cotside_firmware.units import AUXILIARY, SAMPLE_RATE

_AFTER = 1  # s that are read past the end, where the resampler rings


class SignalFile:
    """Its `analysed` view is the detector's `derivations`, of which there may be none."""

    def __init__(
        self, path: Path, derivations: Sequence[str], reading: Reading = AS_WRITTEN
    ) -> None:
        self.file = EdfFile(path, reading)
        signals = self.file.signals
        self.analysed = view_of(signals, derivations)
        if absent := [name for name in derivations if name not in self.analysed.rows]:
            raise self.file.error(f"cannot give {', '.join(absent)}, which its tables have")
        kinds = [auxiliary_kind(s.label) if 1 <= s.rate <= MAX_RATE else None for s in signals]
        self._auxiliary = {kind: kinds.index(kind) for kind in AUXILIARY if kind in kinds}
        self._headers = dict(enumerate(signals))
        self._headers |= {i: survey.as_auxiliary(self.file, i) for i in self._auxiliary.values()}
        self._status = [] if self.file.lead_off is None else [self.file.lead_off]

    @functools.cached_property
    def views(self) -> dict[str, View]:
        """The montages that its electrodes allow, with the detector's first."""
        own = {"Detector's": self.analysed} if self.analysed.rows else {}
        others = views_of(self.file.signals)
        return own | {name: view for name, view in others.items() if view != self.analysed}

    def traces(
        self, start: int, seconds: int, view: View | None = None, filters: Filters = USUAL
    ) -> list[Trace]:
        """The EEG, and then any ECG, EMG and respiration."""
        view, auxiliary = view or self.analysed, self._auxiliary
        signals = self._signals(start - LEAD_IN, seconds + LEAD_IN, view, [*auxiliary.values()])
        rows = [*_derive(view, signals), *(signals[index] for index in auxiliary.values())]
        return filtered(list(view.rows), list(auxiliary), np.array(rows), filters)

    def microvolts(self, start: int, seconds: int, view: View | None = None) -> Floats:
        """Unfiltered, with a row for each derivation. The stretch may reach outside the file."""
        view = view or self.analysed
        return _derive(view, self._signals(start, seconds, view, []))

    def _signals(
        self, start: int, seconds: int, view: View, auxiliary: list[int]
    ) -> dict[int, Floats]:
        used = sorted({index for terms in view.rows.values() for index, _ in terms} | {*auxiliary})
        signals = {index: np.full(seconds * SAMPLE_RATE, np.nan) for index in used}
        length, end = self.file.record_seconds, start + seconds + _AFTER
        for run in self.file.runs:
            first = max(math.floor((start - run.onset) / length), 0)
            if records := run.records[first : max(math.ceil((end - run.onset) / length), 0)]:
                part = Stretch(run.onset + first * length, records)
                at = round((part.onset - start) * SAMPLE_RATE)
                for index, values in self._read(part, used).items():
                    room = signals[index][max(at, 0) :]
                    values = values[max(-at, 0) :][: len(room)]
                    room[: len(values)] = values
        return {
            index: blank_faults(values * COUNTS_PER_MICROVOLT, may_be_flat=index in auxiliary)
            for index, values in signals.items()
        }

    def _read(self, run: Stretch, used: list[int]) -> dict[int, Floats]:
        """Microvolts at the board's rate."""
        wanted = used + self._status
        pieces = zip(*self.file.pieces(run, wanted), strict=True)
        digital = dict(zip(wanted, map(np.concatenate, pieces), strict=True))
        result = {}
        for index in used:
            header = self._headers[index]
            values = digital[index] * header.gain + header.offset
            if header.rate != SAMPLE_RATE:
                values = soxr.resample(values - values[0], header.rate, SAMPLE_RATE) + values[0]
            for status in self._status:
                values[digital[status] >> index & 1 > 0] = np.nan
            result[index] = values
        return result


def _derive(view: View, signals: dict[int, Floats]) -> Floats:
    sums = [sum(sign * signals[index] for index, sign in terms) for terms in view.rows.values()]
    rows: Floats = np.array(sums)
    if view.average:
        rows -= _mean_of_sound(rows)
    return rows


def _mean_of_sound(rows: Floats) -> Floats:
    """Each row's offset is taken out first, so that the mean does not jump when one drops out."""
    sound = ~np.isnan(rows)
    offsets = np.nansum(rows, axis=1, keepdims=True) / np.maximum(sound.sum(1, keepdims=True), 1)
    mean: Floats = np.nansum(rows - offsets, axis=0) / np.maximum(sound.sum(axis=0), 1)
    return mean
