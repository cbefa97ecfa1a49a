"""Made-up classifiers of the kinds that only `cotside import` makes."""

import numpy as np

from cotside_firmware.detectors import feature_counts
from cotside_firmware.events import Rules
from cotside_models.compiling.forest import Forest, Leaf, Split
from cotside_models.compiling.onnx_export import wrap
from cotside_models.importing.classifiers import Layer, Network, Votes, to_graph

WIDTH = feature_counts("default")[0]


def network(size=1.0):
    """Two hidden layers, one of each activation, with weights in proportion to `size`."""
    rng = np.random.default_rng(0)
    shapes = [(WIDTH, 7, "Relu", 5e-4), (7, 4, "Sigmoid", 1), (4, 1, "Sigmoid", 2)]
    layers = [
        Layer(rng.normal(0, size * spread, (inputs, nodes)), rng.normal(0, 0.3, nodes), activation)
        for inputs, nodes, activation, spread in shapes
    ]
    return Network(rng.integers(-200, 200, WIDTH).astype(float), tuple(layers))


def forest():
    splits = [Split(n % 2, 500 + 100 * n, Leaf(0.01), Leaf(0.09)) for n in range(10)]
    return Votes(Forest(tuple(splits)), -0.5)


def model_of(classifier):
    return wrap(to_graph(classifier, WIDTH), "default", "imported", Rules(2, 3, 2, 3), "{}", 1)
