"""The SVM's way from training through ONNX to the board, and what is refused on it."""

import struct
from dataclasses import replace

import numpy as np
import onnx
import onnxruntime
import pytest

from cotside._detection.features import extract
from cotside._detection.model import model_path
from cotside._input.signals.counts import Block, pack
from cotside_firmware.detectors.temko.svm import SCALING, VECTORS, Classifier
from cotside_firmware.errors import Refused
from cotside_firmware.montage import built_in
from cotside_firmware.units import CERTAIN
from cotside_models.compiling.compiler import compile_model
from cotside_models.compiling.images import assemble, load
from cotside_models.compiling.onnx_export import wrap
from cotside_models.detectors.temko import compiling
from cotside_models.detectors.temko.machine import Machine, to_graph
from cotside_models.detectors.temko.training import RULES
from cotside_models.errors import ModelError
from support.commands import refuse, succeed
from support.firmware import counts_of
from support.recordings import electrodes, labelled_folder, read_table, write_edf

SMALL = Machine(np.zeros(55), np.full(55, 0.01), 0.02, np.zeros((2, 55)), np.ones(2), -1.0)


def test_the_board_agrees_with_onnxruntime():
    model = onnx.load(model_path("temko"))
    onnx.checker.check_model(model, full_check=True)
    (rows,) = extract(built_in("central4"), [Block(pack(counts_of(electrodes())), 80)], "temko")
    wild = np.random.default_rng(0).integers(-32767, 32768, (20, 55))
    rows = np.concatenate([rows[7::4].reshape(-1, 55), wild]).astype(np.int32)
    session = onnxruntime.InferenceSession(model.SerializeToString())
    expected = session.run(None, {"features": rows.astype(np.float32)})[0][:, 0]
    image = load(compile_model(model))
    board = np.array([Classifier().probability(image, row) for row in rows]) / CERTAIN
    assert expected.min() < 0.1 < 0.7 < expected.max()
    assert np.abs(board - expected).max() < 0.005


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"weights": np.array([1, 70.0])}, "a weight of 70"),
        ({"weights": np.array([1, np.nan])}, "coefficients must be 2 finite numbers"),
        ({"vectors": np.full((2, 55), 30.0)}, "a coordinate"),
        ({"vectors": np.zeros((2, 54))}, "support_vectors must be 110"),
        ({"vectors": np.zeros((401, 55)), "weights": np.ones(401)}, "401 support vectors"),
        ({"offset": np.full(55, 4e4)}, "an offset"),
        ({"scale": np.full(55, 1e3)}, "a gain"),
        ({"bias": -100.0}, "a bias of 100"),
        ({"gamma": 0.0}, "gamma above 0"),
    ],
)
def test_a_machine_that_the_board_cannot_hold_is_refused(changes, cause):
    with pytest.raises(ModelError, match=cause):
        compiling.sections(to_graph(replace(SMALL, **changes)))


def test_another_kernel_or_another_chain_is_refused():
    graph = to_graph(SMALL)
    next(field for field in graph.node[1].attribute if field.name == "kernel_type").s = b"POLY"
    with pytest.raises(ModelError, match="must be RBF"):
        compile_model(wrap(graph, "temko", "small", RULES))
    graph = to_graph(SMALL)
    graph.node[1].input[0] = "features"
    with pytest.raises(ModelError, match="one chain"):
        compile_model(wrap(graph, "temko", "small", RULES))


@pytest.mark.parametrize(
    ("tag", "word", "value"),
    [
        (SCALING, 0, 40_000),
        (SCALING, 1, -20_000),
        (SCALING, 2, 31),
        (SCALING, 164, -1),
        (SCALING, 165, 0),
        (VECTORS, 0, -(2**31)),
        (VECTORS, 1, 40_000),
        (VECTORS, 2, 9000),
        (VECTORS, 58, -9000 << 16),
        (VECTORS, 59, 0),
    ],
)
def test_an_image_with_a_word_out_of_range_or_to_spare_is_refused(tag, word, value):
    sections = compiling.sections(to_graph(SMALL))
    load(assemble("temko", "small", RULES, sections))
    data = sections[tag]
    sections[tag] = data[: 4 * word] + struct.pack("<i", value) + data[4 * word + 4 :]
    with pytest.raises(Refused, match="malformed"):
        load(assemble("temko", "small", RULES, sections))


def test_a_trained_model_finds_a_simulated_seizure_in_a_new_subject(tmp_path):
    data, model = labelled_folder(tmp_path / "data"), tmp_path / "own.onnx"
    succeed("train", data, "--detector", "temko", "--out", model, "--cache", tmp_path, "--jobs", 1)
    file = write_edf(tmp_path / "new.edf", electrodes(240, ((100, 170),), seed=9))
    succeed("detect", file, "--model", model, "--out", tmp_path)
    (event,) = read_table(tmp_path / "new_events.tsv")
    assert float(event["onset"]) == pytest.approx(70, abs=12)
    assert float(event["onset"]) + float(event["duration"]) == pytest.approx(207, abs=12)
    assert "C3-P3" in event["channels"]
    assert "C4-P4" not in event["channels"]


def test_training_on_one_subject_is_refused(tmp_path):
    data, options = labelled_folder(tmp_path / "data", 1), ("--cache", tmp_path, "--jobs", 1)
    line = refuse("train", data, "--detector", "temko", "--out", tmp_path / "m.onnx", *options)
    assert "at least 2 subjects" in line
