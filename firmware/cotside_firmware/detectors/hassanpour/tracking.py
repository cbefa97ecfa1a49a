"""Follow a detected seizure through later epochs, by cross-correlating their codes with its own."""

from array import array

from cotside_firmware.detectors.hassanpour.kernels import MAX_SHIFT, WORDS, coincidences
from cotside_firmware.kernels.arithmetic import quotient, square_root
from cotside_firmware.report import Report
from cotside_firmware.units import NOT_ANALYSED
from cotside_firmware.viper import ints

ON_TRACK = 30  # hundredths of correlation

_SAMPLES = 1000


def similarity(first: "array[int]", second: "array[int]") -> int:
    """Two codes' highest correlation coefficient over the lags, in hundredths, and at least 0."""
    ones, others = coincidences(first, first, 0), coincidences(second, second, 0)
    excess = _SAMPLES * coincidences(first, second, MAX_SHIFT) - ones * others
    if excess <= 0:
        return 0
    # Each count times its complement is at most 250,000, under 2^18.
    spread = square_root(ones * (_SAMPLES - ones) << 12)
    spread *= square_root(others * (_SAMPLES - others) << 12)
    return min((100 * quotient(excess << 12, spread, 12) + 2048) >> 12, 100)


class Tracker:
    def __init__(self) -> None:
        self._seizure = ints(WORDS)  # the code of the epoch that began the track
        self._following = False

    def follow(self, codes: "list[array[int]]", report: Report, threshold: int) -> None:
        """Set `report.track` for a new epoch. A track that nothing matches ends."""
        if self._following and self._match(codes, report):
            return
        clearest = -1
        for index in range(report.count):
            if threshold <= report.probabilities[index] != NOT_ANALYSED:
                clearest, threshold = index, report.probabilities[index] + 1
        self._following = clearest >= 0
        if self._following:
            for i in range(WORDS):
                self._seizure[i] = codes[clearest][i]
            self._match(codes, report)

    def _match(self, codes: "list[array[int]]", report: Report) -> bool:
        found = False
        for index in range(report.count):
            if report.probabilities[index] != NOT_ANALYSED:
                value = similarity(self._seizure, codes[index])
                if value >= ON_TRACK:
                    report.track[index] = value
                    found = True
        return found
