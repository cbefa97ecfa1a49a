"""From a labelled folder to an ONNX model and its card."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import onnx

from cotside._errors import CotsideError
from cotside._files import cache_folder, write_together
from cotside._input.folders import LabelledRecording
from cotside._input.labels.event_tables import read_text
from cotside._learning.extraction import Progress, gather
from cotside_models.compiling.onnx_export import wrap
from cotside_models.detectors import methods
from cotside_models.errors import ModelError
from cotside_models.training import provenance
from cotside_models.training.examples import Examples


@dataclass(frozen=True)
class Recipe:
    montage: str | None = None  # None trains on every built-in one that each file allows.
    false_alarms_per_hour: float = 1.0
    seed: int = 0
    jobs: int = -1  # as joblib counts them: -1 is every core
    cache: Path = field(default_factory=cache_folder)
    detector: str = "default"
    patient: bool = False


def examples_of(
    recordings: Sequence[LabelledRecording], recipe: Recipe, progress: Progress
) -> list[Examples]:
    return gather(
        recordings,
        recipe.montage,
        recipe.detector,
        recipe.cache,
        recipe.seed,
        recipe.jobs,
        progress,
    )


def fit(
    examples: Sequence[Examples], recipe: Recipe, progress: Progress, stage: str = "fitting"
) -> methods.Fitted:
    request = methods.Request(
        recipe.seed,
        recipe.false_alarms_per_hour,
        recipe.jobs,
        recipe.patient,
        lambda done, total: progress(stage, done, total),
    )
    try:
        return methods.training(recipe.detector).fit(examples, request)
    except ModelError as error:
        raise CotsideError(f"training {error}") from error


def card_path(model: Path) -> Path:
    return model.with_suffix(".md")


def check_card(model: Path) -> None:
    """Refuse to replace a file of the user's own that happens to have the card's name."""
    path = card_path(model)
    if path.exists() and not read_text(path).startswith(provenance.CARD_TITLE):
        raise CotsideError(
            f"{path}: is not a model card, so is not overwritten; name the model anew"
        )


def check_patient(recordings: Sequence[LabelledRecording], detector: str) -> None:
    if not methods.training(detector).FOR_ONE_PATIENT:
        raise CotsideError(f"detector {detector} cannot be trained for one patient")
    if (count := len({recording.subject for recording in recordings})) > 1:
        raise CotsideError(f"--patient needs one patient's recordings, and these are of {count}")


def as_onnx(
    fitted: methods.Fitted, detector: str, name: str, origin: str = "{}"
) -> onnx.ModelProto:
    model = wrap(fitted.graph, detector, name, fitted.rules, origin)
    for key, value in fitted.properties.items():
        model.metadata_props.add(key=key, value=value)
    return model


def save(
    fitted: methods.Fitted, examples: Sequence[Examples], recipe: Recipe, path: Path, notes: str
) -> None:
    """Write the model to `path`, and its card, which ends with `notes`, beside it."""
    origin = provenance.describe(fitted, examples, recipe.seed)
    model = as_onnx(fitted, recipe.detector, path.stem, origin)
    card = provenance.card(path.stem, recipe.detector, fitted, examples, recipe.seed, notes)
    write_together({path: [model.SerializeToString()], card_path(path): [card.encode()]})
