"""A model of `default`'s feature version 2, and the table of interference, stay as they were.

In `v2/features` the recording is simulated: a tone, and then a seizure. The model is three made-up
trees, and its population is one cluster of each class, from that recording.
"""

import shutil
from pathlib import Path

import cotside
from cotside._detection.model import load_model, model_image
from support.commands import succeed
from support.recordings import write_events

SAMPLES = Path(__file__).with_name("v2") / "features"
MODEL, RECORDING = SAMPLES / "model.onnx", SAMPLES / "simulated_eeg.edf"


def test_it_compiles_to_the_same_image_and_gives_the_same_tables(tmp_path):
    assert model_image(MODEL) == (SAMPLES / "image.bin").read_bytes()
    assert load_model(MODEL).feature_version == 2
    cotside.write_tables(cotside.detect(RECORDING, model=MODEL, montage="C3-P3"), tmp_path)
    for table in ("events", "probability", "interference"):
        name = f"simulated_{table}.tsv"
        assert (tmp_path / name).read_bytes() == (SAMPLES / name).read_bytes()


def test_its_population_still_serves_for_learning(tmp_path):
    shutil.copy(RECORDING, tmp_path)
    write_events(tmp_path / "simulated_events.tsv", [(50, 75)], 90)
    out = tmp_path / "own.onnx"
    succeed("learn", tmp_path, "--out", out, "--model", MODEL, "--montage", "C3-P3")
    assert load_model(out).length > load_model(MODEL).length
