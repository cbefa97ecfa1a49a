"""A multilayer perceptron. With one layer, it is a logistic regression.

The image's section is the number of inputs, each input's centre, and then the layers. A layer is
its number of nodes, its activation, and the nodes as `kernels` has them. The last is the logit.
"""

from cotside_firmware import tables
from cotside_firmware.detectors.default.imported import kernels
from cotside_firmware.errors import Refused
from cotside_firmware.kernels.maths import logistic
from cotside_firmware.viper import ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from cotside_firmware.image import Model

SECTION = b"NETW"
LOGIT, RELU, SIGMOID = 0, 1, 2  # RELU gives Q14, and SIGMOID ten-thousandths.
MAX_NODES = 512  # in all layers, which bounds the interpreter's work

_MALFORMED = "the model image is damaged: its network is malformed"


def widest(words: "array[int]", span: tuple[int, int], features: int) -> int:
    """The most inputs that any layer has. Raises `Refused` unless the network is safe to run."""
    at, end = span
    inputs = most = words[at]
    if not 1 <= inputs <= min(features, end - at - 1):
        raise Refused(_MALFORMED)
    if not all(-32767 <= words[at + 1 + i] <= 32767 for i in range(inputs)):
        raise Refused(_MALFORMED)
    at += 1 + inputs
    total = 0
    while at + 2 <= end:
        nodes, activation, size = words[at], words[at + 1], 2 + (inputs + 1) // 2
        at += 2
        total += nodes
        if not 1 <= nodes <= kernels.MAX_WIDTH or total > MAX_NODES or at + nodes * size > end:
            break
        for _ in range(nodes):
            if abs(words[at]) > kernels.MAX_VALUE or abs(words[at + 1]) > kernels.MAX_SHIFT:
                raise Refused(_MALFORMED)
            at += size
        if activation == LOGIT and nodes == 1 and at == end:
            return most
        if activation not in (RELU, SIGMOID):
            break
        inputs, most = nodes, max(most, nodes)
    raise Refused(_MALFORMED)


class Network:
    """The network of a checked image."""

    def __init__(self, model: "Model") -> None:
        self._words = model.words
        span = model.sections[SECTION]
        self._start = span[0]
        width = widest(model.words, span, kernels.MAX_WIDTH) + 1
        self._first, self._second = ints(width), ints(width)

    def logit(self, features: "array[int]") -> int:
        """In Q12."""
        words, values, outputs = self._words, self._first, self._second
        inputs = words[self._start]
        kernels.centre(features, words, self._start + 1, inputs, values)
        at = self._start + 1 + inputs
        while True:
            exponent, pairs = kernels.normalise(values, inputs), (inputs + 1) >> 1
            nodes, activation = words[at], words[at + 1]
            at += 2
            if activation == LOGIT:
                return kernels.weigh(words, at, pairs, values, exponent) >> 2
            for node in range(nodes):
                total = kernels.weigh(words, at, pairs, values, exponent)
                if activation == RELU:
                    outputs[node] = total if total > 0 else 0
                else:
                    outputs[node] = logistic(total >> 2, tables.LOGISTIC)
                at += 2 + pairs
            inputs = nodes
            values, outputs = outputs, values
