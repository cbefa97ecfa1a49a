"""Write standard ONNX: features in, probability out."""

import onnx
from onnx import TensorProto, helper

from cotside_firmware import __version__
from cotside_firmware.detectors.default import features
from cotside_firmware.events import Rules
from cotside_models.compiling import metadata
from cotside_models.compiling.forest import Forest, Leaf, Node

_IR_VERSION = 8  # with the opsets below, what every onnxruntime since 1.12 runs


def to_onnx(forest: Forest, name: str, rules: Rules, provenance: str = "{}") -> onnx.ModelProto:
    """A model of the `default` detector."""
    return wrap(forest_graph(forest, features.COUNT), "default", name, rules, provenance)


def forest_graph(forest: Forest, width: int) -> onnx.GraphProto:
    nodes: list[tuple[int, int, str, int, float, int, int]] = []
    leaves: list[tuple[int, int, float]] = []

    def add(tree: int, node: Node, number: int) -> int:
        """Number `node` and all below it, depth first. Returns the next free number."""
        if isinstance(node, Leaf):
            nodes.append((tree, number, "LEAF", 0, 0.0, 0, 0))
            leaves.append((tree, number, node.value))
            return number + 1
        right = add(tree, node.left, number + 1)
        nodes.append(
            (tree, number, "BRANCH_LEQ", node.feature, node.threshold + 0.5, number + 1, right)
        )
        return add(tree, node.right, right)

    for tree, root in enumerate(forest.trees):
        add(tree, root, 0)
    trees, numbers, modes, columns, thresholds, lefts, rights = zip(*sorted(nodes), strict=True)
    leaf_trees, leaf_numbers, values = zip(*leaves, strict=True)
    ensemble = helper.make_node(
        "TreeEnsembleRegressor",
        ["features"],
        ["logit"],
        domain="ai.onnx.ml",
        n_targets=1,
        base_values=[float(forest.bias)],
        nodes_treeids=trees,
        nodes_nodeids=numbers,
        nodes_modes=modes,
        nodes_featureids=columns,
        nodes_values=thresholds,
        nodes_truenodeids=lefts,
        nodes_falsenodeids=rights,
        target_treeids=leaf_trees,
        target_nodeids=leaf_numbers,
        target_ids=[0] * len(values),
        target_weights=[float(value) for value in values],
    )
    return helper.make_graph(
        [ensemble, helper.make_node("Sigmoid", ["logit"], ["probability"])],
        "forest",
        [helper.make_tensor_value_info("features", TensorProto.FLOAT, ["rows", width])],
        [helper.make_tensor_value_info("probability", TensorProto.FLOAT, ["rows", 1])],
    )


def wrap(
    graph: onnx.GraphProto,
    detector: str,
    name: str,
    rules: Rules,
    provenance: str = "{}",
    feature_version: int = 0,
) -> onnx.ModelProto:
    model = helper.make_model(
        graph,
        ir_version=_IR_VERSION,
        opset_imports=[helper.make_opsetid("", 17), helper.make_opsetid("ai.onnx.ml", 3)],
        producer_name="cotside",
        producer_version=__version__,
        doc_string="A Cotside seizure classifier. Research use only: not a medical device.",
    )
    helper.set_model_props(
        model, metadata.compose(detector, name, rules, provenance, feature_version)
    )
    onnx.checker.check_model(model, full_check=True)
    return model
