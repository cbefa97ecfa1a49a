"""ONNX graphs whose shape a paper fixes, so that only their constants differ between models."""

from collections.abc import Mapping

import numpy as np
import numpy.typing as npt
import onnx
from onnx import TensorProto, helper, numpy_helper

from cotside_models.errors import ModelError

Floats = npt.NDArray[np.float64]


class Builder:
    """Writes a graph from its input, "features", one node after another."""

    def __init__(self) -> None:
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[TensorProto] = []

    def constant(self, name: str, value: npt.ArrayLike, kind: type = np.float32) -> str:
        self._constants.append(numpy_helper.from_array(np.asarray(value).astype(kind), name))
        return name

    def node(self, operator: str, *inputs: str, name: str = "", **attributes: int) -> str:
        name = name or f"{operator.lower()}_{len(self._nodes)}"
        node = helper.make_node(operator, inputs, [name])
        node.attribute.extend(helper.make_attribute(*item) for item in attributes.items())
        self._nodes.append(node)
        return name

    def graph(self, name: str, features: int, outputs: Mapping[str, int]) -> onnx.GraphProto:
        """`outputs` gives the width of each."""
        features_in, *results = (
            helper.make_tensor_value_info(label, TensorProto.FLOAT, ["rows", width])
            for label, width in {"features": features, **outputs}.items()
        )
        return helper.make_graph(self._nodes, name, [features_in], results, self._constants)


def read_constant(graph: onnx.GraphProto, name: str, shape: tuple[int, ...]) -> Floats:
    for tensor in graph.initializer:
        if tensor.name == name and tuple(tensor.dims) == shape:
            if (values := _values(tensor)) is None or not np.isfinite(values).all():
                raise ModelError(f"its constant {name} is not finite numbers held in the file")
            return values
    raise ModelError(f"the graph has no constant {name} of shape {list(shape)}")


def check_same(graph: onnx.GraphProto, rebuilt: onnx.GraphProto, command: str = "") -> None:
    """Refuse a graph that computes anything but what was `rebuilt` from its own constants.

    `command` is what writes such graphs, if that is not `train`.
    """

    def outline(one: onnx.GraphProto) -> tuple[object, ...]:
        nodes = [(n.op_type, list(n.input), list(n.output), list(n.attribute)) for n in one.node]
        constants = {
            tensor.name: (tensor.data_type, None if values is None else values.tolist())
            for tensor in one.initializer
            for values in [_values(tensor)]
        }
        return nodes, constants, list(one.input), list(one.output)

    if outline(graph) != outline(rebuilt):
        command = command or f"cotside train --detector {rebuilt.name}"
        raise ModelError(
            f"the graph is not the one that `{command}` writes; "
            "only its trained constants may differ"
        )


def _values(tensor: TensorProto) -> Floats | None:
    numeric = tensor.data_type in (TensorProto.FLOAT, TensorProto.INT64)
    if not numeric or tensor.data_location == TensorProto.EXTERNAL:
        return None
    try:
        return numpy_helper.to_array(tensor).astype(np.float64)
    except ValueError:  # Its data does not fill its shape.
        return None
