"""Classifiers that `cotside import` can put in place of the boosted trees.

A board loads this package only for an image that has one of them.
"""

from cotside_firmware import tables
from cotside_firmware.detectors.default.imported import network
from cotside_firmware.detectors.forest import LOGIT_LIMIT, TREES, check_trees
from cotside_firmware.errors import Refused
from cotside_firmware.kernels.maths import log2_each
from cotside_firmware.kernels.trees import sum_trees
from cotside_firmware.viper import ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from cotside_firmware.image import Model, Sections

# A random forest: a logit in Q16 to add at the end, then trees whose leaves sum to a share of
# VOTES_ONE. The logit is the log odds of that share.
VOTES = b"VOTE"
VOTES_ONE = 1 << 20

_LN_2 = 11357  # Q14


def check(words: "array[int]", sections: "Sections", features: int) -> None:
    """Raise `Refused` unless the image has one classifier, which is safe on any features."""
    if (TREES in sections) + (VOTES in sections) + (network.SECTION in sections) != 1:
        raise Refused("the model image lacks a section for its classifier, or has two")
    if VOTES in sections:
        check_trees(words, {TREES: sections[VOTES]}, features)
    else:
        network.widest(words, sections[network.SECTION], features)


def classifier(model: "Model") -> "Callable[[Model, array[int]], int]":
    """What stands in for `forest.classify`: it gives a logit in Q12, and allocates nothing."""
    logit = _Votes(model).logit if VOTES in model.sections else network.Network(model).logit
    return lambda model, features: min(max(logit(features), -LOGIT_LIMIT), LOGIT_LIMIT)


class _Votes:
    def __init__(self, model: "Model") -> None:
        self._words = model.words
        self._start, self._end = model.sections[VOTES]
        self._logs = ints(2)

    def logit(self, features: "array[int]") -> int:
        logs = self._logs
        share = min(max(sum_trees(self._words, self._start + 1, self._end, features), 0), VOTES_ONE)
        logs[0], logs[1] = share, VOTES_ONE - share
        log2_each(logs, 2, tables.LOG2)
        return (((logs[0] - logs[1]) * _LN_2) >> 10) + (self._words[self._start] >> 4)
