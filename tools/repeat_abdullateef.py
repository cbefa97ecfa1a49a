"""Repeat the experiment of Abdullateef et al.: `python tools/repeat_abdullateef.py DATA`.

Trees are trained and tested on each patient apart, by 5-fold cross-validation over their seconds.
Features and decisions come from the firmware's fixed-point code.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import numpy.typing as npt
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from cotside._errors import CotsideError
from cotside._input.folders import LabelledRecording, read_dataset
from cotside._input.signals.counts import blocks
from cotside._input.signals.edf import EdfFile
from cotside._input.signals.wiring import wire_every_way
from cotside_firmware.detectors.abdullateef import features
from cotside_firmware.frontend import FrontEnd
from cotside_firmware.units import SAMPLE_RATE
from cotside_models.detectors.abdullateef import adaboost

Flags = npt.NDArray[np.bool_]

FOLDS = 5
MONTAGES = {"central4": 4, "hairline8": 8}
FEATURE_SETS = {"PS": (1, 1, 0, 0), "CA": (0, 0, 1, 1), "PS + CA": (1, 1, 1, 1)}
SHUFFLED, TOGETHER = "shuffled", "seizure together"
MEASURES = ("Accuracy", "Sensitivity", "Specificity", "False discovery rate")
DELAY = 3  # s from the moment that features describe to the end of their second


@dataclass(frozen=True)
class Patient:
    """A row for each second."""

    rows: npt.NDArray[np.int32]
    seizure: Flags
    groups: npt.NDArray[np.int64]  # the nearest seizure, or the recording if it has none


def seconds_of(
    recording: LabelledRecording, montage: str
) -> Iterator[tuple[int, features.Extractor]]:
    """The moment that each analysed second describes, and the extractor after it."""
    file = EdfFile(recording.path)
    for wiring in wire_every_way(file, None):
        if wiring.montage.name != montage:
            continue
        front_end, extractor, second = FrontEnd(), features.Extractor(), 0
        front_end.start(wiring.montage)
        extractor.start(wiring.montage)
        for block in blocks(file, wiring):
            for at in block.offsets():
                if block.missing:
                    front_end.skip(SAMPLE_RATE)
                else:
                    front_end.gather(block.data, at, SAMPLE_RATE, 0)
                front_end.finish_second(second)
                if extractor.extract(front_end, 0, second):
                    yield second + 1 - DELAY, extractor
                second += 1


def patient_of(recordings: Sequence[LabelledRecording], montage: str, running: bool) -> Patient:
    rows, amplitudes, seizure, groups, group = [], [], [], [], 0
    for recording in recordings:
        for moment, extractor in seconds_of(recording, montage):
            away = [max(start - moment, moment - end) for start, end in recording.seizures]
            rows.append(extractor.values[:])
            amplitudes.append(extractor.amplitudes[: extractor.pairs])
            seizure.append(min(away, default=1) <= 0)
            groups.append(group + (int(np.argmin(away)) if away else 0))
        group += len(recording.seizures) + 1
    if rows and not running:
        threshold = int(np.mean([np.mean(own) for own in amplitudes]))
        for row, own in zip(rows, amplitudes, strict=True):
            features.connectivity(own, len(own), threshold, row, features.CA)
    return Patient(np.array(rows, np.int32), np.array(seizure, bool), np.array(groups))


def is_enough(patient: Patient) -> bool:
    """Whether every fold can have something to test, and both classes to train on."""
    classes = [patient.groups[patient.seizure == label] for label in (False, True)]
    return len(set(patient.groups)) >= FOLDS and all(
        len(own) >= FOLDS and len(set(own)) >= 2 for own in classes
    )


def folds_of(patient: Patient, kind: str, seed: int) -> Iterator[tuple[npt.NDArray[np.int64], ...]]:
    """The seconds to train on, under-sampled to equal classes, and those to test on."""
    if kind == SHUFFLED:
        folds = StratifiedKFold(FOLDS, shuffle=True, random_state=seed).split(
            patient.rows, patient.seizure
        )
    else:
        folds = StratifiedGroupKFold(FOLDS).split(patient.rows, patient.seizure, patient.groups)
    rng = np.random.default_rng(seed)
    for train, test in folds:
        classes = [train[patient.seizure[train] == label] for label in (False, True)]
        count = min(map(len, classes))
        yield np.concatenate([rng.permutation(own)[:count] for own in classes]), test


def cross_validate(patient: Patient, used: Sequence[int], kind: str, seed: int) -> list[float]:
    """The MEASURES, over all of a patient's seconds."""
    rows, truth = patient.rows * np.array(used, np.int32), patient.seizure
    found = np.zeros_like(truth)
    for train, test in folds_of(patient, kind, seed):
        forest = adaboost.fit(rows[train], truth[train], seed)
        found[test] = adaboost.logits(forest, rows[test]) >= 0
    false_discoveries = (found & ~truth).sum() / max(found.sum(), 1)
    return [
        (found == truth).mean(),
        found[truth].mean(),
        1 - found[~truth].mean(),
        false_discoveries,
    ]


def table(recordings: Sequence[LabelledRecording], running: bool, seed: int) -> Iterator[str]:
    subjects = defaultdict(list)
    for recording in recordings:
        subjects[recording.subject].append(recording)
    notes = []
    yield f"| Channels | Features | Folds | {' | '.join(MEASURES)} |"
    yield "| --- " * (3 + len(MEASURES)) + "|"
    for montage, channels in MONTAGES.items():
        patients = [patient_of(own, montage, running) for own in subjects.values()]
        patients = [patient for patient in patients if is_enough(patient)]
        notes.append(
            f"{montage}: {len(patients)} of {len(subjects)} patients have enough, with "
            f"{sum(p.seizure.sum() for p in patients)} s of seizure and "
            f"{sum((~p.seizure).sum() for p in patients)} s without."
        )
        for name, used in FEATURE_SETS.items() if patients else ():
            for kind in (SHUFFLED, TOGETHER):
                scores = 100 * np.array([cross_validate(p, used, kind, seed) for p in patients])
                cells = [f"{column.mean():.1f} ± {column.std():.1f}" for column in scores.T]
                yield f"| {channels} | {name} | {kind} | {' | '.join(cells)} |"
    yield from ("", "Percent: the mean and standard deviation over patients.", *notes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA", help="a folder of labelled recordings")
    parser.add_argument(
        "--running-threshold",
        action="store_true",
        help="compare CA with its mean so far in each file, as the board does "
        "(default: with its mean over all of the patient's files)",
    )
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    try:
        dataset = read_dataset(arguments.data)
        if dataset.errors:
            raise dataset.errors[0]
        for line in table(dataset.recordings, arguments.running_threshold, arguments.seed):
            print(line, flush=True)
    except CotsideError as error:
        raise SystemExit(str(error)) from error


if __name__ == "__main__":
    main()
