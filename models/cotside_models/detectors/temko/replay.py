"""Run the firmware's moving average and adaptation over stored epochs' probabilities."""

import numpy as np

from cotside_firmware.detectors.temko.postprocessing import STRIDE, Background, MovingAverage
from cotside_firmware.events import Rules
from cotside_firmware.units import CERTAIN
from cotside_models.detectors.temko.machine import Floats
from cotside_models.training.examples import Examples
from cotside_models.training.false_alarms import Trace
from cotside_models.training.operating_point import trace_of


def trace(stretch: Examples, probabilities: Floats, rules: Rules) -> Trace:
    """The paper's score in each second, from each derivation's probability or NaN in each."""
    epochs = 2 * (rules.smoothing // STRIDE) + 1
    averages, background = [MovingAverage() for _ in range(probabilities.shape[1])], Background()
    background.restart()
    for average in averages:
        average.restart(epochs)
    scores = np.full(probabilities.shape, np.nan)
    whole = np.nan_to_num(np.rint(probabilities * CERTAIN), nan=-1).astype(int)
    for second in range(STRIDE - 1, len(scores), STRIDE):
        for average, probability in zip(averages, whole[second].tolist(), strict=True):
            if probability < 0:
                average.restart(epochs)
            else:
                average.push(probability)
        if means := {index: one.mean() for index, one in enumerate(averages) if one.held}:
            background.push(max(means.values()))
            for index, mean in means.items():
                scores[second, index] = background.adapt(mean) / CERTAIN
    return trace_of(stretch, scores, STRIDE)
