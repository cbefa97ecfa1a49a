"""The display's filters, against SciPy's."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import signal

from cotside._display import filters


@pytest.mark.parametrize(
    ("low", "high", "notches", "seconds"),
    [(0.5, 30, (50, 60), 19), (0.05, 110, (), 124), (10, 11, (50,), 1), (0.1, 5, (50, 60), 200)],
)
def test_a_band_pass_is_scipys(low, high, notches, seconds):
    sections = [
        signal.butter(1, low, "highpass", fs=250, output="sos"),
        signal.butter(4, high, fs=250, output="sos"),
        *(signal.tf2sos(*signal.iirnotch(hertz, 8, fs=250)) for hertz in notches),
    ]
    rows = np.random.default_rng(0).normal(300, 100, (2, 250 * seconds))
    found = filters.apply(filters.band_pass(low, high, notches), rows)
    assert np.allclose(found, signal.sosfilt(np.concatenate(sections), rows), rtol=0, atol=1e-6)


def test_shaped_taps_are_scipys():
    hertz, gains = [0, 1.3, 2, 15, 18, 125], [0, 0, 0.4, 1.3, 0, 0]
    expected = signal.firwin2(501, hertz, gains, window="hann", fs=250)
    assert np.allclose(filters.shaped(501, hertz, gains), expected, rtol=0, atol=1e-12)


def test_the_station_opens_without_scipy():
    program = "import sys, cotside._review.session; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
