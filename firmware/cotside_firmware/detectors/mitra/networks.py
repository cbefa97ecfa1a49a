"""Stage I's two networks. Type A's is a quantum one: each hidden node is a mean of sigmoids.

A network's section has, in this order:

    the cutoff and the level of pre-selection   ten-thousandths
    each input's centre                         as the feature
    each input's gain                           Q19 standard deviations for each of its units
    each hidden node's weights                  Q10
    each hidden node's jump positions           Q12, less the node's bias
    the output's weights, then its bias         Q10

The section QUALITY has each network's level of good quality. Without it, they are the paper's.
"""

from array import array

from cotside_firmware import tables
from cotside_firmware.detectors.mitra import layout
from cotside_firmware.errors import Refused
from cotside_firmware.kernels.maths import logistic
from cotside_firmware.units import CERTAIN
from cotside_firmware.viper import ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cotside_firmware.image import Model, Sections

QUALITY = b"QUAL"
PAPERS_QUALITY = (8500, 4000)  # for Types A and C, in ten-thousandths

CLIP = 4  # standard deviations
MAX_GAIN = 1 << 13  # times a distance from the centre of under 2^16
MAX_WEIGHT = 16 << 10  # times 9 inputs of 2^11, or 5 nodes of 10,000: under 2^30
MAX_JUMP = 64 << 12


class Shape:
    def __init__(self, tag: bytes, gate: int, first: int, inputs: int, nodes: int, levels: int):
        self.tag = tag
        self.gate = gate  # the feature that says whether the rules passed the segment
        self.first = first  # of the features that are its inputs
        self.inputs = inputs
        self.nodes = nodes
        self.levels = levels


SHAPES = (
    Shape(b"NETA", layout.TYPE_A, layout.FREQUENCY, 8, 5, 3),
    Shape(b"NETC", layout.TYPE_C, layout.PER_RHY, 9, 4, 1),
)


def check(words: "array[int]", sections: "Sections") -> None:
    for shape in SHAPES:
        at, end = sections[shape.tag]
        fields = (
            (2, 1, CERTAIN),
            (shape.inputs, -32767, 32767),
            (shape.inputs, 0, MAX_GAIN),
            (shape.nodes * shape.inputs, -MAX_WEIGHT, MAX_WEIGHT),
            (shape.nodes * shape.levels, -MAX_JUMP, MAX_JUMP),
            (shape.nodes + 1, -MAX_WEIGHT, MAX_WEIGHT),
        )
        sound = end - at == sum([field[0] for field in fields])
        for count, low, high in fields:
            sound = sound and all(low <= word <= high for word in words[at : at + count])
            at += count
        if not sound:
            raise Refused("the model image is damaged: a network is malformed")


class Network:
    def __init__(self, model: "Model", shape: Shape) -> None:
        start = model.sections[shape.tag][0]
        kind = SHAPES.index(shape)
        good = PAPERS_QUALITY[kind]
        if QUALITY in model.sections:
            good = model.words[model.sections[QUALITY][0] + kind]
        self.levels = [model.words[start], model.words[start + 1], good]
        self._words = model.words
        self._start = start + 2
        self._shape = shape
        self._inputs = ints(shape.inputs)  # standard deviations, Q9

    def respond(self, features: "array[int]") -> int:
        """In ten-thousandths: 0 for a segment that the rules did not pass."""
        words, shape, inputs = self._words, self._shape, self._inputs
        if not features[shape.gate]:
            return 0
        for i in range(shape.inputs):
            distance = features[shape.first + i] - words[self._start + i]
            value = (distance * words[self._start + shape.inputs + i] + 512) >> 10
            inputs[i] = min(max(value, -CLIP << 9), CLIP << 9)
        weights = self._start + 2 * shape.inputs
        jumps = weights + shape.nodes * shape.inputs
        outputs = jumps + shape.nodes * shape.levels
        logit = 0
        for node in range(shape.nodes):
            total = response = 0
            for i in range(shape.inputs):
                total += words[weights + node * shape.inputs + i] * inputs[i]
            for level in range(shape.levels):
                jump = words[jumps + node * shape.levels + level]
                response += logistic((total >> 7) - jump, tables.LOGISTIC)
            logit += words[outputs + node] * (response // shape.levels)
        return logistic(logit // (CERTAIN >> 2) + 4 * words[outputs + shape.nodes], tables.LOGISTIC)
