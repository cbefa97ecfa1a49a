"""A bounded table of single derivations' features, in which no set or subject drowns the others."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from cotside_models.errors import ModelError
from cotside_models.training.examples import CALM, SEIZURE, UNUSABLE, Examples


@dataclass(frozen=True)
class Table:
    """Each class weighs 1. Within it each data set weighs alike, and within that each subject."""

    features: npt.NDArray[np.int16]
    seizing: npt.NDArray[np.bool_]
    weights: npt.NDArray[np.float64]


def draw(rng: np.random.Generator, examples: Sequence[Examples], rows: int) -> Table:
    """About `rows` rows of each class at most. Raises `ModelError` if a class has none."""
    features, seizing, weights = [], [], []
    for label, name in ((SEIZURE, "seizure"), (CALM, "seizure-free")):
        sizes: Counter[tuple[str, str]] = Counter()
        for stretch in examples:
            sizes[stretch.collection, stretch.subject] += int(_usable(stretch, label).sum())
        subjects = Counter(collection for collection, _ in +sizes)
        if not subjects:
            raise ModelError(f"needs {name} signal that the detector can analyse, and has none")
        for stretch in examples:
            if size := sizes[stretch.collection, stretch.subject]:
                weight = 1 / (len(subjects) * subjects[stretch.collection] * size)
                chance, usable = min(weight * rows, 1), _usable(stretch, label)
                features.append(stretch.features()[usable & (rng.random(usable.shape) < chance)])
                seizing.append(np.full(len(features[-1]), label == SEIZURE))
                weights.append(np.full(len(features[-1]), weight / chance))
    return Table(np.concatenate(features), np.concatenate(seizing), np.concatenate(weights))


def _usable(stretch: Examples, label: int) -> npt.NDArray[np.bool_]:
    first = stretch.features()[:, :, 0]
    return np.asarray((first != UNUSABLE) & (stretch.labels(len(first)) == label)[:, None])
