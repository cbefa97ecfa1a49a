"""From derivations to one signal's delta band, and its phases and wavelet magnitudes.

Laplacian -> 6th-order Butterworth high-pass at 1 Hz -> least-squares FIR, 1 to 5 Hz -> 15.625 Hz
"""

from cotside_firmware.detectors.abdullateef import kernels, tables
from cotside_firmware.detectors.abdullateef.kernels import SPAN, SYNCHRONY_WINDOW, WAVELETS
from cotside_firmware.frontend import WINDOW
from cotside_firmware.kernels.filters import decimate
from cotside_firmware.kernels.samples import fill, slide
from cotside_firmware.tables import COSINE
from cotside_firmware.viper import ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from cotside_firmware.detectors.abdullateef.laplacian import Terms
    from cotside_firmware.frontend import FrontEnd

SETTLING = 6  # s of sound signal, by which the band-pass and then the wavelets' window are full

_HALF_TAPS = 62  # of the band-pass
_HISTORY = 2 * _HALF_TAPS
SECOND = 63  # samples at 62.5 Hz, or one fewer in an odd second
_STATE = 2 * (kernels.SECTIONS + 1)


class Signal:
    """Once `age` is SETTLING, `phases` and `magnitudes` describe the moment 3 s ago."""

    def __init__(self, scratch: "array[int]") -> None:
        self._scratch = scratch  # SECOND words, which all signals can share
        self.delta = ints(SPAN)  # levels in Q2: under 2^17, as the band-pass's taps sum to 2.1
        self.phases = ints(SYNCHRONY_WINDOW)
        self.magnitudes = ints(WAVELETS)
        self._state = ints(_STATE)
        self._high = ints(_HISTORY + SECOND)

    def start(self, terms: "Terms") -> None:
        self._terms = terms
        self.age = 0  # sound seconds in a row, up to SETTLING

    def push(self, front_end: "FrontEnd", second: int) -> None:
        scratch = self._scratch
        count = SECOND - (second & 1)
        fill(scratch, count, 0)
        for index, weight in self._terms:
            derivation = front_end.derivations[index]
            if not derivation.length:
                self.age = 0
                return
            kernels.add_weighted(derivation.window, WINDOW - count, count, weight, scratch)
        if not self.age:
            fill(self._state, _STATE, 0)
            fill(self._high, _HISTORY, 0)
        self.age = min(self.age + 1, SETTLING)
        kernels.high_pass(scratch, count, tables.HIGH_PASS, self._state, self._high, _HISTORY)

        # Every fourth sample since the start is kept, a pattern that repeats after 8 s.
        first = -((125 * (second & 7) + 1) >> 1) & 3
        kept = (count - first + 3) >> 2
        slide(self.delta, SPAN - kept, kept)
        decimate(self._high, first, tables.DELTA_BAND, _HALF_TAPS, self.delta, SPAN - kept, kept)
        slide(self._high, _HISTORY, count)

        kernels.hilbert(self.delta, tables.HILBERT, scratch, self.phases)
        kernels.polar(scratch, self.phases, SYNCHRONY_WINDOW, COSINE, scratch, self.phases)
        kernels.wavelets(self.delta, tables.WAVELETS, self.magnitudes, scratch)
        kernels.polar(self.magnitudes, scratch, WAVELETS, COSINE, self.magnitudes, scratch)
