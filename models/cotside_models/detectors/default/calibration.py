"""Choose the logit that a model will report as 0.5, from subjects that it did not train on.

The alarm follows the highest derivation, so each one more is one more chance of a false alarm, and
the level rises with their number. A derivation that is alone has a level of its own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from scipy import special

from cotside_firmware.detectors.default import features
from cotside_firmware.detectors.forest import LOGIT_ONE
from cotside_firmware.events import MIN_EVENT, Rules
from cotside_firmware.image import Model
from cotside_firmware.units import MAX_DERIVATIONS
from cotside_models.compiling.forest import Forest, Leaf, Node, Split
from cotside_models.detectors.default import inference
from cotside_models.training.alarms import find_events, overlaps
from cotside_models.training.examples import Examples

LEVELS = np.arange(160, -1, -1) / 20  # logits, from 8 down to 0
DOUBLING = 0.15  # The level rises by this with twice as many derivations.
# Of the allowed false alarms, for one derivation. Subjects differ widely over long recordings, so
# this leaves a margin below a quarter.
SINGLE_SHARE = 0.15


@dataclass(frozen=True)
class Trace:
    """A recording's highest smoothed logit in each second, or NaN."""

    examples: Examples
    logits: npt.NDArray[np.float32]
    derivations: npt.NDArray[np.int16]  # how many were analysed in each second
    single: bool  # Its montage has only one derivation.


@dataclass(frozen=True)
class Levels:
    pair: float  # with two derivations
    single: float

    def of(self, derivations: int) -> float:
        if derivations < 2:
            return self.single
        return self.pair + DOUBLING * math.log2(derivations / 2)

    def applied(self, forest: Forest) -> Forest:
        """With one more tree, which takes the level away."""
        tree: Node = Leaf(-self.of(MAX_DERIVATIONS))
        for count in range(MAX_DERIVATIONS - 1, 0, -1):
            tree = Split(features.DERIVATIONS, count * features.ONE, Leaf(-self.of(count)), tree)
        return Forest((*forest.trees, tree), forest.bias)


@dataclass(frozen=True)
class Tally:
    seizures: int = 0
    detected: int = 0
    false_alarms: int = 0
    calm_hours: float = 0.0


def trace(model: Model, examples: Examples) -> Trace:
    logits = inference.smoothed(inference.logits(model, examples.features()), model.rules.smoothing)
    highest = np.fmax.reduce(logits, axis=1) / np.float32(LOGIT_ONE)
    counts = np.asarray(np.sum(~np.isnan(logits), axis=1), np.int16)
    return Trace(examples, highest, counts, logits.shape[1] == 1)


def tally(traces: Sequence[Trace], levels: Levels, rules: Rules) -> Tally:
    by_count = np.array([levels.of(count) for count in range(MAX_DERIVATIONS + 1)])
    seizures = detected = false_alarms = 0
    calm = 0.0
    for one in traces:
        truth = one.examples.seizures
        events = find_events(special.expit(one.logits - by_count[one.derivations]), 0.5, rules)
        long_enough = [span for span in truth if span[1] - span[0] >= MIN_EVENT]
        seizures += len(long_enough)
        detected += sum(overlaps(span, events) for span in long_enough)
        false_alarms += sum(not overlaps(event, truth) for event in events)
        calm += max(len(one.logits) - sum(end - start for start, end in truth), 0)
    return Tally(seizures, detected, false_alarms, calm / 3600)


def choose(traces: Sequence[Trace], false_alarms_per_hour: float, rules: Rules) -> Levels:
    """The lowest levels at and above which the false alarms stay within the allowance.

    Long single-channel recordings are judged apart, or their many quiet hours would hide a
    montage's false alarms. No level is below 0, where the classifier itself is undecided.
    """

    def lowest(single: bool, allowed: float) -> float:
        own, chosen = [one for one in traces if one.single == single], LEVELS[0]
        for level in LEVELS:
            count = tally(own, Levels(level, level), rules)
            if count.false_alarms > allowed * count.calm_hours:
                break
            chosen = level
        return float(chosen)

    single = lowest(True, false_alarms_per_hour * SINGLE_SHARE)
    pair = single if all(one.single for one in traces) else lowest(False, false_alarms_per_hour)
    return Levels(pair, max(single, pair))
