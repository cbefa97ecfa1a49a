"""The `mitra` networks: their training, their graph and their image."""

from array import array

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx import numpy_helper

from cotside_firmware.detectors.mitra.networks import SHAPES, Network
from cotside_firmware.errors import Refused
from cotside_models.compiling.compiler import compile_model
from cotside_models.compiling.images import assemble, load
from cotside_models.compiling.levels import detach
from cotside_models.detectors.mitra import compiling, fitting
from cotside_models.detectors.mitra.training import RULES
from cotside_models.errors import ModelError
from cotside_models.shipped import shipped_models
from support.networks import constant_mitra_model


def test_the_board_is_within_a_hundredth_of_onnxruntime():
    model, rng = onnx.load(shipped_models()["mitra"]), np.random.default_rng(0)
    rows = rng.integers(0, 2, (1000, 21))
    for shape, own in zip(SHAPES, compiling.read(detach(model.graph)[0]), strict=True):
        spread = (
            rng.normal(0, 1, (1000, shape.inputs)) * rng.choice([1, 100], (1000, 1)) / own.gains
        )
        rows[:, shape.first : shape.first + shape.inputs] = (own.centres + spread).clip(
            -32767, 32767
        )
    session = onnxruntime.InferenceSession(model.SerializeToString())
    expected, detected, preselected, _ = session.run(None, {"features": rows.astype(np.float32)})
    boards = [Network(load(compile_model(model)), shape) for shape in SHAPES]
    found = np.array([[board.respond(row) for board in boards] for row in rows.tolist()])
    assert expected.max(axis=0).min() > 0.9
    assert found / 10_000 == pytest.approx(expected, abs=0.01)
    assert np.mean((found >= [board.levels[0] for board in boards]) == detected) > 0.99
    assert np.mean((found >= [board.levels[1] for board in boards]) == preselected) > 0.99


@pytest.mark.parametrize(
    ("method", "shape"), [(fitting.quantum, SHAPES[0]), (fitting.levenberg_marquardt, SHAPES[1])]
)
def test_a_network_learns_a_rule_that_is_not_linear(method, shape):
    rng = np.random.default_rng(0)
    inputs = rng.normal(500, 200, (1200, shape.inputs))
    targets = np.abs(inputs[:, 0] - inputs[:, 1]) < 190
    network = method(rng, shape, inputs[:800], 1.0 * targets[:800], np.ones(800))
    assert np.mean((network.respond(inputs[800:]) > 0.5) == targets[800:]) > 0.93


@pytest.mark.parametrize("shape", SHAPES, ids=["A", "C"])
def test_an_image_is_refused_if_any_word_is_out_of_range_or_missing(shape):
    sections = compiling.sections(constant_mitra_model(0.5, 0.5).graph)
    words = array("i", sections[shape.tag])
    changes = [(at, value) for at in range(len(words)) for value in (-(2**19), 2**19)]
    faulty = [words[:at] + array("i", [value]) + words[at + 1 :] for at, value in changes]
    for own in [words[:-1], words + words[-1:], array("i", [0]) + words[1:], *faulty]:
        with pytest.raises(Refused, match="a network is malformed"):
            load(assemble("mitra", "test", RULES, {**sections, shape.tag: own.tobytes()}))


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("a_weights", np.full((8, 5), 1e30), "would be refused by the board"),
        ("a_weights", np.zeros((8, 6)), r"no constant a_weights of shape \[8, 5\]"),
        ("c_bias", np.inf, "not finite"),
        ("high", 5, "only its trained constants may differ"),
    ],
)
def test_a_graph_with_an_unfit_constant_is_refused(name, value, cause):
    model = constant_mitra_model(0.5, 0.5)
    tensor = next(tensor for tensor in model.graph.initializer if tensor.name == name)
    tensor.CopyFrom(numpy_helper.from_array(np.asarray(value, np.float32), name))
    with pytest.raises(ModelError, match=cause):
        compile_model(model)
