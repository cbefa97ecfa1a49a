"""The imported classifiers' integer code, on every runtime, and what the board refuses of them."""

import platform
from array import array

import numpy as np
import onnxruntime
import pytest
from scipy.special import expit

from cotside._input.signals.counts import pack
from cotside_firmware.detectors.default import imported
from cotside_firmware.detectors.default.imported import kernels
from cotside_firmware.detectors.forest import LOGIT_ONE, TREES
from cotside_firmware.errors import Refused
from cotside_firmware.events import Rules
from cotside_firmware.settings import Settings
from cotside_hil._runtimes import has_micropython
from cotside_models.compiling.compiler import compile_model
from cotside_models.compiling.images import assemble, load
from cotside_models.errors import ModelError
from cotside_models.importing import classifiers
from rigs import cortex, exact, signals, unix_port
from support.imported import WIDTH, forest, model_of, network

RNG = np.random.default_rng(0)
ORDINARY = RNG.integers(-1500, 1500, (60, WIDTH))
EXTREME = np.vstack([RNG.choice([-32767, 32767], (6, WIDTH)), np.zeros((1, WIDTH), int)])
both = pytest.mark.parametrize("make", [network, forest])


def logits(image, rows):
    model = load(image)
    classify = imported.classifier(model)
    return np.array([classify(model, array("i", row)) for row in rows.tolist()]) / LOGIT_ONE


def image_of(sections):
    return assemble("default", "test", Rules(1, 1, 0, 1), sections, 1)


def sections_of(classifier):
    return classifiers.sections(model_of(classifier).graph, WIDTH)


@both
def test_the_board_agrees_with_onnxruntime_even_far_from_ordinary_features(make):
    model, rows = model_of(make()), np.vstack([ORDINARY, EXTREME])
    session = onnxruntime.InferenceSession(model.SerializeToString())
    (expected,) = session.run(None, {"features": rows.astype(np.float32)})
    assert np.ptp(expected) > 0.3
    assert expit(logits(compile_model(model), rows)) == pytest.approx(expected[:, 0], abs=0.002)


@pytest.mark.parametrize("size", [1e-9, 1, 1e7])
def test_no_weight_or_feature_makes_a_network_wrap(size):
    with cortex.intercepted(exact.call):
        assert np.abs(logits(compile_model(model_of(network(size))), EXTREME)).max() <= 10


@pytest.mark.parametrize("shift", [-kernels.MAX_SHIFT, 24, kernels.MAX_SHIFT])
def test_the_widest_node_with_the_largest_numbers_does_not_wrap(shift):
    node = array("i", [kernels.MAX_VALUE, shift, *[-0x7FFF8000] * (kernels.MAX_WIDTH // 2)])
    values = array("i", [1 - 2**30] * kernels.MAX_WIDTH + [0])
    with cortex.intercepted(exact.call):
        exponent = kernels.normalise(values, kernels.MAX_WIDTH)
        total = kernels.weigh(node, 0, kernels.MAX_WIDTH // 2, values, exponent)
    assert kernels.MAX_VALUE <= total < 2**30


@both
def test_the_machine_code_for_a_pico_gives_the_hosts_bits(make):
    image, core = compile_model(model_of(make())), cortex.Cortex()
    rows = np.vstack([ORDINARY[:2], EXTREME[:1]])
    with cortex.intercepted(core.call):
        found = logits(image, rows)
    assert found.tolist() == logits(image, rows).tolist()
    assert core.cycles.total() > 1000


def test_once_started_they_allocate_nothing(tmp_path):
    if not has_micropython() or platform.machine() != "x86_64":
        pytest.skip("needs MicroPython's unix port on x86_64")
    unix_port.install(tmp_path)
    montage = signals.headset("central4")
    script = unix_port.PIPELINE + (
        "import micropython\n"
        "number = 0\n"
        "micropython.heap_lock()\n"
        "for number in range(20): second(number)\n"
        "micropython.heap_unlock()\n"
        "print(pipeline.report.probability <= 10000)"
    )
    files = {"samples": pack(signals.seizing(4, 20)), "settings": Settings(montage).encode()}
    for make in (network, forest):
        image = compile_model(model_of(make()))
        assert unix_port.run(tmp_path, script, image=image, **files) == "True\n"


FIRST_LAYER = 1 + WIDTH


@pytest.mark.parametrize(
    ("at", "value"),
    [
        *((0, value) for value in (0, -1, WIDTH - 1, WIDTH + 1)),
        (1, 40_000),
        *((FIRST_LAYER, nodes) for nodes in (0, 6, 8, 300)),
        *((FIRST_LAYER + 1, activation) for activation in (0, 3)),
        (FIRST_LAYER + 2, -(2**31)),
        (FIRST_LAYER + 3, kernels.MAX_SHIFT + 1),
        (-5, 1),  # the last layer's activation
    ],
)
def test_a_malformed_network_is_refused(at, value):
    ((tag, section),) = sections_of(network()).items()
    words = array("i", section)
    words[at] = value
    with pytest.raises(Refused, match="network is malformed"):
        load(image_of({tag: words.tobytes()}))


def test_an_image_has_one_whole_classifier():
    votes, layers = sections_of(forest()), sections_of(network())
    for sections in ({}, votes | layers, votes | {TREES: votes[imported.VOTES]}):
        with pytest.raises(Refused, match="its classifier, or has two"):
            load(image_of(sections))
    for tag, section in (votes | layers).items():
        for changed in (section[:-4], section + bytes(4)):
            with pytest.raises(Refused, match="malformed"):
                load(image_of({tag: changed}))


@both
def test_a_graph_that_computes_something_else_is_refused(make):
    model = model_of(make())
    node = next(node for node in model.graph.node if node.op_type == "Sub")
    node.input.reverse()
    with pytest.raises(ModelError, match="not the one that `cotside import` writes"):
        compile_model(model)
