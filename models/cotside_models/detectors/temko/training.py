"""Train the `temko` detector: a Gaussian SVM, Platt's sigmoid, and a reduced set of vectors."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import numpy.typing as npt
from scipy.special import expit
from sklearn.cluster import KMeans
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import roc_auc_score
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from cotside_firmware.detectors.temko.kernels import svm
from cotside_firmware.detectors.temko.postprocessing import STRIDE
from cotside_firmware.events import Rules
from cotside_models.detectors.methods import Fitted, Request
from cotside_models.detectors.temko import noise, replay
from cotside_models.detectors.temko.compiling import kernel_unit
from cotside_models.detectors.temko.machine import Floats, Machine, to_graph
from cotside_models.errors import ModelError
from cotside_models.training import operating_point
from cotside_models.training.examples import CALM, SEIZURE, UNUSABLE, Examples
from cotside_models.training.folds import split
from cotside_models.training.undersampling import draw_seconds

AUGMENTED = False
FOR_ONE_PATIENT = False

COLLAR = 30  # s
# The average reaches 7 epochs to each side. A lone epoch is no detection, and no gap in one. The
# average's own delay is the collar after a detection.
RULES = Rules(smoothing=7 * STRIDE, confirm=STRIDE + 2, hold=STRIDE, lead=COLLAR)

FOLDS = 5
SEIZURE_EPOCHS = 2500  # to train on, at most
CALM_RATIO = 3  # seizure-free epochs for each of those
NOISE_RATIO = 0.4  # epochs of simulated noise for each of those
SEARCH_EPOCHS = 2500  # on which the penalty and the kernel's width are chosen
PENALTIES = (0.5, 2.0, 8.0, 32.0)
GAMMAS = (0.005, 0.01, 0.02, 0.04)
VECTORS = 384

_FIRST_CHOICE = (1.0, 1 / svm.FEATURES)  # the customary penalty and width


@dataclass(frozen=True)
class _Epochs:
    """Each has one derivation's standardised features."""

    rows: Floats
    labels: npt.NDArray[np.int64]
    folds: npt.NDArray[np.int64]

    def where(self, chosen: npt.NDArray[np.bool_]) -> "_Epochs":
        return _Epochs(self.rows[chosen], self.labels[chosen], self.folds[chosen])


def fit(examples: Sequence[Examples], request: Request) -> Fitted:
    rng = np.random.default_rng(request.seed)
    fold_of = split(examples, FOLDS, request.seed)
    epochs, offset, scale = _training_epochs(rng, examples, fold_of)
    few = epochs.where(rng.permutation(len(epochs.rows)) < SEARCH_EPOCHS)
    choices = list(itertools.product(PENALTIES, GAMMAS))
    areas = []
    for done, choice in enumerate(choices, start=1):
        areas.append(roc_auc_score(few.labels, _out_of_fold(few, _without_each_fold(few, *choice))))
        request.progress(done, len(choices) + 1)
    penalty, gamma = choices[int(np.argmax(areas))]

    without = _without_each_fold(epochs, penalty, gamma)
    platt = LogisticRegression().fit(_out_of_fold(epochs, without)[:, None], epochs.labels)
    full = _svm(epochs, penalty, gamma)
    logits = platt.decision_function(_decide(full, epochs.rows)[:, None])
    bias = float(platt.decision_function([full.intercept_])[0])
    vectors, weights = reduce(full, epochs.rows, logits - bias, request.seed)
    reduced = rbf_kernel(epochs.rows, vectors, gamma) @ weights + bias
    agreement = float(np.mean((reduced > 0) == (logits > 0)))
    request.progress(len(choices) + 1, len(choices) + 1)

    description = f"""\
- **Classifier:** an SVM with a Gaussian kernel, for each derivation alone, on the {svm.FEATURES}
  features of Temko et al. C is {penalty:g} and gamma {gamma:g}, by cross-validation over subjects.
- **Epochs:** {len(epochs.rows)}, of which {epochs.labels.sum()} are in marked seizures. Which
  derivation shows the seizure in each of those is model-labelled. \
{round(NOISE_RATIO * epochs.labels.sum())} of the others are
  simulated noise, so that size alone is not taken for a seizure.
- **Reduction:** {len(vectors)} vectors stand for its {len(full.support_)} support vectors. The two
  give the same decision on {agreement:.1%} of the training epochs.
- **Probability:** Platt's sigmoid, fitted out of fold. An epoch unlike any that it learned from
  gets {1 / (1 + np.exp(-bias)):.2f}.
- **Alarm:** probabilities are averaged over {2 * RULES.smoothing + STRIDE} s, and their background
  is taken away. An event has a collar of {COLLAR} s.
"""
    facts = {"penalty": penalty, "gamma": gamma, "reduced_agreement": round(agreement, 4)}
    machine = Machine(offset, scale, gamma, vectors, weights, bias)
    fitted = Fitted(to_graph(machine), RULES, description, facts=facts)

    traces = []
    for stretch in (one for one in examples if one.subject in fold_of):
        rows = stretch.features()
        usable, probabilities = rows[:, :, 0] != UNUSABLE, np.full(rows.shape[:2], np.nan)
        if usable.any():
            unseen = without.get(fold_of[stretch.subject], full)
            values = _decide(unseen, (rows[usable] - offset) * scale)
            probabilities[usable] = expit(platt.coef_[0, 0] * values + platt.intercept_[0])
        traces.append(replay.trace(stretch, probabilities, RULES))
    allowed = request.false_alarms_per_hour
    return operating_point.calibrated(fitted, traces, allowed, "subjects left out in turn")


def reduce(full: SVC, rows: Floats, sums: Floats, seed: int) -> tuple[Floats, Floats]:
    """Centres of clusters of the support vectors, and the weights that give `sums` at `rows`."""
    vectors = np.unique(full.support_vectors_, axis=0)
    if len(vectors) > VECTORS:
        vectors = KMeans(VECTORS, n_init=1, random_state=seed).fit(vectors).cluster_centers_
    # Round the support vectors as the board will, then fit the weights to the rounded ones.
    steps, reach = kernel_unit(full.gamma) * 2**svm.COORDINATE_BITS, svm.MAX_COORDINATE - 1
    vectors = np.rint(vectors * steps).clip(-reach, reach) / steps
    kernels, ridge = rbf_kernel(rows, vectors, full.gamma), 0.01
    while True:  # until the weights are within the board's range
        weights = Ridge(ridge, fit_intercept=False).fit(kernels, sums).coef_
        if np.abs(weights).max() < svm.MAX_WEIGHT >> svm.WEIGHT_BITS:
            return vectors, weights
        ridge *= 4


def _training_epochs(
    rng: np.random.Generator, examples: Sequence[Examples], fold_of: dict[str, int]
) -> tuple[_Epochs, Floats, Floats]:
    """With the offset and scale that standardised them.

    The method learns from the channel that shows the seizure, and the labels do not name it. So a
    first SVM learns from any derivation, and picks one for each seizure epoch of the other folds.
    """
    seizing = list(draw_seconds(rng, examples, SEIZURE, SEIZURE_EPOCHS))
    drawn = [*seizing, *draw_seconds(rng, examples, CALM, CALM_RATIO * len(seizing))]
    rows = np.array([rng.choice(derivations) for _, derivations in drawn], np.float64)
    offset, scale = rows.mean(axis=0).round(), 1 / np.maximum(rows.std(axis=0), 1)
    rows = np.vstack([rows, noise.features(rng, round(NOISE_RATIO * len(seizing)))])
    folds = [fold_of[subject] for subject, _ in drawn]
    epochs = _Epochs(
        (rows - offset) * scale,
        np.where(np.arange(len(rows)) < len(seizing), SEIZURE, CALM),
        np.append(folds, rng.choice(folds, len(rows) - len(drawn))),
    )

    picked = epochs.rows.copy()
    few = epochs.where(rng.permutation(len(rows)) < 2 * SEARCH_EPOCHS)
    for fold in np.unique(epochs.folds[: len(seizing)]):
        first = _svm(few.where(few.folds != fold), *_FIRST_CHOICE)
        places = np.flatnonzero(epochs.folds[: len(seizing)] == fold)
        candidates = [(seizing[place][1] - offset) * scale for place in places]
        ends = np.cumsum([len(own) for own in candidates])
        values = np.split(_decide(first, np.concatenate(candidates)), ends[:-1])
        picked[places] = [own[v.argmax()] for own, v in zip(candidates, values, strict=True)]
    return replace(epochs, rows=picked), offset, scale


def _svm(epochs: _Epochs, penalty: float, gamma: float) -> SVC:
    if len(set(epochs.labels)) < 2:
        raise ModelError("needs more subjects with whole 8 s epochs, both in seizures and outside")
    return SVC(C=penalty, gamma=gamma).fit(epochs.rows, epochs.labels)


def _decide(machine: SVC, rows: Floats) -> Floats:
    """As `decision_function`, which is many times slower."""
    pieces = [
        rbf_kernel(piece, machine.support_vectors_, machine.gamma) @ machine.dual_coef_[0]
        for piece in np.array_split(rows, len(rows) // 1000 + 1)
    ]
    return np.asarray(np.concatenate(pieces) + machine.intercept_[0])


def _without_each_fold(epochs: _Epochs, penalty: float, gamma: float) -> dict[int, SVC]:
    folds = np.unique(epochs.folds).tolist()
    return {fold: _svm(epochs.where(epochs.folds != fold), penalty, gamma) for fold in folds}


def _out_of_fold(epochs: _Epochs, without: dict[int, SVC]) -> Floats:
    values = np.empty(len(epochs.rows))
    for fold, machine in without.items():
        held = epochs.folds == fold
        values[held] = _decide(machine, epochs.rows[held])
    return values
