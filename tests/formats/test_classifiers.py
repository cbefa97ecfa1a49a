"""Models with the optional sections, and the first release's published ones, stay as they were.

In `v2/classifiers` each model has its image, and its scores on the first version's recording. The
`uncalibrated` ones and their scores are the first release's own; the imported ones are made up.
"""

from pathlib import Path

import numpy as np
import pytest

import cotside
from cotside._detection.model import model_image
from cotside_models.compiling.images import load

SAMPLES = Path(__file__).with_name("v2") / "classifiers"
RECORDING = Path(__file__).with_name("v1") / "simulated_eeg.edf"
SECTIONS = {
    "forest": {b"VOTE"},
    "network": {b"NETW"},
    "hassanpour": {b"HIST", b"CNTS", b"LEVL"},
    "hassanpour_uncalibrated": {b"HIST"},
    "mitra": {b"NETA", b"NETC", b"QUAL", b"LEVL"},
    "mitra_uncalibrated": {b"NETA", b"NETC"},
}


@pytest.mark.parametrize("name", SECTIONS)
def test_it_compiles_to_the_same_image_and_gives_the_same_scores(name):
    model, image = SAMPLES / f"{name}.onnx", (SAMPLES / f"{name}.bin").read_bytes()
    assert model_image(model) == image
    assert set(load(image).sections) - {b"NAME", b"RULE"} == SECTIONS[name]
    stored = np.loadtxt(SAMPLES / f"{name}.txt")
    assert len(set(stored[~np.isnan(stored)])) > 2
    found = cotside.detect(RECORDING, model=model, montage="C3-P3").probability
    np.testing.assert_allclose(found, stored, atol=1e-6)
