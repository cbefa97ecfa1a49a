"""Fit the two networks to a table of segments, each by the method that the paper names."""

from dataclasses import replace

import numpy as np
from scipy import optimize

from cotside_firmware.detectors.mitra.networks import MAX_GAIN, MAX_WEIGHT, Shape
from cotside_models.compiling.fixed_graph import Floats
from cotside_models.detectors.mitra.compiling import GAIN_ONE
from cotside_models.detectors.mitra.network import Network, sigmoid

DECAY = 2e-5  # times the squared weights, beside the mean squared error
JUMP_SPACING = 2.0  # at the start
JUMP_RATE = 2.0

_ROUNDS = 20
_STEPS = 15  # on the weights, in each round
_EVALUATIONS = 60


class _Problem:
    """A network's free numbers as one vector: each node's weights and bias, then the output's."""

    def __init__(self, shape: Shape, inputs: Floats, targets: Floats, weights: Floats) -> None:
        centres = np.rint(np.average(inputs, axis=0, weights=weights))
        spread = np.sqrt(np.average((inputs - centres) ** 2, axis=0, weights=weights))
        gains = np.rint(GAIN_ONE / np.maximum(spread, GAIN_ONE / MAX_GAIN)) / GAIN_ONE
        steps = JUMP_SPACING * (np.arange(shape.levels) - (shape.levels - 1) / 2)
        self.jumps = np.tile(steps, (shape.nodes, 1))
        self.size = (shape.inputs + 2) * shape.nodes + 1
        unset = np.zeros(())
        self._base = Network(unset, centres, gains, unset, unset, unset, unset)
        self._inputs = np.column_stack([self._base.standardise(inputs), np.ones(len(inputs))])
        self._targets = targets
        self._weights = weights / weights.sum()

    def _split(self, vector: Floats) -> tuple[Floats, Floats]:
        nodes = len(self.jumps)
        return vector[: -nodes - 1].reshape(-1, nodes), vector[-nodes - 1 :]

    def _levels(self, vector: Floats) -> Floats:
        return sigmoid((self._inputs @ self._split(vector)[0])[..., None] - self.jumps)

    def linearise(self, vector: Floats) -> tuple[Floats, Floats]:
        """The residuals whose squares are to be least, and their Jacobian."""
        levels, output = self._levels(vector), self._split(vector)[1]
        hidden = np.column_stack([levels.mean(axis=-1), np.ones(len(levels))])
        response, scale = sigmoid(hidden @ output), np.sqrt(self._weights)
        slopes = (levels * (1 - levels)).mean(axis=-1) * output[:-1]
        inner = (self._inputs[:, :, None] * slopes[:, None, :]).reshape(len(levels), -1)
        jacobian = np.hstack([inner, hidden]) * (scale * response * (1 - response))[:, None]
        residuals = np.concatenate([scale * (response - self._targets), DECAY**0.5 * vector])
        return residuals, np.vstack([jacobian, DECAY**0.5 * np.eye(self.size)])

    def error(self, vector: Floats) -> tuple[float, Floats]:
        residuals, jacobian = self.linearise(vector)
        return float(residuals @ residuals), 2 * residuals @ jacobian

    def move_jumps(self, vector: Floats) -> None:
        """A step down the variance that each hidden node has within each class."""
        levels = self._levels(vector)
        hidden, slopes = levels.mean(axis=-1), levels * (1 - levels) / levels.shape[-1]
        for target in (0, 1):
            weights = self._weights * (self._targets == target)
            apart = hidden - np.average(hidden, axis=0, weights=weights)
            self.jumps += 2 * JUMP_RATE * np.einsum("r,rn,rnl->nl", weights, apart, slopes)

    def network(self, vector: Floats) -> Network:
        inner, output = self._split(np.clip(vector, -(MAX_WEIGHT >> 10), MAX_WEIGHT >> 10))
        jumps = self.jumps - inner[-1][:, None]
        return replace(
            self._base, weights=inner[:-1], jumps=jumps, output=output[:-1, None], bias=output[-1]
        )


def quantum(
    rng: np.random.Generator, shape: Shape, inputs: Floats, targets: Floats, weights: Floats
) -> Network:
    """In turn, the weights descend the output's error, and the jumps the classes' variance."""
    problem = _Problem(shape, inputs, targets, weights)
    vector = rng.normal(0, 0.5, problem.size)
    for _ in range(_ROUNDS):
        problem.move_jumps(vector)
        vector = optimize.minimize(
            problem.error, vector, jac=True, method="L-BFGS-B", options={"maxiter": _STEPS}
        ).x
    return problem.network(vector)


def levenberg_marquardt(
    rng: np.random.Generator, shape: Shape, inputs: Floats, targets: Floats, weights: Floats
) -> Network:
    problem = _Problem(shape, inputs, targets, weights)
    result = optimize.least_squares(
        lambda vector: problem.linearise(vector)[0],
        rng.normal(0, 0.5, problem.size),
        lambda vector: problem.linearise(vector)[1],
        method="lm",
        x_scale=1.0,
        max_nfev=_EVALUATIONS,
    )
    return problem.network(result.x)
