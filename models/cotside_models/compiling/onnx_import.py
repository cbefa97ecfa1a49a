"""Read the classifier out of an ONNX graph.

The graph is a chain: a tree ensemble, any constant scaling and shifting of its logit, a sigmoid.
"""

import math
from collections import defaultdict
from typing import Any

import onnx
from onnx import helper, numpy_helper

from cotside_models.compiling.forest import Forest, Leaf, Node, Split
from cotside_models.errors import ModelError

OPERATORS = ("TreeEnsembleRegressor", "Add", "Mul", "Identity", "Sigmoid")

_MAX_DEPTH = 64


def check_operators(graph: onnx.GraphProto, supported: tuple[str, ...]) -> None:
    names = [
        node.op_type
        if node.domain in ("", "ai.onnx", "ai.onnx.ml")
        else f"{node.domain}.{node.op_type}"
        for node in graph.node
    ]
    if unsupported := sorted(set(names) - set(supported)):
        raise ModelError(
            f"operator {', '.join(unsupported)} is not supported, only {', '.join(supported)}"
        )


def read_forest(graph: onnx.GraphProto, features: int) -> Forest:
    """The forest whose value, through a sigmoid, is the graph's output."""
    constants = {tensor.name: tensor for tensor in graph.initializer}
    inputs = [value for value in graph.input if value.name not in constants]
    if len(inputs) != 1 or len(graph.output) != 1:
        raise ModelError("the graph must have one input and one output")
    shape = inputs[0].type.tensor_type.shape.dim
    if len(shape) != 2 or shape[1].dim_value != features:
        raise ModelError(f"the graph's input must be rows of {features} features")

    current = inputs[0].name
    forest, squashed = None, False
    for node in graph.node:
        others = list(node.input)
        if current not in others:
            raise ModelError(f"the graph must be one chain, and {node.op_type} is not on it")
        others.remove(current)
        current = node.output[0]
        if node.op_type == "Identity":
            continue
        if squashed or (forest is None) != (node.op_type == "TreeEnsembleRegressor"):
            raise ModelError(f"operator {node.op_type} is not supported where it stands")
        if forest is None:
            forest = _read_ensemble(node, features)
        elif node.op_type == "Sigmoid":
            squashed = True
        else:
            value = _scalar(node.op_type, constants.get(others[0]))
            forest = forest.shifted(value) if node.op_type == "Add" else forest.scaled(value)
    if forest is None or not squashed or current != graph.output[0].name:
        raise ModelError("the graph's output must be a Sigmoid of a TreeEnsembleRegressor")
    return forest


def _scalar(operator: str, tensor: onnx.TensorProto | None) -> float:
    if tensor is None or tensor.data_location == onnx.TensorProto.EXTERNAL:
        raise ModelError(f"operator {operator} is supported only with a constant in the file")
    if math.prod(tensor.dims) != 1:
        raise ModelError(f"operator {operator} is supported only with a single number")
    return float(numpy_helper.to_array(tensor).item())


def _read_ensemble(node: onnx.NodeProto, features: int) -> Forest:
    fields: dict[str, Any] = {a.name: helper.get_attribute_value(a) for a in node.attribute}
    for name, supported in (("aggregate_function", b"SUM"), ("post_transform", b"NONE")):
        if fields.get(name, supported) != supported:
            raise ModelError(f"{name} {fields[name].decode(errors='replace')} is not supported")
    for name in fields:
        if name.endswith("_as_tensor"):
            raise ModelError(f"attribute {name} is not supported")
    if fields.get("n_targets") != 1 or any(fields.get("target_ids", ())):
        raise ModelError("the trees must have one target")
    try:
        return Forest(_read_trees(fields, features), sum(fields.get("base_values", ())))
    except ModelError:
        raise
    except (KeyError, ValueError, OverflowError) as error:
        raise ModelError(f"its trees are damaged ({error!r})") from error


def _read_trees(fields: dict[str, Any], features: int) -> tuple[Node, ...]:
    columns = ("treeids", "nodeids", "modes", "featureids", "values", "truenodeids", "falsenodeids")
    rows = list(zip(*(fields[f"nodes_{column}"] for column in columns), strict=True))
    unvisited = {(row[0], row[1]): row[2:] for row in rows}
    weights: dict[tuple[int, int], float] = defaultdict(float)
    targets = (fields[f"target_{column}"] for column in ("treeids", "nodeids", "weights"))
    for tree, number, weight in zip(*targets, strict=True):
        weights[tree, number] += weight

    def build(tree: int, number: int, depth: int) -> Node:
        mode, feature, value, if_true, if_false = unvisited.pop((tree, number))  # so no cycles
        if mode == b"LEAF":
            return Leaf(weights[tree, number])
        if depth >= _MAX_DEPTH:
            raise ModelError(f"tree {tree} is deeper than {_MAX_DEPTH}")
        if not 0 <= feature < features:
            raise ModelError(f"tree {tree} uses feature {feature}, of {features}")
        if mode not in (b"BRANCH_LEQ", b"BRANCH_LT", b"BRANCH_GT", b"BRANCH_GTE"):
            raise ModelError(f"tree mode {mode.decode(errors='replace')} is not supported")
        value = min(max(value, -1e6), 1e6)
        at_most = (
            math.floor(value) if mode in (b"BRANCH_LEQ", b"BRANCH_GT") else math.ceil(value) - 1
        )
        low, high = (if_true, if_false) if mode.startswith(b"BRANCH_L") else (if_false, if_true)
        return Split(feature, at_most, build(tree, low, depth + 1), build(tree, high, depth + 1))

    roots: dict[int, int] = {}
    for row in rows:
        roots.setdefault(row[0], row[1])  # As in onnxruntime, a tree's first node is its root.
    return tuple(build(tree, root, 0) for tree, root in roots.items())
