"""Models of the published detectors that let a test see the papers' own scores."""

from dataclasses import replace

import numpy as np
import onnx

from cotside_firmware.detectors.mitra.networks import SHAPES
from cotside_models.compiling.compiler import compile_model
from cotside_models.compiling.levels import detach
from cotside_models.compiling.onnx_export import wrap
from cotside_models.detectors.mitra.compiling import build
from cotside_models.detectors.mitra.network import Network
from cotside_models.detectors.mitra.training import RULES
from cotside_models.shipped import shipped_models


def constant_mitra_model(type_a, type_c):
    """Its networks give one response, whatever the segment.

    The cutoff is 0.1, Stage II pre-selects from 0.3, and good quality is the paper's.
    """
    networks = [
        replace(Network.silent(shape), levels=np.array([0.1, 0.3]), bias=np.log(p / (1 - p)))
        for shape, p in zip(SHAPES, (type_a, type_c), strict=True)
    ]
    return wrap(build(networks), "mitra", "constant", RULES)


def constant_mitra_image(type_a, type_c=None):
    return compile_model(constant_mitra_model(type_a, type_c or type_a))


def uncalibrated(name):
    """A shipped model's graph, and its image, with the paper's own scores."""
    model = onnx.load(shipped_models()[name])
    model.graph.CopyFrom(detach(model.graph)[0])
    return model.graph, compile_model(model)
