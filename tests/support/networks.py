"""Models of the `mitra` detector whose networks give one response, whatever the segment."""

from dataclasses import replace

import numpy as np

from cotside_firmware.detectors.mitra.networks import SHAPES
from cotside_models.compiling.compiler import compile_model
from cotside_models.compiling.onnx_export import wrap
from cotside_models.detectors.mitra.compiling import build
from cotside_models.detectors.mitra.network import Network
from cotside_models.detectors.mitra.training import RULES


def constant_mitra_model(type_a, type_c):
    """The cutoff is 0.1, and Stage II pre-selects from 0.3."""
    networks = [
        replace(Network.silent(shape), levels=np.array([0.1, 0.3]), bias=np.log(p / (1 - p)))
        for shape, p in zip(SHAPES, (type_a, type_c), strict=True)
    ]
    return wrap(build(networks), "mitra", "constant", RULES)


def constant_mitra_image(type_a, type_c=None):
    return compile_model(constant_mitra_model(type_a, type_c or type_a))
