"""Cut a tree that an image cannot hold into several that it can, with the same sum."""

import math
from dataclasses import replace

from cotside_firmware.kernels.trees import DISTANCE_BITS, MAX_LEAF
from cotside_models.compiling.forest import Leaf, Node
from cotside_models.compiling.onnx_import import MAX_DEPTH

# An image's branch has under 2^DISTANCE_BITS nodes. A part of a tree also needs the path to it.
_MAX_PART = (1 << DISTANCE_BITS) - 2 * MAX_DEPTH
_MAX_LEAF = MAX_LEAF >> 16
_LAYERS = 8  # so a leaf stops at a logit of 128, which is far beyond certainty

_NOTHING = Leaf(0.0)


def parts(tree: Node) -> list[Node]:
    """Trees whose sum is `tree`, with no branch too long and no leaf too large."""
    layers = [_layer(tree, place * _MAX_LEAF) for place in range(_LAYERS)]
    return [part for layer in layers if layer != _NOTHING for part in _short(layer)]


def _layer(node: Node, taken: float) -> Node:
    """As much of each leaf as fits, once `taken` of its size has gone to other layers."""
    if isinstance(node, Leaf):
        if abs(node.value) <= taken:
            return _NOTHING
        return Leaf(math.copysign(min(abs(node.value) - taken, _MAX_LEAF), node.value))
    left, right = _layer(node.left, taken), _layer(node.right, taken)
    return left if left == right else replace(node, left=left, right=right)


def _short(tree: Node) -> list[Node]:
    if isinstance(tree, Leaf) or _size(tree) <= _MAX_PART:
        return [tree]
    lefts = [replace(tree, left=part, right=_NOTHING) for part in _short(tree.left)]
    return [*lefts, *(replace(tree, left=_NOTHING, right=part) for part in _short(tree.right))]


def _size(node: Node) -> int:
    return 1 if isinstance(node, Leaf) else 1 + _size(node.left) + _size(node.right)
