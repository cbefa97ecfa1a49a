"""Stage III: the segments that are bifrontal delta, or that follow the ECG, EMG or respiration."""

from array import array

from cotside_firmware.detectors.mitra import layout, tables
from cotside_firmware.detectors.mitra.head import Head
from cotside_firmware.detectors.mitra.kernels import rhythm, wavelets
from cotside_firmware.detectors.mitra.kernels.sizes import ranked
from cotside_firmware.detectors.mitra.kernels.wavelets import SEGMENT
from cotside_firmware.detectors.mitra.layout import HERTZ, ONE, share
from cotside_firmware.detectors.mitra.ledger import SELECTED, A, Ledger, cell
from cotside_firmware.detectors.mitra.scales import (
    MIN_RHYTHMICITY,
    SAME_PERIOD,
    FineScales,
    Scales,
)
from cotside_firmware.frontend import WINDOW, Derivation, FrontEnd
from cotside_firmware.kernels.arithmetic import square_root, total
from cotside_firmware.montage import REFERENCE, Montage
from cotside_firmware.units import AUXILIARY
from cotside_firmware.viper import ints

# A slot's labels
BIFRONTAL_DELTA = 1
NON_EEG = 2

DELTA_LOW = HERTZ // 2
DELTA_HIGH = 4 * HERTZ
MIN_DELTA_POWER = 3 * ONE // 4

MIN_DEG_C = 410  # 0.4, Q10
SYNCHRONY = 9  # samples on each side of zero lag: 0.3 s in all
DENOISING_LEVELS = 3

_UNIVERSAL = 5145  # sqrt(2 ln SEGMENT) / 0.6745, Q10: the threshold over the median detail


def is_delta(features: "array[int]") -> bool:
    dominant = features[layout.FREQUENCY]
    return features[layout.DELTA] > MIN_DELTA_POWER and DELTA_LOW <= dominant <= DELTA_HIGH


def label_bifrontal_delta(ledger: Ledger, head: Head, step: int, delta: int) -> None:
    """`delta` has a bit for each derivation whose segment `is_delta`."""
    bilateral = False
    for pair in head.frontal_pairs:
        bilateral = bilateral or delta & pair == pair
    for index in range(head.count):
        for kind in range(2 if head.frontal >> index & 1 else 0):
            slot = 2 * cell(step, index) + kind
            slow = kind == A or DELTA_LOW <= ledger.frequency[slot] <= DELTA_HIGH
            if bilateral or (slow and delta >> index & 1):
                ledger.artefacts[slot] |= BIFRONTAL_DELTA


class Denoised:
    """A segment after Donoho's universal threshold, scaled to 10 bits."""

    def __init__(self, work: "array[int]") -> None:
        self.values = ints(SEGMENT)
        self.norm = 0  # under 2^15
        self._work = work

    def take(self, window: "array[int]", start: int) -> None:
        values, work = self.values, self._work
        mean = (total(window, start, SEGMENT) << 4) // SEGMENT
        rhythm.normalise(window, start, SEGMENT, mean, 12, values)
        for level in range(DENOISING_LEVELS):
            wavelets.analyse(values, SEGMENT >> level, tables.SCALING, work)
        median = ranked(values, SEGMENT // 2, SEGMENT // 2, SEGMENT // 4, 1)
        wavelets.shrink(values, SEGMENT >> DENOISING_LEVELS, (median * _UNIVERSAL + 512) >> 10)
        for level in range(DENOISING_LEVELS - 1, -1, -1):
            wavelets.synthesise(values, SEGMENT >> level, tables.SCALING, work)
        rhythm.normalise(values, 0, SEGMENT, 0, 10, values)
        self.norm = square_root(rhythm.correlation(values, values, 0))

    def deg_c(self, other: "Denoised") -> int:
        """The degree of correlation, Q10."""
        largest = rhythm.correlation(self.values, other.values, SYNCHRONY)
        return share(largest, self.norm * other.norm)


class Source:
    """An ECG, EMG or respiration input. It is analysed only for steps that have a detection."""

    def __init__(self, bit: int, channel: int, work: "array[int]") -> None:
        self.bit = bit
        self.channel = channel
        self.signal = Derivation()
        self.fine = FineScales()
        self.denoised = Denoised(work)
        self.period = 0  # ms; 0 if it has no rhythm
        self.fresh = False

    def analyse(self, start: int, scales: Scales) -> None:
        """A smooth wave's period is its own; that of beats or bursts is their envelopes'."""
        window = self.signal.window
        self.denoised.take(window, start)
        rhythm.halve(window, start, scales.work)
        scales.rhythm.measure(scales.work)
        self.period = scales.rhythm.period
        if scales.rhythm.height < MIN_RHYTHMICITY:
            self.period = scales.measure(window, self.fine, start)
        self.fresh = True


class NonEeg:
    def __init__(self, montage: Montage, scales: Scales) -> None:
        work = ints(SEGMENT)
        self._scales = scales
        self._eeg = Denoised(work)
        self.sources = [
            Source(1 << AUXILIARY.index(kind), len(montage.channels) + place, work)
            for place, kind in enumerate(montage.auxiliary)
        ]

    def push(self, front_end: FrontEnd, second: int) -> int:
        """Take a second. Returns a bit for each of AUXILIARY that is absent or unsound."""
        missing = (1 << len(AUXILIARY)) - 1
        for source in self.sources:
            front_end.derive(source.channel, REFERENCE, second, source.signal)
            source.fine.push(source.signal, second)
            source.fresh = False
            if source.signal.length:
                missing ^= source.bit
        return missing

    def label(self, ledger: Ledger, place: int, window: "array[int]", start: int) -> None:
        """Label the detections of the cell `place`, whose segment is at `start` in `window`."""
        if not self.sources or max(ledger.grade[2 * place], ledger.grade[2 * place + 1]) < SELECTED:
            return
        self._eeg.take(window, start)
        for source in self.sources:
            if source.signal.length < WINDOW - start:
                continue
            if not source.fresh:
                source.analyse(start, self._scales)
            synchronous = self._eeg.deg_c(source.denoised) > MIN_DEG_C
            for slot in range(2 * place, 2 * place + 2):
                apart = abs(layout.reciprocal(ledger.frequency[slot]) - source.period)
                if synchronous or (source.period and apart <= SAME_PERIOD):
                    ledger.artefacts[slot] |= NON_EEG
