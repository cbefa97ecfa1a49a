"""Steps 7 and 8: compare a histogram with the reference, by the Jensen function.

The image's section is the chosen threshold's place, the divergence below which an epoch is a
seizure, and the reference histogram.
"""

from array import array

from cotside_firmware import tables
from cotside_firmware.detectors.hassanpour import counting
from cotside_firmware.detectors.hassanpour.features import THRESHOLDS
from cotside_firmware.detectors.hassanpour.kernels import BINS
from cotside_firmware.errors import Refused
from cotside_firmware.kernels.arithmetic import quotient
from cotside_firmware.kernels.maths import log2_each
from cotside_firmware.units import CERTAIN
from cotside_firmware.viper import ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cotside_firmware.image import Model, Sections

SECTION = b"HIST"
ONE = 1 << 14  # Shares and divergences are Q14.
MIN_LIMIT = ONE // 100


def check(words: "array[int]", sections: "Sections") -> None:
    start, end = sections[SECTION]
    if not (
        end - start == 2 + BINS
        and 0 <= words[start] < len(THRESHOLDS)
        and MIN_LIMIT <= words[start + 1] <= ONE
        and all(0 <= words[at] <= ONE for at in range(start + 2, end))
        and abs(sum(words[start + 2 : end]) - ONE) <= BINS
    ):
        raise Refused("the model image is damaged: its reference histogram is malformed")


class Reference:
    def __init__(self, model: "Model") -> None:
        start, end = model.sections[SECTION]
        self._model = model
        self.rung = model.words[start]
        self._limit = model.words[start + 1]
        self._shares = model.words[start + 2 : end]
        self._own = ints(BINS)
        self._logs = ints(3 * BINS)

    def divergence(self, features: "array[int]") -> int:
        """From 0 to ONE, which is also that of an epoch without an interval."""
        own, shares, logs = self._own, self._shares, self._logs
        first, total = self.rung * BINS, 0
        for i in range(BINS):
            total += features[first + i]
        if not total:
            return ONE
        for i in range(BINS):
            logs[i] = own[i] = quotient(features[first + i], total, 14)
            logs[BINS + i] = shares[i]
            logs[2 * BINS + i] = own[i] + shares[i]
        log2_each(logs, 3 * BINS, tables.LOG2)
        total = 256  # Shares of 1 in all, times logarithms under 2^12: under 2^27
        for i in range(BINS):
            mean = logs[2 * BINS + i] - 256
            total += own[i] * (logs[i] - mean) + shares[i] * (logs[BINS + i] - mean)
        return min(max(total >> 9, 0), ONE)

    def probability(self, features: "array[int]") -> int:
        """In ten-thousandths: a half or more if the paper declares a seizure.

        The weighted count gives its place in either half. In a model without one, the score is
        1 / (1 + (divergence / limit)^2).
        """
        divergence = self.divergence(features)
        if counting.SECTION in self._model.sections:
            count = counting.weighted_count(self._model, features, self.rung * BINS)
            return (min(count, CERTAIN - 1) + (CERTAIN if divergence < self._limit else 0)) >> 1
        limit = self._limit * self._limit
        return (quotient(limit, limit + divergence * divergence, 14) * CERTAIN + ONE // 2) >> 14
