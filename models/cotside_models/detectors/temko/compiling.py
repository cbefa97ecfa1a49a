"""From the `temko` detector's graph to its image's sections."""

import math

import numpy as np
import numpy.typing as npt
import onnx

from cotside_firmware.detectors.temko.kernels import svm
from cotside_firmware.detectors.temko.svm import BIAS_BITS, MAX_BIAS, SCALING, VECTORS
from cotside_models.detectors.temko import machine
from cotside_models.errors import ModelError

OPERATORS = machine.OPERATORS

_GAIN_BITS = 13


def sections(graph: onnx.GraphProto) -> dict[bytes, bytes]:
    model = machine.from_graph(graph)
    count = len(model.weights)
    if count > svm.MAX_VECTORS:
        raise ModelError(f"has {count} support vectors; the board takes up to {svm.MAX_VECTORS}")

    stretch = kernel_unit(model.gamma)
    offsets = _fixed(model.offset, 0, svm.MAX_OFFSET, "an offset")
    gains = model.scale * stretch * 2**svm.COORDINATE_BITS
    shifts = np.clip(_GAIN_BITS - np.frexp(gains)[1], 0, svm.MAX_SHIFT)
    scaling = [offsets, _fixed(np.ldexp(gains, shifts), 0, svm.MAX_GAIN, "a gain"), shifts]

    # Shift the support vectors by the offsets' rounding error, so that distances stay true.
    vectors = (model.vectors + (model.offset - offsets) * model.scale) * stretch
    rows = np.zeros((count, 2 * (svm.PAIRS + 1)), "<i2")
    rows[:, 2:-1] = _fixed(vectors, svm.COORDINATE_BITS, svm.MAX_COORDINATE, "a coordinate")
    rows.view("<i4")[:, 0] = _fixed(model.weights, svm.WEIGHT_BITS, svm.MAX_WEIGHT, "a weight")
    bias = _fixed(np.array([model.bias]), BIAS_BITS, MAX_BIAS, "a bias")
    return {
        SCALING: np.column_stack(scaling).astype("<i4").tobytes(),
        VECTORS: bias.tobytes() + rows.tobytes(),
    }


def kernel_unit(gamma: float) -> float:
    """What turns a standardised distance into the board's, at which the kernel is a half at 1."""
    return math.sqrt(gamma / math.log(2))


def _fixed(values: machine.Floats, bits: int, limit: int, what: str) -> npt.NDArray[np.int32]:
    if (largest := np.abs(values).max()) > limit / 2**bits:
        raise ModelError(f"has {what} of {largest:g}; the board takes up to {limit / 2**bits:g}")
    return np.asarray(np.rint(values * 2**bits), "<i4")
