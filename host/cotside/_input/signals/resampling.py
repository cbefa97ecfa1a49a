"""Bring one signal to the converter's rate and scale, and keep track of its faults."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt
import soxr

from cotside._input.signals.electrodes import COMMON, electrodes
from cotside._input.signals.prompt_resampling import PromptStream
from cotside._input.signals.source import MIN_RATE, Signal, Values
from cotside_firmware.units import FULL_SCALE, FULL_SCALE_UV, SAMPLE_RATE

Floats = npt.NDArray[np.float64]
Flags = npt.NDArray[np.bool_]

COUNTS_PER_MICROVOLT = (FULL_SCALE + 1) / FULL_SCALE_UV

_BRIDGED = 0.04  # s of unknown values that a second may have, as on a board
_HUM = 0.1  # s: whole cycles of both 50 and 60 Hz
_RAILED_SHARE = 0.2  # of a second at the file's own limits, for the channel to count as railed
_HEADROOM = 0.45 * FULL_SCALE  # counts: the difference of two such signals is still in range


@dataclass(frozen=True)
class Seconds:
    counts: Floats  # not yet rounded, with a row for each second
    constant: Flags
    railed: Flags


def may_be_constant(signal: Signal) -> bool:
    """Files referenced to Cz often keep it, as zeros. Any other constant signal is a fault."""
    return electrodes(signal.label) == ("CZ", COMMON) and not signal.is_counts


class Resampler:
    """One signal on its way to 250 Hz, from `skip` seconds after its first value.

    A `prompt` one is slower, and holds back less than a second.
    """

    def __init__(self, signal: Signal, skip: float, prompt: bool = False) -> None:
        self._signal = signal
        self._skip = skip
        self._gain = 1.0 if signal.is_counts else signal.gain * COUNTS_PER_MICROVOLT
        self._offset = 0.0 if signal.is_counts else signal.offset * COUNTS_PER_MICROVOLT
        self._must_vary = signal.rate >= MIN_RATE and not may_be_constant(signal)
        self._to_drop = round(skip * SAMPLE_RATE)
        self._stream: Any = None
        if signal.rate != SAMPLE_RATE and prompt:
            self._stream = PromptStream(signal.rate, self._to_drop)
        elif signal.rate != SAMPLE_RATE:
            self._stream = soxr.ResampleStream(
                signal.rate, SAMPLE_RATE, 1, dtype="float64", quality="VHQ"
            )
        self._lag = max(round(_HUM * signal.rate), 1)
        self._recent = np.empty(0)  # the last `_lag + 1` values
        self._unknown = 0  # values in a row, at the end of those so far
        self._origin: float | None = None  # the first value, taken off so that DC makes no step
        self._last = 0.0
        self._resampled = np.empty(0)
        self._stored: Values = np.empty(0, np.int8)  # from the start of second `_taken`
        self._dropped = 0  # stored values that came before `_stored`
        self._taken = 0

    @property
    def whole_seconds(self) -> int:
        return len(self._resampled) // SAMPLE_RATE

    def add(self, stored: Values) -> None:
        """Take at least one more value. A second with over 40 ms that are not finite is a fault."""
        values = stored.astype(np.float64)
        if stored.dtype.kind == "f" and not (known := np.abs(values) < 1e30).all():
            stored, values = np.where(known, stored, np.nan), self._filled(values, known)
        else:
            self._unknown = 0
        self._recent = np.concatenate([self._recent, values[-self._lag - 1 :]])[-self._lag - 1 :]
        self._stored = np.concatenate([self._stored, stored])
        if self._origin is None:
            self._origin = float(values[0])
            level = self._origin * self._gain + self._offset
            if abs(level) > _HEADROOM / 2 and not self._signal.is_counts:
                self._offset -= round(level)
        values -= self._origin
        self._last = float(values[-1])
        self._resample(values, last=False)

    def flush(self) -> None:
        """Hold the last value for a second, so that the signal's end makes no step either."""
        self._resample(np.full(math.ceil(self._signal.rate), self._last), last=True)

    def take(self, count: int) -> Seconds:
        signal, length = self._signal, count * SAMPLE_RATE
        counts = self._resampled[:length].reshape(count, SAMPLE_RATE)
        self._resampled = self._resampled[length:]
        counts *= self._gain
        counts += (self._origin or 0.0) * self._gain + self._offset

        times = self._skip + np.arange(self._taken, self._taken + count + 1)
        edges = np.maximum(np.rint(times * signal.rate).astype(np.int64) - self._dropped, 0)
        stored, self._stored = self._stored[: edges[-1]], self._stored[edges[-1] :]
        self._dropped += len(stored)
        self._taken += count
        starts = np.minimum(edges[:-1], len(stored) - 1)
        spoilt = np.zeros(count, bool)
        if stored.dtype.kind == "f":
            spoilt = np.add.reduceat(np.isnan(stored), starts) > _BRIDGED * signal.rate
        if signal.is_counts:  # The monitor's own counts: pass them on unchanged.
            return Seconds(counts, np.zeros(count, bool), spoilt)

        lowest, highest = (
            (np.fmin, np.fmax) if stored.dtype.kind == "f" else (np.minimum, np.maximum)
        )
        low, high = lowest.reduceat(stored, starts), highest.reduceat(stored, starts)
        low, high = (np.where(spoilt, np.nan, one) for one in (low, high))
        constant = spoilt | (low == high) & self._must_vary
        railed = (low <= signal.digital_range[0]) | (high >= signal.digital_range[1])
        if railed.any() and signal.rate >= MIN_RATE:
            at_limit = (stored == signal.digital_range[0]) | (stored == signal.digital_range[1])
            railed = np.add.reduceat(at_limit, starts) >= _RAILED_SHARE * signal.rate
        elif railed.any():
            railed[:] = False
        reach = np.abs(np.array([low, high], np.float64) * self._gain + self._offset)
        if (reach > _HEADROOM).any():
            railed |= self._follow_offset(counts)
        return Seconds(counts, constant, railed)

    def _follow_offset(self, counts: Floats) -> Flags:
        """Other amplifiers have more range. Move zero to a signal that leaves the converter's.

        Returns the seconds in which it moved. They count as railed, so the board restarts its
        filters and never sees the step.
        """
        moved, shift = np.zeros(len(counts), bool), 0
        for index, second in enumerate(counts):
            second -= shift
            if np.abs(second).max() > _HEADROOM:
                moved[index] = True
                shift += round(second[-1])
        self._offset -= shift
        return moved

    def _filled(self, values: Floats, known: Flags) -> Floats:
        """Unknown values repeat the steps of 0.1 s before, so that hum goes on; after 40 ms, the
        last is held."""
        lag, past = self._lag, self._recent
        if not len(past):
            past = values[known][:1] if known.any() else np.zeros(1)
        filled = np.concatenate([np.pad(past, (lag + 1 - len(past), 0), "edge"), values])
        edges = np.flatnonzero(np.diff(known, prepend=True, append=True)) + lag + 1
        before = 0
        for start, end in edges.reshape(-1, 2).tolist():
            before = self._unknown if start == lag + 1 else 0
            stop = min(start + max(int(_BRIDGED * self._signal.rate) - before, 0), end)
            filled[start:stop] = filled[start - lag : stop - lag]
            filled[start:stop] += filled[start - 1] - filled[start - lag - 1]
            filled[stop:end] = filled[stop - 1]
        self._unknown = 0 if known[-1] else before + edges[-1] - edges[-2]
        return filled[lag + 1 :]

    def _resample(self, values: Floats, *, last: bool) -> None:
        if self._stream is not None:
            values = self._stream.resample_chunk(values, last=last)
        drop = min(self._to_drop, len(values))
        self._to_drop -= drop
        self._resampled = np.concatenate([self._resampled, values[drop:]])
