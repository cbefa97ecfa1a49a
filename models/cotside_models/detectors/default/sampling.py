"""Draw a bounded, balanced table of training rows from any amount of features.

A data set counts as the square root of its number of subjects. Within one, each subject counts
nearly alike, however long their recordings.

A label says that *some* derivation shows the seizure. Given a first model, a seizure second's
weight goes to the derivations that it finds most convincing, and calm rows that it gets wrong are
drawn more often, at a lower weight each. Derivations that plainly take no part in a seizure count
as calm, or the features of the whole head would raise every derivation's probability alike.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from cotside_firmware.detectors.forest import LOGIT_ONE
from cotside_firmware.image import Model
from cotside_models.detectors.default import inference
from cotside_models.errors import ModelError
from cotside_models.training.examples import CALM, SEIZURE, UNUSABLE, Examples

Floats = npt.NDArray[np.float64]

CALM_WEIGHT = 3.0  # of all calm rows together, against all seizure rows
BYSTANDER_WEIGHT = 0.4  # of the derivations that a seizure spares, against all seizure rows
SIMULATED_WEIGHT = {SEIZURE: 0.25, CALM: 0.15}  # against all real signal of the class
LENGTH_POWER = 0.3  # A subject's weight grows as this power of their seconds.
SHARPNESS = 1.0
DOUBT_POWER = 0.5

_CANDIDATES = 3  # times the rows wanted, that a first model looks at
_RUN = 16  # seconds: candidates come in runs, so that the model's output can be smoothed
_HARD = -1.5  # the logit above which a calm row is hard
_HARD_BOOST = 6.0
_SURE = 2.0  # a logit
_SPARED = (-1.5, 3.0)  # A bystander's logit is below the first, and the second below the highest.
_BYSTANDER = 2  # a label, until the weights are set
_BYSTANDER_ROWS = 0.25  # of the seizure rows


@dataclass(frozen=True)
class Table:
    features: npt.NDArray[np.int16]
    labels: npt.NDArray[np.int8]
    weights: Floats


def draw(
    rng: np.random.Generator, examples: Sequence[Examples], rows: int, guide: Model | None
) -> Table:
    """About `rows` rows at most, half of each class."""
    features, labels, weights = [], [], []
    for stretch, label, share in _shares(examples):
        wanted = share * rows / 2
        block, mask = _candidates(rng, stretch, label, wanted * (_CANDIDATES if guide else 1))
        if not mask.any():
            continue
        importance = chance = np.ones(mask.sum())
        if guide is not None:
            scores = inference.smoothed(inference.logits(guide, block), 4) / LOGIT_ONE
            scores = np.nan_to_num(scores, nan=-10).astype(np.float64)
            if label == SEIZURE:
                if stretch.simulated:  # Its focus is known, whatever the first model thinks.
                    scores[:, 0] = np.maximum(scores.max(axis=1), _SURE)
                importance = chance = _responsibility(scores)[mask]
                highest = scores.max(axis=1, keepdims=True)
                spared = block[mask & (scores < np.minimum(_SPARED[0], highest - _SPARED[1]))]
                features.append(rng.permutation(spared)[: int(wanted * _BYSTANDER_ROWS) + 1])
                labels.append(np.full(count := len(features[-1]), _BYSTANDER, np.int8))
                weights.append(np.full(count, share * len(spared) / mask.sum() / max(count, 1)))
            else:
                chance = np.where(scores[mask] > _HARD, _HARD_BOOST, 1.0)
        chance = np.minimum(chance * wanted / chance.sum(), 1)
        taken = rng.random(len(chance)) < chance
        # A seizure that no derivation shows convincingly is probably not in this montage.
        belief = importance.sum() / mask.any(axis=1).sum() if label == SEIZURE and guide else 1.0
        weight = importance / chance * share * min(belief, 1.0) ** 0.7 / importance.sum()
        features.append(block[mask][taken])
        labels.append(np.full(taken.sum(), label, np.int8))
        weights.append(weight[taken])
    for label, name in ((SEIZURE, "seizure"), (CALM, "seizure-free")):
        if not any(len(own) and own[0] == label for own in labels):
            raise ModelError(f"needs more subjects with {name} signal that can be analysed")
    table = Table(np.concatenate(features), np.concatenate(labels), np.concatenate(weights))
    for label, total in ((SEIZURE, 1.0), (CALM, CALM_WEIGHT), (_BYSTANDER, BYSTANDER_WEIGHT)):
        chosen = table.labels == label
        table.weights[chosen] *= total / (table.weights[chosen].sum() or 1)
    table.labels[table.labels == _BYSTANDER] = CALM
    table.weights[:] /= table.weights.mean()
    return table


def _responsibility(scores: Floats) -> Floats:
    lead = np.exp(SHARPNESS * (scores - scores.max(axis=1, keepdims=True)))
    result: Floats = lead * (1 / (1 + np.exp(-scores)) + 0.05) ** DOUBT_POWER
    return result


def _shares(examples: Sequence[Examples]) -> Iterator[tuple[Examples, int, float]]:
    """The share of each class's weight that each stretch carries."""
    for label in (SEIZURE, CALM):
        counts = [int((e.labels(e.seconds) == label).sum()) for e in examples]
        present = [
            (stretch, None if stretch.simulated else stretch.collection, count**0.7)
            for stretch, count in zip(examples, counts, strict=True)
            if count
        ]
        subjects: dict[tuple[str | None, str], float] = defaultdict(float)
        for stretch, group, size in present:
            subjects[group, stretch.subject] += size
        groups: dict[str | None, float] = defaultdict(float)
        for (group, _), size in subjects.items():
            groups[group] += size**LENGTH_POWER
        people = Counter(group for group, _ in subjects)
        weights: dict[str | None, float]
        weights = {group: count**0.5 for group, count in people.items() if group is not None}
        if None in people:
            weights[None] = SIMULATED_WEIGHT[label] * sum(weights.values()) or 1
        whole = sum(weights.values())
        for stretch, group, size in present:
            own = subjects[group, stretch.subject]
            share = size / own * own**LENGTH_POWER / groups[group]
            yield stretch, label, share * weights[group] / whole


def _candidates(
    rng: np.random.Generator, stretch: Examples, label: int, wanted: float
) -> tuple[npt.NDArray[np.int16], npt.NDArray[np.bool_]]:
    """Random runs of seconds with about `wanted` rows, and which of those rows have `label`."""
    features = stretch.features()
    matching = stretch.labels(len(features)) == label
    runs = np.unique(np.flatnonzero(matching) // _RUN)
    count = max(int(np.ceil(wanted / _RUN / features.shape[1])), 3)
    chosen = np.sort(rng.permutation(runs)[:count])
    seconds = (chosen[:, None] * _RUN + np.arange(_RUN)).ravel()
    seconds = seconds[seconds < len(features)]
    block = features[seconds]
    return block, matching[seconds, None] & (block[:, :, 0] != UNUSABLE)
