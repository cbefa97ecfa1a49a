"""Boosted trees in floating point, between training and ONNX, and as the image holds them."""

import math
import struct
from dataclasses import dataclass, replace

from cotside_firmware.detectors.forest import MAX_BIAS
from cotside_firmware.kernels.trees import DISTANCE_BITS, MAX_LEAF, MAX_TREES
from cotside_models.errors import ModelError

_ONE = 1 << 16  # An image's logits are Q16.


@dataclass(frozen=True)
class Leaf:
    value: float


@dataclass(frozen=True)
class Split:
    """Features are whole numbers, so a threshold is one too: go left if no greater."""

    feature: int
    threshold: int
    left: "Node"
    right: "Node"


Node = Leaf | Split


@dataclass(frozen=True)
class Forest:
    """The value is `bias` plus one leaf of each tree."""

    trees: tuple[Node, ...]
    bias: float = 0.0

    def shifted(self, by: float) -> "Forest":
        return replace(self, bias=self.bias + by)

    def scaled(self, by: float) -> "Forest":
        return Forest(tuple(_scaled(tree, by) for tree in self.trees), self.bias * by)


def _scaled(node: Node, by: float) -> Node:
    if isinstance(node, Leaf):
        return Leaf(node.value * by)
    return replace(node, left=_scaled(node.left, by), right=_scaled(node.right, by))


def tree_section(forest: Forest) -> bytes:
    if not 1 <= len(forest.trees) <= MAX_TREES:
        raise ModelError(f"has {len(forest.trees)} trees; the board takes 1 to {MAX_TREES}")
    words = [_fixed(forest.bias, MAX_BIAS, "bias")]
    for tree in forest.trees:
        nodes = _nodes(tree)
        words += [len(nodes), *nodes]
    return struct.pack(f"<{len(words)}i", *words)


def _fixed(logit: float, limit: int, what: str) -> int:
    if not math.isfinite(logit) or abs(logit) > limit / _ONE:
        raise ModelError(f"has a {what} of {logit:g}; the board takes up to {limit // _ONE}")
    return round(logit * _ONE)


def _nodes(node: Node) -> list[int]:
    if isinstance(node, Leaf):
        return [_fixed(node.value, MAX_LEAF, "leaf") << DISTANCE_BITS]
    left = _nodes(node.left)
    if len(left) + 1 >= 1 << DISTANCE_BITS:
        raise ModelError(f"has a branch of {len(left)} nodes; the board takes up to 510")
    threshold = min(max(node.threshold, -32768), 32767)  # Features lie well inside this range.
    word = threshold << 16 | node.feature << DISTANCE_BITS | len(left) + 1
    return [word, *left, *_nodes(node.right)]
