"""The `hassanpour` graph and image."""

from array import array

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx import numpy_helper

from cotside_firmware.detectors.hassanpour import counting, jensen
from cotside_firmware.errors import Refused
from cotside_models.compiling.compiler import compile_model
from cotside_models.compiling.images import assemble, load
from cotside_models.compiling.onnx_export import wrap
from cotside_models.detectors.hassanpour.compiling import build, sections
from cotside_models.detectors.hassanpour.training import RULES
from cotside_models.errors import ModelError
from cotside_models.shipped import shipped_models

EVEN = np.full(16, 1 / 16)


def model_of(reference=EVEN, limit=0.2):
    return wrap(build(0, reference, limit), "hassanpour", "test", RULES)


def test_the_board_is_within_a_hundredth_of_onnxruntime():
    model, rng = onnx.load(shipped_models()["hassanpour"]), np.random.default_rng(0)
    shares = next(
        numpy_helper.to_array(t) for t in model.graph.initializer if t.name == "reference"
    )
    mixed = np.tile(shares, 7)[:97] * rng.uniform(0.5, 1.5, (2000, 97))
    rows = rng.poisson(mixed * rng.uniform(0, 300, (2000, 1)))
    session = onnxruntime.InferenceSession(model.SerializeToString())
    expected = session.run(["probability"], {"features": rows.astype(np.float32)})[0][:, 0]
    board = jensen.Reference(load(compile_model(model)))
    found = [board.probability(array("i", row)) / 10_000 for row in rows.tolist()]
    assert expected.min() < 0.3 < 0.8 < expected.max()
    errors = np.abs(found - expected)
    at_the_limit = errors > 0.49  # Rounding may put a divergence on its other side.
    assert at_the_limit.mean() < 0.005
    assert errors[~at_the_limit].max() < 0.01


def test_of_two_histograms_of_one_shape_the_fuller_scores_higher():
    graph = build(0, EVEN, 0.2, np.array([-4] + [0.1] * 16))
    board = jensen.Reference(load(compile_model(wrap(graph, "hassanpour", "test", RULES))))
    few, many = (board.probability(array("i", [count] * 97)) for count in (1, 16))
    assert (few, many) == pytest.approx((5416, 9584), abs=15)
    assert board.probability(array("i", [400] + [0] * 96)) == pytest.approx(596, abs=5)


@pytest.mark.parametrize("weights", [[0] * 16, [0] * 16 + [counting.MAX_WEIGHT + 1]])
def test_malformed_weights_of_counts_are_refused(weights):
    own = sections(build(0, EVEN, 0.2)) | {counting.SECTION: array("i", weights).tobytes()}
    with pytest.raises(Refused, match="weights of counts are malformed"):
        load(assemble("hassanpour", "test", RULES, own))


@pytest.mark.parametrize(
    ("counts", "divergence"), [((7, 7, 0), 0), ((0, 0, 9), 1), ((0, 0, 0), 1), ((0, 4, 4), 0.5)]
)
def test_the_jensen_function_has_its_known_values(counts, divergence):
    board = jensen.Reference(load(compile_model(model_of(np.array([0.5, 0.5] + [0] * 14)))))
    found = board.divergence(array("i", counts + (0,) * 94)) / jensen.ONE
    assert found == pytest.approx(divergence, abs=0.002)


@pytest.mark.parametrize(
    "words",
    [
        [0, 3277, *[1024] * 15],
        [6, 3277, *[1024] * 16],
        [-1, 3277, *[1024] * 16],
        [0, 0, *[1024] * 16],
        [0, 3277, -1024, 3072, *[1024] * 14],
        [0, 3277, *[2048] * 16],
    ],
)
def test_a_malformed_image_is_refused(words):
    image = assemble("hassanpour", "test", RULES, {jensen.SECTION: array("i", words).tobytes()})
    with pytest.raises(Refused, match="reference histogram is malformed"):
        load(image)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("reference", np.float32(2 * EVEN), "shares that sum to 1"),
        ("reference", np.float32(EVEN * np.nan), "not finite"),
        ("reference", np.float32(EVEN[:8]), r"no constant reference of shape \[16\]"),
        ("limit", np.float32(0), "must be 0.01 to 1"),
        ("columns", np.arange(96, 112), "not those of a histogram"),
        ("columns", np.arange(1, 17), "only its trained constants may differ"),
        ("two", np.float32(3), "only its trained constants may differ"),
    ],
)
def test_a_graph_with_an_unfit_constant_is_refused(name, value, cause):
    model = model_of()
    tensor = next(tensor for tensor in model.graph.initializer if tensor.name == name)
    tensor.CopyFrom(numpy_helper.from_array(np.asarray(value), name))
    with pytest.raises(ModelError, match=cause):
        compile_model(model)


def test_a_graph_that_computes_something_else_is_refused():
    model = model_of()
    model.graph.node[-1].op_type = "Mul"
    with pytest.raises(ModelError, match="only its trained constants may differ"):
        compile_model(model)
