"""The `hassanpour` detector's graph, and the image section that is compiled from it."""

import numpy as np
import onnx

from cotside_firmware.detectors.hassanpour import counting, features, jensen
from cotside_firmware.detectors.hassanpour.kernels import BINS
from cotside_models.compiling.fixed_graph import Builder, Floats, check_same, read_constant
from cotside_models.errors import ModelError

OPERATORS = (
    *("Add", "Div", "Gather", "Less", "Log", "Max", "Mul", "ReduceSum", "Where"),
    *("Gemm", "Sigmoid", "Sqrt"),
)


def build(
    rung: int, reference: Floats, limit: float, weights: Floats | None = None
) -> onnx.GraphProto:
    """The Jensen function of the histogram at threshold `rung` and `reference`, as a score.

    `weights` are those of the weighted count, after its bias. Older models have none.
    """
    graph = Builder()
    node = graph.node
    one, two = graph.constant("one", 1), graph.constant("two", 2)
    tiny, across = graph.constant("tiny", 1e-12), graph.constant("across", [1], np.int64)
    columns = graph.constant("columns", rung * BINS + np.arange(BINS), np.int64)
    counts = node("Gather", "features", columns, axis=1)
    total = node("ReduceSum", counts, across)
    both = node("Div", counts, node("Max", total, one)), graph.constant("reference", reference)
    mean = node("Max", node("Div", node("Add", *both), two), tiny)
    terms = [node("Mul", p, node("Log", node("Max", node("Div", p, mean), tiny))) for p in both]
    nats = node("ReduceSum", node("Add", *terms), across)
    bits = node("Div", nats, graph.constant("log_4", np.log(4)))
    divergence = node("Where", node("Less", total, one), one, bits, name="divergence")
    if weights is None:
        ratio = node("Div", divergence, graph.constant("limit", limit))
        node("Div", one, node("Add", one, node("Mul", ratio, ratio)), name="probability")
    else:
        terms = [graph.constant("weights", weights[1:, None]), graph.constant("bias", weights[0])]
        count = node("Sigmoid", node("Gemm", node("Sqrt", counts), *terms))
        declared = node("Less", divergence, graph.constant("limit", limit))
        node(
            "Div", node("Where", declared, node("Add", one, count), count), two, name="probability"
        )
    return graph.graph("hassanpour", len(features.NAMES), {"probability": 1})


def sections(graph: onnx.GraphProto) -> dict[bytes, bytes]:
    rung = int(read_constant(graph, "columns", (BINS,))[0]) // BINS
    reference = read_constant(graph, "reference", (BINS,))
    limit = float(read_constant(graph, "limit", ()))
    if not 0 <= rung < len(features.THRESHOLDS):
        raise ModelError("its columns are not those of a histogram")
    if reference.min() < 0 or abs(reference.sum() - 1) > 1e-4:
        raise ModelError("its reference histogram must be shares that sum to 1")
    if not 0.01 <= limit <= 1:
        raise ModelError(f"its limit on the divergence must be 0.01 to 1, not {limit:g}")
    weights = None
    if any(tensor.name == "weights" for tensor in graph.initializer):
        weights = np.append(
            read_constant(graph, "bias", ()), read_constant(graph, "weights", (BINS, 1))
        )
    check_same(graph, build(rung, reference, limit, weights))
    words = {jensen.SECTION: np.append(rung, np.append(limit, reference) * jensen.ONE)}
    if weights is not None:  # One beyond the board's range stays beyond it, and is refused there.
        words[counting.SECTION] = np.clip(weights * counting.ONE, -(2**29), 2**29)
    return {tag: np.rint(own).astype("<i4").tobytes() for tag, own in words.items()}
