"""The wavelet transform of a segment at five scales, and the rhythmicity of each."""

from array import array

from cotside_firmware.detectors.mitra import tables
from cotside_firmware.detectors.mitra.kernels import rhythm, wavelets
from cotside_firmware.detectors.mitra.kernels.wavelets import ENVELOPE, MARGIN, SEGMENT
from cotside_firmware.detectors.mitra.layout import ONE, share
from cotside_firmware.detectors.mitra.measures import vertex
from cotside_firmware.frontend import WINDOW, Derivation
from cotside_firmware.kernels.arithmetic import total
from cotside_firmware.kernels.samples import fill, slide
from cotside_firmware.units import SAMPLE_RATE
from cotside_firmware.viper import ints

SCALES = 5
REACH = (1, 1, 2, 3, 4)  # of each scale's smoothing, in an envelope's steps
STEP = 32  # ms between an envelope's values
MIN_RHYTHMICITY = 410  # 40%, Q10
SAME_PERIOD = 100  # ms

HALF_SECOND = 31  # samples by which every other segment ends before its second does
FINE_LEAD = 2  # samples by which the fine scales run ahead of the front end's window

_KEPT = SEGMENT + HALF_SECOND + FINE_LEAD
_NEEDED = SAMPLE_RATE + 62  # samples, from where the front end's own low-pass filter starts
_COARSE = (tables.WAVELET_4, tables.WAVELET_8, tables.WAVELET_40)  # scales 16, 32, 40 at 62.5 Hz


class FineScales:
    """Scales 4 and 8 lie beyond the front end's window, so each input keeps 5.5 s of them."""

    def __init__(self) -> None:
        self.words = ints(_KEPT)

    def push(self, derivation: Derivation, second: int) -> None:
        odd, levels = second & 1, derivation.wideband
        count = 63 - odd
        if derivation.length <= count:
            fill(self.words, _KEPT, 0)
        if derivation.length:
            slide(self.words, _KEPT - count, count)
            first, at = len(levels) - _NEEDED + 2 * odd, _KEPT - count
            wavelets.fine_scales(
                levels, first, tables.WAVELET_4, tables.WAVELET_8, self.words, at, count
            )


class Rhythm:
    """The first peak of a normalised autocorrelation: its `height`, Q10, and `period`, in ms."""

    def __init__(self) -> None:
        self.height = self.period = 0
        self._centred = ints(ENVELOPE)
        self._correlation = ints(rhythm.LAGS)

    def measure(self, values: "array[int]") -> None:
        """Of ENVELOPE values that sum to under 2^30."""
        whole, correlation = total(values, 0, ENVELOPE), self._correlation
        mean = (whole // ENVELOPE << 4) + (whole % ENVELOPE << 4) // ENVELOPE
        rhythm.normalise(values, 0, ENVELOPE, mean, 11, self._centred)
        lag = rhythm.first_peak(self._centred, correlation)
        self.height = share(correlation[lag], correlation[0]) if lag else 0
        self.period = (vertex(correlation, lag) * STEP + 128) >> 8 if lag else 0


class Scales:
    """After `measure`, `envelopes` has each scale's smoothed sizes: levels, Q3, times its weight.

    `chosen` has a bit for each scale that shares the rhythm, and `anchor` is the one that they
    were compared with.
    """

    def __init__(self) -> None:
        self.envelopes = [ints(ENVELOPE) for _ in range(SCALES)]
        self.chosen = self.anchor = 0
        self.rhythm = Rhythm()
        self.work = ints(ENVELOPE)
        self._mirrored = ints(SEGMENT + 2 * MARGIN)
        self._heights = ints(SCALES)
        self._periods = ints(SCALES)

    def measure(self, window: "array[int]", fine: FineScales, start: int) -> int:
        """The ISI in ms that at least two rhythmic scales share, or 0."""
        wavelets.mirror(window, start, self._mirrored)
        for scale in range(SCALES):
            if scale < 2:
                first = start - WINDOW + _KEPT - FINE_LEAD
                wavelets.fine_envelope(fine.words, first, 15 * scale, self.work)
            else:
                taps, first = _COARSE[scale - 2], MARGIN - tables.CENTRES[scale - 2]
                wavelets.coarse_envelope(self._mirrored, first, taps, len(taps), self.work)
            rhythm.smooth(self.work, REACH[scale], self.envelopes[scale])
            self.rhythm.measure(self.envelopes[scale])
            self._heights[scale], self._periods[scale] = self.rhythm.height, self.rhythm.period
        return self.choose(self._heights, self._periods)

    def choose(self, heights: "array[int]", periods: "array[int]") -> int:
        """Take the largest group of rhythmic scales with one ISI; of equals, the most rhythmic."""
        best = isi = 0
        for anchor in range(SCALES):
            chosen = count = whole = 0
            for scale in range(SCALES if heights[anchor] >= MIN_RHYTHMICITY else 0):
                near = abs(periods[scale] - periods[anchor]) <= SAME_PERIOD
                if near and heights[scale] >= MIN_RHYTHMICITY:
                    chosen, count, whole = chosen | 1 << scale, count + 1, whole + periods[scale]
            merit = count * 2 * ONE + heights[anchor]
            if count > 1 and merit > best:
                best, isi = merit, (whole + count // 2) // count
                self.chosen, self.anchor = chosen, anchor
        return isi
