"""`Stream` gives each second promptly, and a few lost samples cost no second."""

import numpy as np
import pytest
import soxr

import cotside
from cotside._input.signals.prompt_resampling import PromptStream
from support.recordings import CENTRAL, electrodes

DATA = np.array(list(electrodes(20, []).values()))


@pytest.mark.parametrize("rate", [50, 100, 128, 199.8, 255.9973, 256, 500, 2048])
def test_a_second_comes_back_within_a_second(rate):
    stream, noise = cotside.Stream(rate, CENTRAL), np.random.default_rng(0)
    block, delays = round(rate / 20), []
    for pushed in range(block, round(14 * rate), block):
        seconds = stream.push(noise.normal(0, 20, (4, block)))
        delays += [pushed / rate - second.time for second in seconds]
    assert len(delays) >= 12
    assert max(delays) < 1


@pytest.mark.parametrize(
    ("rate", "microvolts"),
    [(50, 0.5), (100, 0.01), (128, 1e-3), (200, 1e-8), (256, 1e-8), (255.9973, 0.05), (1024, 1e-8)],
)
def test_the_prompt_signal_is_the_one_that_a_file_gives(rate, microvolts):
    signal = soxr.resample(DATA[0] - DATA[0, 0], 250, 100)
    signal = soxr.resample(signal, 100, rate)
    prompt = PromptStream(rate, 0).resample_chunk(signal)
    whole = soxr.resample(signal, rate, 250, quality="VHQ")
    assert len(prompt) >= 18 * 250
    assert np.abs(prompt - whole[: len(prompt)]).max() < microvolts


@pytest.mark.parametrize("rate", [250, 256])
@pytest.mark.parametrize(("lost", "analysed"), [(10, True), (11, False)])
def test_up_to_40_ms_of_lost_samples_are_bridged(rate, lost, analysed):
    data = DATA + 300 * np.sin(2 * np.pi * 50 * np.arange(DATA.shape[1]) / rate) * np.c_[1:5]
    clean = cotside.detect(cotside.from_array(data, rate, CENTRAL))
    data[:, 15 * rate + 100 :][:, :lost] = np.nan
    found = cotside.detect(cotside.from_array(data, rate, CENTRAL))
    assert np.isnan(found.probability[15]) != analysed
    if analysed:
        np.testing.assert_allclose(found.probability, clean.probability, atol=0.05)
