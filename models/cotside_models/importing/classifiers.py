"""What an imported classifier becomes: its form, its graph, and its image's section.

Each takes the firmware's integers, as every Cotside graph does.
"""

import struct
from dataclasses import dataclass, replace

import numpy as np
import onnx

from cotside_firmware.detectors.default import imported
from cotside_firmware.detectors.default.imported import kernels, network
from cotside_firmware.units import CERTAIN
from cotside_models.compiling import onnx_import
from cotside_models.compiling.fixed_graph import Builder, Floats, check_same, read_constant
from cotside_models.compiling.forest import Forest, tree_section
from cotside_models.compiling.onnx_export import forest_graph
from cotside_models.errors import ModelError

_VOTES, _NETWORK = "imported_forest", "imported_network"  # the graphs' names
OPERATORS = {
    _VOTES: ("TreeEnsembleRegressor", "Add", "Clip", "Div", "Log", "Sigmoid", "Sub"),
    _NETWORK: ("Gemm", "Relu", "Sigmoid", "Sub"),
}

_ONE = 1 << 14  # A node's output is Q14.
_ACTIVATIONS = {"Relu": (network.RELU, _ONE), "Sigmoid": (network.SIGMOID, CERTAIN)}  # code, unit


@dataclass(frozen=True)
class Votes:
    """A random forest. Its trees sum to a probability, to whose log odds `shift` is added."""

    forest: Forest
    shift: float = 0.0

    def shifted(self, by: float) -> "Votes":
        """The same, with `by` added to its logit."""
        return replace(self, shift=self.shift + by)


@dataclass(frozen=True)
class Layer:
    """Its output is activation(input @ weights + biases)."""

    weights: Floats
    biases: Floats
    activation: str  # the ONNX operator: Relu or Sigmoid


@dataclass(frozen=True)
class Network:
    """A perceptron over the features less their centres. The last layer is one Sigmoid."""

    centres: Floats
    layers: tuple[Layer, ...]

    def shifted(self, by: float) -> "Network":
        """The same, with `by` added to its logit."""
        *hidden, last = self.layers
        return replace(self, layers=(*hidden, replace(last, biases=last.biases + by)))


Classifier = Forest | Votes | Network


def describe(classifier: Classifier) -> str:
    """A few words on its kind."""
    if isinstance(classifier, Forest):
        return "boosted trees"
    if isinstance(classifier, Votes):
        return "a random forest"
    hidden = " and ".join(str(len(layer.biases)) for layer in classifier.layers[:-1])
    return f"a network of {hidden} hidden nodes" if hidden else "a logistic regression"


def to_graph(classifier: Classifier, width: int) -> onnx.GraphProto:
    """Its graph, from `width` features to "probability"."""
    if isinstance(classifier, Forest):
        return forest_graph(classifier, width)
    graph = Builder()
    if isinstance(classifier, Network):
        value = graph.node("Sub", "features", graph.constant("centres", classifier.centres))
        for place, layer in enumerate(classifier.layers, start=1):
            weights = graph.constant(f"weights_{place}", layer.weights)
            value = graph.node(
                "Gemm", value, weights, graph.constant(f"bias_{place}", layer.biases)
            )
            name = "probability" if place == len(classifier.layers) else ""
            value = graph.node(layer.activation, value, name=name)
        return graph.graph(_NETWORK, width, {"probability": 1})

    least = 1 / imported.VOTES_ONE
    share = graph.node(
        "Clip", "share", graph.constant("low", least), graph.constant("high", 1 - least)
    )
    odds = graph.node("Div", share, graph.node("Sub", graph.constant("one", 1), share))
    logit = graph.node("Add", graph.node("Log", odds), graph.constant("shift", classifier.shift))
    graph.node("Sigmoid", logit, name="probability")
    whole = graph.graph(_VOTES, width, {"probability": 1})
    whole.node.insert(0, forest_graph(classifier.forest, width).node[0])
    whole.node[0].output[0] = "share"
    return whole


def sections(graph: onnx.GraphProto, width: int) -> dict[bytes, bytes]:
    """The image's section, from a graph that is named in OPERATORS. Raises `ModelError`."""
    classifier = _read_votes(graph, width) if graph.name == _VOTES else _read_network(graph, width)
    check_same(graph, to_graph(classifier, width), "cotside import")
    if isinstance(classifier, Network):
        return {network.SECTION: _network_section(classifier)}
    leaves = classifier.forest.scaled(imported.VOTES_ONE >> 16)  # A section's leaves are Q16.
    return {imported.VOTES: tree_section(replace(leaves, bias=classifier.shift))}


def _read_votes(graph: onnx.GraphProto, width: int) -> Votes:
    trees = onnx_import.read_ensemble(graph.node[0], width).trees
    return Votes(Forest(trees), float(read_constant(graph, "shift", ())))


def _read_network(graph: onnx.GraphProto, width: int) -> Network:
    sizes = {tensor.name: int(np.prod(tensor.dims)) for tensor in graph.initializer}
    layers, inputs = [], width
    for place, node in enumerate(graph.node[2::2], start=1):
        nodes = sizes.get(f"bias_{place}", 0)
        if node.op_type not in _ACTIVATIONS or not nodes:
            break
        weights = read_constant(graph, f"weights_{place}", (inputs, nodes))
        layers.append(Layer(weights, read_constant(graph, f"bias_{place}", (nodes,)), node.op_type))
        inputs = nodes
    if not layers or inputs != 1 or layers[-1].activation != "Sigmoid":
        raise ModelError("its network must end in one Sigmoid")
    centres = read_constant(graph, "centres", (width,))
    if (centres != np.clip(centres.round(), -32767, 32767)).any():
        raise ModelError("its centres must be whole numbers of 16 bits")
    return Network(centres, tuple(layers))


def _network_section(model: Network) -> bytes:
    widths = [len(layer.biases) for layer in model.layers]
    if max(widths) > kernels.MAX_WIDTH or sum(widths) > network.MAX_NODES:
        raise ModelError(
            f"has {sum(widths)} nodes, {max(widths)} of them in one layer; the board takes "
            f"{network.MAX_NODES}, and {kernels.MAX_WIDTH} in a layer"
        )
    section = np.append(len(model.centres), model.centres).astype("<i4").tobytes()
    unit = 1  # the integer that stands for 1 at the layer's input
    for layer in model.layers:
        code, next_unit = _ACTIVATIONS[layer.activation]
        code = network.LOGIT if layer is model.layers[-1] else code
        section += struct.pack("<2i", len(layer.biases), code)
        section += _nodes(layer.weights.T * _ONE / unit, layer.biases * _ONE)
        unit = next_unit
    return section


def _nodes(weights: Floats, biases: Floats) -> bytes:
    """Each node's weights are shifted until the largest fills 16 bits."""
    shifts = np.minimum(15 - np.frexp(np.abs(weights).max(axis=1))[1], kernels.MAX_SHIFT)
    if np.abs(biases).max() > kernels.MAX_VALUE or shifts.min() < -kernels.MAX_SHIFT:
        raise ModelError(f"has a weight or a bias beyond {kernels.MAX_VALUE // _ONE}")
    count = weights.shape[1]
    rows = np.zeros((len(weights), 4 + count + count % 2), "<i2")
    rows[:, 4 : 4 + count] = np.rint(np.ldexp(weights, shifts[:, None])).clip(max=32767)
    rows.view("<i4")[:, :2] = np.column_stack([np.rint(biases), shifts])
    return rows.tobytes()
