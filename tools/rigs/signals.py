"""Simulated converter counts for benchmarks and tests, of shape (samples, inputs)."""

import numpy as np
import numpy.typing as npt

from cotside._input.signals.counts import to_counts
from cotside_firmware.montage import Montage, built_in
from cotside_firmware.units import FULL_SCALE, SAMPLE_RATE
from cotside_models.training.simulation import background, discharge

Counts = npt.NDArray[np.int32]


def headset(name: str, auxiliary: tuple[str, ...] = ()) -> Montage:
    montage = built_in(name)
    return Montage(name, montage.channels, montage.derivations, auxiliary)


def seizing(inputs: int, seconds: int, onset: int = 0, end: int | None = None) -> Counts:
    """A seizure in every derivation, which gives a detector the most to do."""
    rng = np.random.default_rng(0)
    microvolts = np.column_stack([background(rng, seconds, 10) for _ in range(inputs)])
    end = seconds if end is None else end
    gains = (1 + np.arange(inputs)) * (-1) ** np.arange(inputs) / 4
    seizure = discharge(rng, end - onset, amplitude=150)
    microvolts[onset * SAMPLE_RATE : end * SAMPLE_RATE] += np.outer(seizure, gains)
    return to_counts(microvolts)


def extremes(inputs: int, seconds: int) -> dict[str, Counts]:
    """What is most likely to overflow: as large, small or lopsided as still counts as signal."""
    rng = np.random.default_rng(0)
    time = np.arange(seconds * SAMPLE_RATE)[:, None] / SAMPLE_RATE
    shape, largest = (
        (len(time), inputs),
        110_000,
    )  # counts, so that a difference just stays in range
    signs = (-1) ** (np.arange(inputs) // 2 + np.arange(inputs))
    quiet = rng.integers(-90, 90, shape)
    waves = {
        "square": largest // 2 * signs * np.sign(np.sin(2 * np.pi * 3 * time + 0.1)),
        "fast sine": largest * signs * np.sin(2 * np.pi * 15.6 * time),
        "75 Hz": largest * signs * np.sin(2 * np.pi * 75 * time) + 40 * quiet,
        "noise": largest * rng.choice([-1, 1], shape),
        "faint": quiet,
        "pops": quiet + largest * signs * (time % 2.3 < 0.04),
        "full scale": quiet + (FULL_SCALE - 99_999) * signs * np.sign(np.sin(time / 3 + 0.1)),
    }
    return {name: np.asarray(wave, np.int32) for name, wave in waves.items()}
