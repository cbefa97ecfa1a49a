"""What a tensor of someone's graph is, as a function of one row of features.

Reading a graph is running it on these values in place of numbers.
"""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from cotside_models.compiling.fixed_graph import Floats
from cotside_models.compiling.forest import Node

LIMIT = 32767  # The firmware's features are the whole numbers within this of 0.


class Unsupported(Exception):
    """An operator is used in a way that the board has no counterpart of."""


@dataclass(frozen=True, eq=False)
class Columns:
    """Each column is one feature, perhaps scaled and shifted.

    `table` has its value for each of the firmware's integers, in the graph's own precision, so
    that a tree's threshold falls between the same two integers here as in onnxruntime.
    """

    features: npt.NDArray[np.intp]
    table: npt.NDArray[np.floating]  # (2 * LIMIT + 1, columns)

    def affine(self) -> "Affine":
        """The same, as straight lines about the integers at which they are nearest 0."""
        table = self.table
        slopes = (table[-1].astype(np.float64) - table[0]) / (2 * LIMIT)
        rows = np.abs(table).argmin(axis=0)
        biases = table[LIMIT] + slopes * (rows - LIMIT)
        return Affine(Centred(self.features, rows - LIMIT), np.diag(slopes), biases)


@dataclass(frozen=True, eq=False)
class Centred:
    """Some features, each less a whole number."""

    features: npt.NDArray[np.intp]
    centres: npt.NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Activated:
    """A function of each column of `before`."""

    before: "Affine"
    function: str  # Relu, Sigmoid or Exp


@dataclass(frozen=True, eq=False)
class Trees:
    """The leaf that each tree reaches."""

    trees: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Affine:
    """base @ weights + biases"""

    base: Centred | Activated | Trees
    weights: Floats
    biases: Floats

    def times(self, matrix: Floats) -> "Affine":
        """This, times a matrix on its right."""
        return Affine(self.base, self.weights @ matrix, self.biases @ matrix)

    def plus(self, other: "Affine | Floats") -> "Affine":
        """This, plus constants or a value of the same kind."""
        if not isinstance(other, Affine):
            biases = self.biases + other
            return Affine(self.base, self.weights + np.zeros_like(biases), biases)
        biases = self.biases + other.biases
        if self.base is other.base:
            return Affine(self.base, self.weights + other.weights, biases)
        if isinstance(self.base, Trees) and isinstance(other.base, Trees):
            both = Trees(self.base.trees + other.base.trees)
            return Affine(both, np.vstack([self.weights, other.weights]), biases)
        raise Unsupported

    def activated(self, function: str) -> "Affine":
        """This, through Relu, Sigmoid or Exp."""
        count = len(self.biases)
        whole = np.vstack([self.weights, self.biases])
        if function == "Sigmoid" and count == 2 and np.array_equal(whole[:, 0], -whole[:, 1]):
            return self.times(np.array([[0.0], [1.0]])).activated(function).with_complement()
        return Affine(Activated(self, function), np.eye(count), np.zeros(count))

    def with_complement(self) -> "Affine":
        """From one column, p, the two of a binary classifier: 1 - p, and p."""
        return self.times(np.array([[-1.0, 1.0]])).plus(np.array([1.0, 0.0]))


@dataclass(frozen=True)
class Unknown:
    """What the board cannot compute. That is no fault unless the probability depends on it."""

    cause: str


Value = npt.NDArray[np.generic] | Columns | Affine | Unknown
