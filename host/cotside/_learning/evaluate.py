"""Run the fixed-point detector over labelled recordings, and gather the cases to score."""

import functools
from collections.abc import Sequence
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
from cotside._learning.train import Recipe, examples_of, fit
from cotside._scoring.cases import Case
from cotside_models.compiling.compiler import compile_model
from cotside_models.compiling.images import load
from cotside_models.compiling.onnx_export import wrap
from cotside_models.errors import ModelError
from cotside_models.training import provenance
from cotside_models.training.folds import split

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
    calls = [joblib.delayed(_case)(*task, image, threshold) for task in tasks]
    cases: list[Case] = []
    for case in joblib.Parallel(jobs, return_as="generator")(calls):
        cases.append(case)
        progress("detecting", len(cases), len(calls))
    return cases


def cross_validate(
    tasks: Sequence[Task], folds: int, recipe: Recipe, threshold: int, progress: Progress
) -> list[Case]:
    """Score each subject with a model, and a threshold, made from the other folds alone."""
    examples = examples_of(list(dict.fromkeys(task[0] for task in tasks)), recipe, progress)
    try:
        fold_of = split(examples, folds, recipe.seed)
    except ModelError as error:
        raise CotsideError(f"cross-validation {error}") from error
    cases = []
    for fold in sorted(set(fold_of.values())):
        others = [stretch for stretch in examples if fold_of.get(stretch.subject) != fold]
        fitted = fit(others, recipe, progress, f"fitting without fold {fold + 1} of {folds}")
        image = compile_model(wrap(fitted.graph, recipe.detector, "fold", fitted.rules))
        own = [task for task in tasks if fold_of.get(task[0].subject) == fold]
        cases += run(own, image, threshold, recipe.jobs, progress)
    return cases


def leakage_warnings(model: PathLike, tasks: Sequence[Task]) -> list[str]:
    loaded = onnx.load_model_from_string(model_path(model).read_bytes())
    subjects = {recording.subject for recording, _ in tasks}
    seen = provenance.seen_in_training({p.key: p.value for p in loaded.metadata_props}, subjects)
    if seen is None:
        return ["the model does not say which subjects it was trained on; it may have seen these"]
    if not seen:
        return []
    names = ", ".join(seen[:5]) + (", ..." if len(seen) > 5 else "")
    return [
        f"the model was trained on {len(seen)} of these {len(subjects)} subjects, going by their "
        f"names ({names}), so these figures are no evidence of its accuracy; use --folds"
    ]


def _case(recording: LabelledRecording, montage: str, image: bytes, threshold: int) -> Case:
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
