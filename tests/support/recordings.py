"""Simulated recordings, and the tables that the commands write for them."""

import csv

import edfio
import numpy as np
import soxr

from cotside_models.training.simulation import background, discharge

CENTRAL = ("C3", "C4", "P3", "P4")
NEONATAL = ("F3", "F4", "C3", "C4", "T3", "T4", "O1", "O2", "Cz")


def electrodes(seconds=80, seizures=((25, 55),), labels=CENTRAL, seed=0, focus="C3"):
    """Microvolts at 250 Hz by label, with a seizure under one electrode."""
    rng = np.random.default_rng(seed)
    signals = {label: background(rng, seconds, 10) for label in labels}
    for start, end in seizures:
        signals[focus][start * 250 : end * 250] += discharge(rng, end - start, amplitude=200)
    return signals


def write_edf(path, signals=None, *, rate=250, unit="uV", limit=3200, **options):
    """Write `signals` resampled to `rate`: as BDF if the name says so. Returns the path."""
    signals = electrodes() if signals is None else signals
    bdf = path.suffix.lower() == ".bdf"
    scale = {"mV": 1e-3, "V": 1e-6}.get(unit, 1)
    made = [
        (edfio.BdfSignal if bdf else edfio.EdfSignal)(
            np.clip(data if rate == 250 else soxr.resample(data, 250, rate), -limit, limit) * scale,
            rate,
            label=label,
            physical_dimension=unit,
            physical_range=(-limit * scale, limit * scale),
        )
        for label, data in (signals.items() if isinstance(signals, dict) else signals)
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    (edfio.Bdf if bdf else edfio.Edf)(made, **options).write(path)
    return path


def write_events(path, seizures, duration):
    rows = [f"{a}\t{b - a}\tsz\t{duration}" for a, b in seizures] or [
        f"0\t{duration}\tbckg\t{duration}"
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(["onset\tduration\teventType\trecordingDuration", *rows, ""]))
    return path


def labelled_folder(folder, subjects=4, labels=CENTRAL):
    for subject in range(subjects):
        seizures = ((30 + 5 * subject, 75 + 5 * subject),)
        stem = folder / f"sub-p{subject}" / f"sub-p{subject}_run-1"
        write_edf(
            stem.with_name(f"{stem.name}_eeg.edf"), electrodes(150, seizures, labels, subject)
        )
        write_events(stem.with_name(f"{stem.name}_events.tsv"), seizures, 150)
    return folder


def read_table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def contents(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}
