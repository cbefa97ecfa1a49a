"""A Gaussian SVM in floating point, and its ONNX graph: Scaler, SVMRegressor, Sigmoid."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt
import onnx
from onnx import TensorProto, helper

from cotside_firmware.detectors.temko.kernels.svm import FEATURES
from cotside_models.errors import ModelError

Floats = npt.NDArray[np.float64]

OPERATORS = ("Scaler", "SVMRegressor", "Sigmoid")


@dataclass(frozen=True)
class Machine:
    """The logit is bias + sum(weights * exp(-gamma |(features - offset) * scale - vectors|^2))."""

    offset: Floats
    scale: Floats
    gamma: float
    vectors: Floats
    weights: Floats
    bias: float


def to_graph(machine: Machine) -> onnx.GraphProto:
    scaler = helper.make_node(
        "Scaler",
        ["features"],
        ["standardised"],
        domain="ai.onnx.ml",
        offset=machine.offset.tolist(),
        scale=machine.scale.tolist(),
    )
    svm = helper.make_node(
        "SVMRegressor",
        ["standardised"],
        ["logit"],
        domain="ai.onnx.ml",
        kernel_type="RBF",
        kernel_params=[float(machine.gamma), 0.0, 0.0],
        n_supports=len(machine.weights),
        support_vectors=machine.vectors.ravel().tolist(),
        coefficients=machine.weights.tolist(),
        rho=[float(machine.bias)],
    )
    return helper.make_graph(
        [scaler, svm, helper.make_node("Sigmoid", ["logit"], ["probability"])],
        "svm",
        [helper.make_tensor_value_info("features", TensorProto.FLOAT, ["rows", FEATURES])],
        [helper.make_tensor_value_info("probability", TensorProto.FLOAT, ["rows", 1])],
    )


def from_graph(graph: onnx.GraphProto) -> Machine:
    inputs = [[value.name for value in graph.input], *(list(node.output) for node in graph.node)]
    uses = [*(list(node.input) for node in graph.node), [value.name for value in graph.output]]
    if tuple(node.op_type for node in graph.node) != OPERATORS or inputs != uses:
        raise ModelError(f"the graph must be one chain of {', '.join(OPERATORS)}")
    shape = graph.input[0].type.tensor_type.shape.dim
    if len(shape) != 2 or shape[1].dim_value != FEATURES:
        raise ModelError(f"the graph's input must be rows of {FEATURES} features")
    fields: dict[str, Any] = {
        field.name: helper.get_attribute_value(field)
        for node in graph.node
        for field in node.attribute
    }
    if fields.get("kernel_type") != b"RBF":
        raise ModelError("the SVM's kernel must be RBF")
    if fields.get("post_transform", b"NONE") != b"NONE" or fields.get("one_class"):
        raise ModelError("the SVM must have no post_transform, and not be one_class")

    def numbers(name: str, count: int) -> Floats:
        values = np.array(fields.get(name, ()), np.float64)
        if values.shape != (count,) or not np.isfinite(values).all():
            raise ModelError(f"its {name} must be {count} finite numbers")
        return values

    count = fields.get("n_supports", 0)
    gamma = numbers("kernel_params", 3)[0]
    if count < 1 or gamma <= 0:
        raise ModelError("the SVM must have support vectors, and a gamma above 0")
    return Machine(
        numbers("offset", FEATURES),
        numbers("scale", FEATURES),
        gamma,
        numbers("support_vectors", count * FEATURES).reshape(count, FEATURES),
        numbers("coefficients", count),
        numbers("rho", 1)[0],
    )
