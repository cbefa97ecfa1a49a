"""The `mitra` detector's graph, and the image sections that are compiled from it.

Each output has a column for Type A and one for Type C. "probability" is the network's response, or
0 where the rules did not pass the segment. "detected" and "preselected" are 1 or 0.
"""

from collections.abc import Sequence

import numpy as np
import onnx

from cotside_firmware.detectors.mitra import layout
from cotside_firmware.detectors.mitra.networks import CLIP, QUALITY, SHAPES, Shape
from cotside_firmware.units import CERTAIN
from cotside_models.compiling.fixed_graph import Builder, Floats, check_same, read_constant
from cotside_models.detectors.mitra.network import Network

OPERATORS = (
    *("Add", "Cast", "Clip", "Concat", "Gather", "GreaterOrEqual", "MatMul", "Mul"),
    *("ReduceSum", "Sigmoid", "Sub", "Unsqueeze"),
)
GAIN_ONE = 2**19

_TYPES = ("a", "c")
_LEVELS = ("detected", "preselected")


def build(networks: Sequence[Network]) -> onnx.GraphProto:
    graph = Builder()
    node = graph.node
    limits = graph.constant("low", -CLIP), graph.constant("high", CLIP)
    last = graph.constant("last", [2], np.int64)
    responses, levels = [], []
    for name, shape, network in zip(_TYPES, SHAPES, networks, strict=True):
        own = {key: graph.constant(f"{name}_{key}", value) for key, value in vars(network).items()}
        columns = graph.constant(f"{name}_inputs", shape.first + np.arange(shape.inputs), np.int64)
        centred = node("Sub", node("Gather", "features", columns, axis=1), own["centres"])
        inputs = node("Clip", node("Mul", centred, own["gains"]), *limits)
        totals = node("Unsqueeze", node("MatMul", inputs, own["weights"]), last)
        steps = node(
            "ReduceSum", node("Sigmoid", node("Sub", totals, own["jumps"])), last, keepdims=0
        )
        hidden = node("Mul", steps, graph.constant(f"{name}_step", 1 / shape.levels))
        response = node("Sigmoid", node("Add", node("MatMul", hidden, own["output"]), own["bias"]))
        gate = graph.constant(f"{name}_gate", [shape.gate], np.int64)
        responses.append(node("Mul", response, node("Gather", "features", gate, axis=1)))
        levels.append(own["levels"])
    node("Concat", *responses, name="probability", axis=1)
    for place, name in enumerate(_LEVELS):
        which = graph.constant(f"{name}_level", [place], np.int64)
        level = node("Concat", *(node("Gather", own, which) for own in levels), axis=0)
        reached = node("GreaterOrEqual", "probability", level)
        node("Cast", reached, name=name, to=onnx.TensorProto.FLOAT)
    return graph.graph("mitra", len(layout.NAMES), dict.fromkeys(("probability", *_LEVELS), 2))


def read(graph: onnx.GraphProto) -> list[Network]:
    networks = [_read(graph, name, shape) for name, shape in zip(_TYPES, SHAPES, strict=True)]
    check_same(graph, build(networks))
    return networks


def sections(graph: onnx.GraphProto) -> dict[bytes, bytes]:
    networks = read(graph)
    found = {shape.tag: _section(own) for shape, own in zip(SHAPES, networks, strict=True)}
    if good := [level for network in networks for level in network.levels[2:]]:
        found[QUALITY] = _words(np.array(good) * CERTAIN)
    return found


def _read(graph: onnx.GraphProto, name: str, shape: Shape) -> Network:
    graded = any(t.name == f"{name}_levels" and t.dims == [3] for t in graph.initializer)
    sizes = {
        "levels": (3 if graded else 2,),
        "centres": (shape.inputs,),
        "gains": (shape.inputs,),
        "weights": (shape.inputs, shape.nodes),
        "jumps": (shape.nodes, shape.levels),
        "output": (shape.nodes, 1),
        "bias": (),
    }
    return Network(**{key: read_constant(graph, f"{name}_{key}", s) for key, s in sizes.items()})


def _section(network: Network) -> bytes:
    fields = (
        network.levels[:2] * CERTAIN,
        network.centres,
        network.gains * GAIN_ONE,
        network.weights.T * 2**10,
        network.jumps * 2**12,
        network.output * 2**10,
        network.bias * 2**10,
    )
    return _words(np.concatenate([np.ravel(field) for field in fields]))


def _words(values: Floats) -> bytes:
    """A value beyond the board's range stays beyond it, and the board's own check refuses it."""
    return bytes(np.clip(np.rint(values), -(2**29), 2**29).astype("<i4").tobytes())
