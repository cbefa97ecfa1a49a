"""AdaBoost, as a forest whose value is a logit."""

import math
from typing import Any

import numpy as np
import numpy.typing as npt
from sklearn.ensemble import AdaBoostClassifier
from sklearn.tree import DecisionTreeClassifier

from cotside_firmware.detectors.forest import LOGIT_ONE, TREES, classify
from cotside_firmware.events import MIN_EVENT, Rules
from cotside_models.compiling.forest import Forest, Leaf, Node, Split, tree_section
from cotside_models.compiling.images import assemble, load

ROUNDS = 30
SPLITS = 20  # of a tree, at most
LEARNING_RATE = 0.1

# The paper stops at each second's decision. Features describe the moment 3 s before their second.
RULES = Rules(smoothing=1, confirm=MIN_EVENT, hold=2, lead=4)
# A few pairs give few different votes, too coarse to calibrate, so the general model averages them.
GENERAL_RULES = Rules(smoothing=10, confirm=5, hold=2, lead=7)


def fit(rows: npt.NDArray[np.integer], seizure: npt.NDArray[np.bool_], seed: int) -> Forest:
    """Each tree votes for or against a seizure with its weight. The classes are to be balanced."""
    tree = DecisionTreeClassifier(max_leaf_nodes=SPLITS + 1)
    boosted = AdaBoostClassifier(
        tree, n_estimators=ROUNDS, learning_rate=LEARNING_RATE, random_state=seed
    )
    try:
        boosted.fit(rows, seizure)
    except ValueError:  # Not even the first tree does better than chance.
        return Forest((Leaf(0.0),))
    votes = zip(boosted.estimators_, boosted.estimator_weights_, strict=False)  # It may stop early.
    return Forest(tuple(_node(one.tree_, 0, float(weight)) for one, weight in votes))


def logits(forest: Forest, rows: npt.NDArray[np.integer]) -> npt.NDArray[np.float64]:
    """As the firmware computes them."""
    model = load(assemble("abdullateef", "trial", RULES, {TREES: tree_section(forest)}))
    return np.array([classify(model, row) / LOGIT_ONE for row in rows.astype(np.int32)])


def _node(tree: Any, at: int, weight: float) -> Node:
    if tree.children_left[at] < 0:
        return Leaf(weight if tree.value[at].argmax() else -weight)
    left, right = (_node(tree, to[at], weight) for to in (tree.children_left, tree.children_right))
    if left == right:
        return left
    return Split(int(tree.feature[at]), math.floor(tree.threshold[at]), left, right)
