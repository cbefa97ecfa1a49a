"""Resample live signal with less than a second's delay.

soxr's stream works in blocks of several seconds, though its filter reaches only about half a second
ahead. So each second is resampled apart, from the signal around it, and comes out the same. Below
150 Hz the filter reaches further than is waited for, and the faint end of it meets a held value.
"""

import math
from fractions import Fraction

import numpy as np
import numpy.typing as npt
import soxr

from cotside_firmware.units import SAMPLE_RATE

Floats = npt.NDArray[np.float64]

_AHEAD = 0.9  # s
_BEHIND = 3  # s, which is more than the filter reaches at any rate
_LONGEST_CYCLE = 10  # s after which the two rates' samples must coincide again, to be used
_TAPS = np.arange(-24, 25)


class PromptStream:
    """As `soxr.ResampleStream`. It gives whole seconds, with `lead` more samples in the first."""

    def __init__(self, rate: float, lead: int) -> None:
        self._rate = rate
        self._values = np.empty(0)
        self._first = 0  # the number of `_values[0]`
        self._due = range(lead + SAMPLE_RATE)  # the next samples to be given
        ratio = Fraction(rate / SAMPLE_RATE).limit_denominator(_LONGEST_CYCLE * SAMPLE_RATE)
        self._cycle = (
            ratio.numerator if math.isclose(ratio, rate / SAMPLE_RATE, rel_tol=1e-12) else 1
        )

    def resample_chunk(self, values: Floats, last: bool = False) -> Floats:
        self._values = np.concatenate([self._values, values])
        seconds = [np.empty(0)]
        while True:
            start = max(int((self._due.start / SAMPLE_RATE - _BEHIND) * self._rate), 0)
            start -= start % self._cycle
            end = int((self._due.stop / SAMPLE_RATE + _AHEAD) * self._rate)
            self._values, self._first = self._values[start - self._first :], start
            if end - start > len(self._values):
                return np.concatenate(seconds)
            seconds.append(self._resample(self._values[: end - start]))
            self._due = range(self._due.stop, self._due.stop + SAMPLE_RATE)

    def _resample(self, window: Floats) -> Floats:
        held = np.pad(window, (0, math.ceil(self._rate)), "edge")
        result: Floats = soxr.resample(held, self._rate, SAMPLE_RATE, quality="VHQ")
        position = self._due.start - self._first * SAMPLE_RATE / self._rate
        at = round(position)
        if abs(position - at) > 1e-6:  # The window began between two samples of the result.
            taps = (
                np.sinc(_TAPS - (position - at)) * np.cos(np.pi * (_TAPS - position + at) / 51) ** 4
            )
            result = np.correlate(result, taps / taps.sum(), "same")
        return result[at : at + len(self._due)]
