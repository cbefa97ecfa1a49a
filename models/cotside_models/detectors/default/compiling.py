"""From the `default` detector's graph to its image's sections."""

import onnx

from cotside_firmware.detectors.forest import TREES
from cotside_models.compiling import onnx_import
from cotside_models.compiling.forest import Forest, tree_section

OPERATORS = onnx_import.OPERATORS


def sections(graph: onnx.GraphProto) -> dict[bytes, bytes]:
    return {TREES: tree_section(forest_of(graph))}


def forest_of(graph: onnx.GraphProto) -> Forest:
    """Of a graph whose input has been checked against its feature version."""
    constants = {tensor.name for tensor in graph.initializer}
    rows = next(value for value in graph.input if value.name not in constants)
    return onnx_import.read_forest(graph, rows.type.tensor_type.shape.dim[1].dim_value)
