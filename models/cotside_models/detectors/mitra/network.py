"""Stage I's networks in floating point."""

from dataclasses import dataclass

import numpy as np

from cotside_firmware.detectors.mitra.networks import CLIP, Shape
from cotside_models.compiling.fixed_graph import Floats


def sigmoid(values: Floats) -> Floats:
    result: Floats = (1 + np.tanh(values / 2)) / 2
    return result


@dataclass(frozen=True)
class Network:
    """A hidden node is the mean of a sigmoid at each of its jump positions."""

    levels: (
        Floats  # the cutoff, Stage II's pre-selection and, in all but older models, good quality
    )
    centres: Floats  # (inputs,), in the firmware's integers
    gains: Floats
    weights: Floats  # (inputs, nodes)
    jumps: Floats  # (nodes, levels)
    output: Floats  # (nodes, 1)
    bias: Floats  # ()

    @classmethod
    def silent(cls, shape: Shape) -> "Network":
        """One that detects nothing."""
        inputs, nodes = np.zeros(shape.inputs), np.zeros((shape.nodes, 1))
        weights, jumps = inputs[:, None] + nodes.T, nodes + np.zeros(shape.levels)
        return cls(np.full(3, 0.5), inputs, inputs, weights, jumps, nodes, np.array(-16.0))

    def standardise(self, inputs: Floats) -> Floats:
        return np.clip((inputs - self.centres) * self.gains, -CLIP, CLIP)

    def respond(self, inputs: Floats) -> Floats:
        totals = self.standardise(inputs) @ self.weights
        hidden = sigmoid(totals[..., None] - self.jumps).mean(axis=-1)
        return sigmoid(hidden @ self.output[:, 0] + self.bias)
