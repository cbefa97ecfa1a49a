"""The classifier: from an epoch's features to its probability of seizure."""

from cotside_firmware import tables
from cotside_firmware.detectors.temko.kernels import svm
from cotside_firmware.errors import Refused
from cotside_firmware.kernels.maths import logistic
from cotside_firmware.viper import ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from cotside_firmware.image import Model, Sections

SCALING = b"SCAL"  # as `kernels.svm` has it
VECTORS = b"SVEC"  # a bias, then the vectors as `kernels.svm` has them

BIAS_BITS = 14
MAX_BIAS = 64 << BIAS_BITS


def check(words: "array[int]", sections: "Sections") -> None:
    start, end = sections[SCALING]
    if end - start != 3 * svm.FEATURES or not all(
        abs(words[at]) <= svm.MAX_OFFSET
        and abs(words[at + 1]) <= svm.MAX_GAIN
        and 0 <= words[at + 2] <= svm.MAX_SHIFT
        for at in range(start, end, 3)
    ):
        raise Refused("the model image is damaged: its feature scaling is malformed")
    start, end = sections[VECTORS]
    count, spare = divmod(end - start - 1, svm.PAIRS + 1)
    if (
        spare
        or not 1 <= count <= svm.MAX_VECTORS
        or abs(words[start]) > MAX_BIAS
        or not svm.vectors_are_safe(words, start + 1, end)
    ):
        raise Refused("the model image is damaged: its support vectors are malformed")


class Classifier:
    def __init__(self) -> None:
        self._point = ints(2 * svm.PAIRS)

    def probability(self, model: "Model", features: "array[int]") -> int:
        """In ten-thousandths. The weights and bias include Platt's scaling."""
        words = model.words
        svm.standardise(features, words, model.sections[SCALING][0], self._point)
        start, end = model.sections[VECTORS]
        logit = words[start] + svm.sum_kernels(self._point, words, start + 1, end, tables.EXP2)
        return logistic(logit >> (BIAS_BITS - 12), tables.LOGISTIC)
