"""Read the classifier out of an ONNX graph.

The graph is a chain: a tree ensemble, any constant scaling and shifting of its logit, a sigmoid.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import onnx
from onnx import helper, numpy_helper

from cotside_models.compiling.forest import Forest, Leaf, Node, Split
from cotside_models.errors import ModelError

OPERATORS = ("TreeEnsembleRegressor", "Add", "Mul", "Identity", "Sigmoid")

MAX_DEPTH = 64

# From a split's column, its threshold, and whether an equal value is on the low side: the feature,
# and the highest of its integers on that side.
Placer = Callable[[int, float, bool], tuple[int, int]]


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


def check_input(graph: onnx.GraphProto, features: int) -> str:
    """The name of the graph's one input, which must be rows of that many features."""
    constants = {tensor.name for tensor in graph.initializer}
    inputs = [value for value in graph.input if value.name not in constants]
    if len(inputs) != 1:
        raise ModelError("the graph must have one input")
    shape = inputs[0].type.tensor_type.shape.dim
    if len(shape) != 2 or shape[1].dim_value != features:
        raise ModelError(f"the graph's input must be rows of {features} features")
    return str(inputs[0].name)


def read_forest(graph: onnx.GraphProto, features: int) -> Forest:
    """The forest whose value, through a sigmoid, is the graph's output."""
    constants = {tensor.name: tensor for tensor in graph.initializer}
    if len(graph.output) != 1:
        raise ModelError("the graph must have one output")
    current = check_input(graph, features)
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
            forest = read_ensemble(node, features)
        elif node.op_type == "Sigmoid":
            squashed = True
        else:
            value = _scalar(node.op_type, constants.get(others[0]))
            forest = forest.shifted(value) if node.op_type == "Add" else forest.scaled(value)
    if forest is None or not squashed or current != graph.output[0].name:
        raise ModelError("the graph's output must be a Sigmoid of a TreeEnsembleRegressor")
    return forest


def is_over_printed_features(graph: onnx.GraphProto) -> bool:
    """Whether its trees were plainly fitted on features in their units, and not on the integers.

    A split between whole numbers lies on one or halfway, and the integers run into the thousands.
    """
    thresholds = {
        value
        for node in graph.node
        for field in node.attribute
        if field.name == "nodes_values"
        for value in field.floats
        if value
    }
    between = [value for value in thresholds if 0.01 < 2 * value % 1 < 0.99]
    return len(between) > max(len(thresholds) / 2, 4) and max(map(abs, thresholds)) < 32


def _scalar(operator: str, tensor: onnx.TensorProto | None) -> float:
    if tensor is None or tensor.data_location == onnx.TensorProto.EXTERNAL:
        raise ModelError(f"operator {operator} is supported only with a constant in the file")
    if math.prod(tensor.dims) != 1:
        raise ModelError(f"operator {operator} is supported only with a single number")
    return float(numpy_helper.to_array(tensor).item())


def read_ensemble(node: onnx.NodeProto, features: int) -> Forest:
    """A TreeEnsembleRegressor over the firmware's integers. Raises `ModelError`."""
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
        trees = read_trees(fields, features, "target", 0, _among_integers)
        return Forest(trees, sum(fields.get("base_values", ())))
    except ModelError:
        raise
    except (KeyError, ValueError, OverflowError) as error:
        raise ModelError(f"its trees are damaged ({error!r})") from error


def _among_integers(column: int, threshold: float, inclusive: bool) -> tuple[int, int]:
    threshold = min(max(threshold, -1e6), 1e6)
    return column, math.floor(threshold) if inclusive else math.ceil(threshold) - 1


def read_trees(
    fields: dict[str, Any], features: int, kind: str, target: int, place: Placer
) -> tuple[Node, ...]:
    """The trees in an ensemble's attributes, with their leaves for one class or target.

    `kind` is "class" or "target", as the leaves' attributes are named.
    """
    columns = ("treeids", "nodeids", "modes", "featureids", "values", "truenodeids", "falsenodeids")
    rows = list(zip(*(fields[f"nodes_{column}"] for column in columns), strict=True))
    unvisited = {(row[0], row[1]): row[2:] for row in rows}
    weights: dict[tuple[int, int], float] = defaultdict(float)
    leaves = (fields[f"{kind}_{column}"] for column in ("treeids", "nodeids", "ids", "weights"))
    for tree, number, own, weight in zip(*leaves, strict=True):
        weights[tree, number] += weight if own == target else 0

    def build(tree: int, number: int, depth: int) -> Node:
        mode, feature, value, if_true, if_false = unvisited.pop((tree, number))  # so no cycles
        if mode == b"LEAF":
            return Leaf(weights[tree, number])
        if depth >= MAX_DEPTH:
            raise ModelError(f"tree {tree} is deeper than {MAX_DEPTH}")
        if not 0 <= feature < features:
            raise ModelError(f"tree {tree} uses feature {feature}, of {features}")
        if mode not in (b"BRANCH_LEQ", b"BRANCH_LT", b"BRANCH_GT", b"BRANCH_GTE"):
            raise ModelError(f"tree mode {mode.decode(errors='replace')} is not supported")
        feature, at_most = place(feature, value, mode in (b"BRANCH_LEQ", b"BRANCH_GT"))
        low, high = (if_true, if_false) if mode.startswith(b"BRANCH_L") else (if_false, if_true)
        return Split(feature, at_most, build(tree, low, depth + 1), build(tree, high, depth + 1))

    roots: dict[int, int] = {}
    for row in rows:
        roots.setdefault(row[0], row[1])  # As in onnxruntime, a tree's first node is its root.
    return tuple(build(tree, root, 0) for tree, root in roots.items())
