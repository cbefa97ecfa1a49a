"""Run the fixed-point detector over labelled recordings, and gather the cases to score."""

import functools
from collections.abc import Iterator, Sequence
from pathlib import Path

import joblib
import onnx

from cotside._detection.analysis import analyse, run_firmware
from cotside._detection.model import model_path
from cotside._errors import CotsideError
from cotside._files import PathLike
from cotside._input.folders import LabelledRecording, stem_of
from cotside._input.signals.wiring import wire_every_way
from cotside._learning.extraction import Progress
from cotside._learning.train import Recipe, as_onnx, fit
from cotside._scoring.cases import Case
from cotside_models.compiling.compiler import read_file
from cotside_models.compiling.images import load
from cotside_models.errors import ModelError
from cotside_models.training import provenance
from cotside_models.training.examples import Examples
from cotside_models.training.folds import members, split

Task = tuple[LabelledRecording, str]  # a recording, and a montage that it can give


def plan(
    recordings: Sequence[LabelledRecording], montage: str | None, every: bool
) -> tuple[list[Task], list[str]]:
    """What can be run, and why the other recordings are left out."""
    tasks, left_out = [], []
    for recording in recordings:
        try:
            montages = [w.montage for w in wire_every_way(recording.open(), montage)]
        except CotsideError as error:
            left_out.append(str(error))
            continue
        for one in montages if every else [max(montages, key=lambda m: len(m.derivations))]:
            custom = ",".join(name for name, _, _ in one.derivations)
            tasks.append((recording, montage or (custom if one.name == "custom" else one.name)))
    return tasks, left_out


def run(
    tasks: Sequence[Task], image: bytes, threshold: int, jobs: int, progress: Progress
) -> list[Case]:
    calls = [joblib.delayed(case_of)(*task, image, threshold) for task in tasks]
    cases: list[Case] = []
    for case in joblib.Parallel(jobs, return_as="generator")(calls):
        cases.append(case)
        progress("detecting", len(cases), len(calls))
    return cases


def by_subject(examples: Sequence[Examples], folds: int, seed: int) -> list[set[str]]:
    """The subjects to hold out in each fold."""
    try:
        return members(split(examples, folds, seed))
    except ModelError as error:
        raise CotsideError(f"cross-validation {error}") from error


def by_set(examples: Sequence[Examples]) -> list[set[str]]:
    """The subjects of each data set. Sets that share a subject are held out together."""
    groups: list[set[str]] = []
    for collection in sorted({stretch.collection for stretch in examples}):
        own = {stretch.subject for stretch in examples if stretch.collection == collection}
        touching = [group for group in groups if group & own]
        groups = [group for group in groups if not group & own] + [own.union(*touching)]
    if len(groups) < 2:
        raise CotsideError("--by-set needs two data sets or more, each in a folder of its own")
    return groups


def held_out_models(
    tasks: Sequence[Task],
    examples: Sequence[Examples],
    folds: Sequence[set[str]],
    recipe: Recipe,
    progress: Progress,
) -> Iterator[tuple[list[Task], onnx.ModelProto]]:
    """Each fold's tasks, with a model and a threshold that were made from the others alone."""
    for number, held in enumerate(folds, start=1):
        others = [stretch for stretch in examples if stretch.subject not in held]
        fitted = fit(others, recipe, progress, f"fitting without fold {number} of {len(folds)}")
        own = [task for task in tasks if task[0].subject in held]
        yield own, as_onnx(fitted, recipe.detector, "fold")


def seen_by(model: PathLike, tasks: Sequence[Task]) -> list[str] | None:
    """The subjects that a model was trained on, going by their names. None if it does not say."""
    properties = {entry.key: entry.value for entry in read_file(model_path(model)).metadata_props}
    return provenance.seen_in_training(properties, (task[0].subject for task in tasks))


def leakage_warnings(seen: list[str] | None, tasks: Sequence[Task]) -> list[str]:
    if seen is None:
        return ["the model does not say which subjects it was trained on; it may have seen these"]
    if not seen:
        return []
    names = ", ".join(seen[:5]) + (", ..." if len(seen) > 5 else "")
    count = len({recording.subject for recording, _ in tasks})
    advice = "use --folds" if len(seen) == count else "see those for the subjects it never saw"
    return [
        f"the model was trained on {len(seen)} of these {count} subjects, going by their "
        f"names ({names}), so the figures for all are no evidence of its accuracy; {advice}"
    ]


def case_of(recording: LabelledRecording, montage: str, image: bytes, threshold: int) -> Case:
    model = load(image)
    engine = functools.partial(run_firmware, model)
    detection = analyse(recording.open(), montage, threshold, engine, None, model.detector)
    return Case(
        name=stem_of(Path(recording.path)),
        subject=recording.subject,
        duration=recording.duration,
        reference=recording.seizures,
        hypothesis=tuple((e.onset, e.onset + e.duration) for e in detection.events),
        collection=recording.collection,
        montage=detection.montage,
        probability=detection.probability,
        alarm=detection.alarm,
        rules=model.rules,
        start=detection.start,
    )
