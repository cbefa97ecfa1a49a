"""Full-scale square waves and steps saturate, and never wrap around."""

import numpy as np
import pytest

from cotside._detection.model import load_model
from cotside_firmware import quality
from cotside_firmware.units import FULL_SCALE, NOT_ANALYSED
from rigs import cortex, exact
from support.firmware import counts_of, run_pipeline
from support.recordings import electrodes

QUIET = counts_of(electrodes(30, []))
TIME = np.arange(len(QUIET)) / 250


def square(hz):
    return np.where(TIME * hz % 1 < 0.5, 1, -1)


@pytest.fixture
def unwrapped():
    """Run each kernel as plain Python, in which a value that leaves 32 bits is an error."""
    load_model("default")
    with cortex.intercepted(lambda kernel, *arguments: exact.plain(kernel)(*arguments)):
        yield


@pytest.mark.parametrize("hz", [0.05, 1, 3, 50, 125])
def test_full_scale_is_railed_and_not_analysed(hz):
    counts = QUIET.copy()
    counts[:, 0] = np.where(square(hz) > 0, FULL_SCALE, -FULL_SCALE - 1)
    for report in run_pipeline(counts):
        assert report.qualities[0] == quality.RAILED
        assert report.probabilities[0] == NOT_ANALYSED
        assert not report.alarm


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("height", [8_300_000, 300_000, 130_000])
def test_no_kernel_wraps_between_the_rails_and_the_largest_signal_analysed(unwrapped, height, seed):
    hz = (0.25, np.random.default_rng(height).uniform(1, 12), 31.25)[seed]
    counts = QUIET[:1250].copy()
    counts[:, 0] += square(hz)[:1250] * height
    counts[:, 2] -= square(hz)[:1250] * (height if height > 130_000 else 0)
    reports = run_pipeline(counts)
    if height > 130_000:
        assert quality.RAILED in [report.qualities[0] for report in reports]
    else:
        assert any(report.probabilities[0] != NOT_ANALYSED for report in reports)
