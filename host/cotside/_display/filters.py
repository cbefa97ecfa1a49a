"""Linear filters in NumPy alone: importing SciPy's would double the time to open a record.

Each is given as its impulse response at the board's rate.
"""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from cotside_firmware.units import SAMPLE_RATE

_POINTS = 1 << 15  # 131 s, in which even a low cut at 0.05 Hz dies away
_NOTCH_QUALITY = 8


def band_pass(low: float, high: float, notches: Sequence[float]) -> npt.NDArray[np.float64]:
    """Butterworth's, of the first order at `low` and the fourth at `high`, in Hz."""
    angle = np.linspace(0, np.pi, _POINTS // 2 + 1)
    s = 1j * np.tan(angle / 2)  # the bilinear transform
    poles = np.exp(1j * np.pi * np.array([5, 7, 9, 11]) / 8)
    gain = s / (s + _warped(low)) / np.prod(s[:, None] / _warped(high) - poles, axis=1)
    for hertz in notches:
        distance = np.cos(angle) - np.cos(2 * np.pi * hertz / SAMPLE_RATE)
        gain *= distance / (distance + 1j * _warped(hertz / _NOTCH_QUALITY) * np.sin(angle))
    return np.fft.irfft(gain)


def shaped(taps: int, hertz: Sequence[float], gains: Sequence[float]) -> npt.NDArray[np.float64]:
    """An odd number of symmetric taps, whose gain runs straight between the points given."""
    grid = np.linspace(0, SAMPLE_RATE / 2, _power_of_two(taps) + 1)
    response = np.roll(np.fft.irfft(np.interp(grid, hertz, gains)), taps // 2)
    return response[:taps] * np.hanning(taps)


def apply(
    response: npt.NDArray[np.float64], rows: npt.NDArray[np.float64]
) -> npt.NDArray[np.float64]:
    """Filter along the last axis, from rest."""
    length = rows.shape[-1]
    response = response[:length]
    size = _power_of_two(length + len(response))
    return np.fft.irfft(np.fft.rfft(rows, size) * np.fft.rfft(response, size))[..., :length]


def _warped(hertz: float) -> float:
    return float(np.tan(np.pi * hertz / SAMPLE_RATE))


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()
