"""Choose seconds to train on, so that no long recording or large data set drowns the others."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import numpy.typing as npt

from cotside_models.errors import ModelError
from cotside_models.training.examples import SEIZURE, UNUSABLE, Examples


def draw_seconds(
    rng: np.random.Generator, examples: Sequence[Examples], label: int, count: int
) -> Iterator[tuple[str, npt.NDArray[np.int16]]]:
    """Up to `count` different seconds with `label`: each one's subject, and its usable rows.

    The draw is weighted so that each data set counts equally, and within one each subject.
    """
    found = []
    sizes: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    for stretch in examples:
        usable = (stretch.features()[:, :, 0] != UNUSABLE).any(axis=1)
        seconds = np.flatnonzero(usable & (stretch.labels(len(usable)) == label))
        if len(seconds):
            found.append((stretch, seconds))
            sizes[stretch.collection][stretch.subject] += len(seconds)
    if not found:
        kind = "seizure" if label == SEIZURE else "seizure-free"
        raise ModelError(f"needs {kind} signal that the detector can analyse, and has none")

    # Weighted sampling without replacement: draw exponential keys, and keep the smallest.
    waits = []
    for stretch, seconds in found:
        subjects = sizes[stretch.collection]
        waits.append(rng.exponential(len(subjects) * subjects[stretch.subject], len(seconds)))
    last = np.sort(np.concatenate(waits))[:count][-1]
    for (stretch, seconds), own in zip(found, waits, strict=True):
        for rows in stretch.features()[seconds[own <= last]]:
            yield stretch.subject, rows[rows[:, 0] != UNUSABLE]
