"""From the `abdullateef` detector's graph to its image's sections."""

import onnx

from cotside_firmware.detectors.abdullateef import FEATURES
from cotside_firmware.detectors.forest import TREES
from cotside_models.compiling import onnx_import
from cotside_models.compiling.forest import tree_section

OPERATORS = onnx_import.OPERATORS


def sections(graph: onnx.GraphProto) -> dict[bytes, bytes]:
    return {TREES: tree_section(onnx_import.read_forest(graph, len(FEATURES)))}
