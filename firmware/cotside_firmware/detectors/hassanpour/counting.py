"""How many spikes an epoch has, which the paper's normalised histogram throws away.

The image's section is a bias, then a weight for the square root of each bin's count: logits, Q10.
"""

from cotside_firmware import tables
from cotside_firmware.detectors.hassanpour.kernels import BINS
from cotside_firmware.errors import Refused
from cotside_firmware.kernels.arithmetic import square_root
from cotside_firmware.kernels.maths import logistic

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from cotside_firmware.image import Model, Sections

SECTION = b"CNTS"
ONE = 1 << 10
MAX_WEIGHT = 8 * ONE
MAX_COUNT = 500  # An epoch of 1,000 samples has no more spikes, so a root is under 2^13 in Q8.


def check(words: "array[int]", sections: "Sections") -> None:
    """Raise `Refused` if the section is there, and a sum over it could reach 2^30."""
    if SECTION in sections:
        start, end = sections[SECTION]
        if end - start != 1 + BINS or any(abs(word) > MAX_WEIGHT for word in words[start:end]):
            raise Refused("the model image is damaged: its weights of counts are malformed")


def weighted_count(model: "Model", features: "array[int]", first: int) -> int:
    """The score, in ten-thousandths, of the histogram at `features[first:]`."""
    words, start = model.words, model.sections[SECTION][0]
    total = words[start] << 8
    for i in range(BINS):
        total += words[start + 1 + i] * square_root(min(features[first + i], MAX_COUNT) << 16)
    return logistic(total >> 6, tables.LOGISTIC)
