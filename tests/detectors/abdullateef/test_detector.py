"""One decision for the head, what the user is told, and training for anyone or for one patient."""

import json
import subprocess
import sys

import numpy as np
import onnx
import onnxruntime
import pytest
from scipy.special import expit, logit
from sklearn.ensemble import AdaBoostClassifier
from sklearn.tree import DecisionTreeClassifier

import cotside
from cotside._detection.features import extract
from cotside._detection.model import model_image, model_path
from cotside._input.signals.counts import Block, pack
from cotside_firmware.detectors import abdullateef
from cotside_firmware.detectors.forest import TREES
from cotside_firmware.errors import Refused
from cotside_firmware.montage import built_in
from cotside_firmware.units import CERTAIN, NOT_ANALYSED
from cotside_models.compiling import metadata
from cotside_models.compiling.forest import Forest, Leaf, Split, tree_section
from cotside_models.compiling.images import assemble, load
from cotside_models.compiling.onnx_export import forest_graph
from cotside_models.detectors.abdullateef import adaboost, compiling
from cotside_models.detectors.abdullateef.adaboost import RULES
from cotside_models.errors import ModelError
from cotside_models.training.examples import UNUSABLE
from support.commands import refuse, succeed
from support.firmware import counts_of, run_pipeline
from support.networks import uncalibrated
from support.recordings import (
    CENTRAL,
    electrodes,
    labelled_folder,
    read_table,
    write_edf,
    write_events,
)
from support.shared import ROOT

HAIRLINE = built_in("hairline8").channels


def train(folder, *options):
    model = folder / "own.onnx"
    recipe = ("--detector", "abdullateef", "--cache", folder / "cache", "--jobs", 1)
    return ("train", folder / "data", "--out", model, *recipe, *options)


def patient(folder, runs, seizures=((60, 100),)):
    for run in range(runs):
        stem = folder / "data" / "sub-a" / f"sub-a_run-{run}"
        write_edf(stem.with_suffix(".edf"), electrodes(130, seizures, seed=run))
        write_events(stem.with_name(f"{stem.name}_events.tsv"), seizures, 130)


def test_every_derivation_has_the_heads_probability_as_onnxruntime_gives_it():
    counts = counts_of(electrodes())
    (rows,) = extract(built_in("central4"), [Block(pack(counts), 80)], "abdullateef")
    assert (rows[:5] == UNUSABLE).all()
    assert (rows[:, 1:] == UNUSABLE).all()
    session = onnxruntime.InferenceSession(model_path("abdullateef").read_bytes())
    votes = logit(session.run(["probability"], {"features": rows[5:, 0].astype(np.float32)})[0])
    seconds = adaboost.GENERAL_RULES.smoothing
    expected = expit(np.convolve(votes[:, 0], np.ones(seconds) / seconds))[: len(votes), None]
    reports = run_pipeline(counts, uncalibrated("abdullateef")[1])
    assert np.ptp(expected) > 0.1
    assert np.abs([r.probabilities[:4] for r in reports[5:]] - expected * CERTAIN).max() < 10
    assert {report.probability for report in reports[:5]} == {NOT_ANALYSED}
    assert not any(report.remarks for report in reports)


def test_the_other_pairs_carry_on_while_an_electrode_is_off():
    counts = counts_of(electrodes(20, (), HAIRLINE))
    last = run_pipeline(counts, model_image("abdullateef"), "hairline8", lambda s: int(s > 9))[-1]
    assert last.probabilities[:6] == [NOT_ANALYSED] + [last.probability] * 5
    assert last.probability != NOT_ANALYSED


def test_with_no_sound_pair_nothing_is_analysed_until_the_signal_has_settled_again():
    counts = counts_of(electrodes(22, ()))
    reports = run_pipeline(counts, model_image("abdullateef"), off=lambda s: int(10 <= s < 13))
    blind = [second for second, r in enumerate(reports) if r.probability == NOT_ANALYSED]
    assert blind == [*range(5), *range(10, 18)]
    assert [s for s, r in enumerate(reports) if r.remarks == abdullateef.NO_PAIR] == [10, 11, 12]


def test_the_user_is_told_of_a_bipolar_file_and_of_a_lone_derivation(tmp_path):
    signals = electrodes(20, ())
    bipolar = {f"{a}-{b}": signals[a] - signals[b] for a, b in (CENTRAL[::2], CENTRAL[1::2])}
    file = write_edf(tmp_path / "referential.edf", signals)
    assert not cotside.detect(file, model="abdullateef").warnings
    lone = cotside.detect(file, model="abdullateef", montage="C3-P3")
    assert np.isnan(lone.probability).all()
    assert any("fewer than two" in line for line in lone.warnings)
    result = cotside.detect(write_edf(tmp_path / "bipolar.edf", bipolar), model="abdullateef")
    assert not np.isnan(result.probability[5:]).any()
    assert any("derivations stand in for the surface Laplacian" in w for w in result.warnings)


def test_the_board_votes_as_adaboost_does():
    rng = np.random.default_rng(0)
    rows = rng.integers(0, 30, (600, 4), dtype=np.int32)
    seizure = rows[:, 0] + rows[:, 2] + rng.normal(0, 8, 600) > 29
    found = adaboost.logits(adaboost.fit(rows, seizure, 0), rows) > 0
    tree = DecisionTreeClassifier(max_leaf_nodes=21)
    boosted = AdaBoostClassifier(tree, n_estimators=30, learning_rate=0.1, random_state=0)
    expected = boosted.fit(rows, seizure).predict(rows)
    assert found.tolist() == expected.tolist()


def test_trees_that_use_a_feature_that_is_not_there_are_refused():
    forest = Forest((Split(4, 0, Leaf(-1.0), Leaf(1.0)),))
    with pytest.raises(ModelError, match="uses feature 4, of 4"):
        compiling.sections(forest_graph(forest, 4))
    with pytest.raises(Refused, match="malformed"):
        load(assemble("abdullateef", "wide", RULES, {TREES: tree_section(forest)}))


@pytest.mark.parametrize("own", [False, True])
def test_a_trained_model_finds_a_simulated_seizure_in_a_new_recording(tmp_path, own):
    if own:
        patient(tmp_path, 2)
    else:
        labelled_folder(tmp_path / "data", 3)
    succeed(*train(tmp_path, *["--patient"] * own))
    properties = {p.key: p.value for p in onnx.load(tmp_path / "own.onnx").metadata_props}
    assert json.loads(properties[metadata.PROVENANCE])["patient"] == own
    assert ("for that patient" in (tmp_path / "own.md").read_text()) == own
    file = write_edf(tmp_path / "new.edf", electrodes(200, ((120, 160),), seed=9))
    succeed("detect", file, "--model", tmp_path / "own.onnx", "--out", tmp_path)
    (event,) = read_table(tmp_path / "new_events.tsv")
    end = 163 if own else 163 + adaboost.GENERAL_RULES.smoothing / 2
    assert 115 <= float(event["onset"]) <= 135
    assert float(event["onset"]) + float(event["duration"]) == pytest.approx(end, abs=4)


@pytest.mark.parametrize(
    ("seizures", "options"), [((), ()), (((60, 100),), ("--montage", "C3-P3"))]
)
def test_a_patient_with_no_seizure_or_no_pair_is_refused(tmp_path, seizures, options):
    patient(tmp_path, 1, seizures)
    assert "needs both seizure and seizure-free" in refuse(*train(tmp_path, "--patient", *options))
    assert not (tmp_path / "own.onnx").exists()


def test_the_papers_experiment_separates_simulated_seizures(tmp_path):
    patient(tmp_path, 5)
    command = [sys.executable, ROOT / "tools" / "repeat_abdullateef.py", tmp_path / "data"]
    lines = subprocess.run(command, capture_output=True, check=True).stdout.decode().splitlines()
    rows = [line.strip("| ").split(" | ") for line in lines if line.startswith("| 4")]
    assert len({tuple(row[1:3]) for row in rows}) == 6
    assert min(float(row[3].split()[0]) for row in rows if "CA" in row[1]) > 90
    assert lines[-1].startswith("hairline8: 0 of 1 patients")
