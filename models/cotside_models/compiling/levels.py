"""A published detector's calibration in its graph: a last, constant output called "levels"."""

import copy
from typing import NamedTuple

import numpy as np
import onnx
from onnx import TensorProto, helper

from cotside_firmware.detectors.levels import LEVELS
from cotside_firmware.units import CERTAIN
from cotside_models.errors import ModelError

_NAME = "levels"


class Levels(NamedTuple):
    """The paper's score that is reported as 0.5."""

    several: float  # with a montage of several derivations
    single: float


def attach(graph: onnx.GraphProto, levels: Levels) -> onnx.GraphProto:
    """A copy of `graph` that is calibrated to `levels`."""
    graph = copy.deepcopy(graph)
    graph.node.append(helper.make_node("Constant", [], [_NAME], value_floats=list(levels)))
    graph.output.append(helper.make_tensor_value_info(_NAME, TensorProto.FLOAT, [len(levels)]))
    return graph


def detach(graph: onnx.GraphProto) -> tuple[onnx.GraphProto, dict[bytes, bytes]]:
    """The classifier's graph alone, and the image's section for its levels if it has any."""
    if not graph.node or not graph.output or graph.output[-1].name != _NAME:
        return graph, {}
    bare = copy.deepcopy(graph)
    values = [value for field in bare.node.pop().attribute for value in field.floats]
    bare.output.pop()
    valid = len(values) == 2 and all(0 < value < 1 for value in values)
    if not valid or attach(bare, Levels(*values)).node[-1] != graph.node[-1]:
        raise ModelError("its levels must be a Constant of two numbers between 0 and 1")
    return bare, {LEVELS: np.rint(np.array(values) * CERTAIN).astype("<i4").tobytes()}
