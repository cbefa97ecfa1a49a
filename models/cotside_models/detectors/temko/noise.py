"""Features of simulated plain noise, from which the SVM learns that size alone is no seizure.

In labelled EEG nearly all that is large is a seizure, so without these it learns just that.
"""

from array import array

import numpy as np
import numpy.typing as npt

from cotside_firmware.detectors.temko.kernels.waveform import EPOCH, RATE
from cotside_firmware.detectors.temko.measures import Meter
from cotside_firmware.units import FULL_SCALE, FULL_SCALE_UV

SLOPES = (-0.5, 3.0)  # Power falls as this power of frequency: 0 is white, and 2 is brown.
SIZES = (5, 1200)  # uV RMS, in the band that the detector sees

_UNITS_PER_MICROVOLT = FULL_SCALE / FULL_SCALE_UV / 2  # An epoch is in levels, Q2.
_LIMIT = 4 * 32767


def features(rng: np.random.Generator, count: int) -> npt.NDArray[np.float64]:
    """The firmware's features of `count` epochs, each of its own size and spectrum."""
    hertz = np.fft.rfftfreq(2 * EPOCH, 1 / RATE)
    # As the front end's two high-passes and the detector's low-pass shape any signal
    passed = hertz**2 / (hertz**2 + 0.31**2) * np.interp(hertz, [12.8, 16], [1, 0])
    meter, rows = Meter(), []
    for _ in range(count):
        corner = 2 ** rng.uniform(-3, 2)  # Hz, below which the spectrum is level
        spectrum = np.fft.rfft(rng.standard_normal(2 * EPOCH)) * passed
        wave = np.fft.irfft(spectrum / np.hypot(hertz, corner) ** (rng.uniform(*SLOPES) / 2))
        size = np.exp(rng.uniform(*np.log(SIZES))) * _UNITS_PER_MICROVOLT
        meter.measure(
            array("i", (wave[:EPOCH] * size / wave.std()).clip(-_LIMIT, _LIMIT).astype(int))
        )
        rows.append(list(meter.values))
    return np.array(rows, np.float64)
