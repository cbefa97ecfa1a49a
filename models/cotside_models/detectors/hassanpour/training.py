"""Train the `hassanpour` detector: the mean histogram of seizures, and weights for its counts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from scipy.special import expit, rel_entr
from sklearn.linear_model import LogisticRegression

from cotside_firmware.detectors.hassanpour import counting
from cotside_firmware.detectors.hassanpour.features import EPOCH, THRESHOLDS
from cotside_firmware.detectors.hassanpour.kernels import BINS
from cotside_firmware.events import Rules
from cotside_models.compiling.fixed_graph import Floats
from cotside_models.detectors.hassanpour.compiling import build
from cotside_models.detectors.methods import Fitted, Request
from cotside_models.errors import ModelError
from cotside_models.training import operating_point, weighted_rows
from cotside_models.training.examples import UNUSABLE, Examples
from cotside_models.training.false_alarms import Trace

AUGMENTED = False
FOR_ONE_PATIENT = False

LIMIT = 0.2  # the paper's: an epoch is a seizure if its divergence is less
RULES = Rules(smoothing=1, confirm=1, hold=0, lead=EPOCH)

_ROWS = 30_000  # of each class
_REGULARISATION = 100.0  # scikit-learn's C, where each class weighs 1


@dataclass(frozen=True)
class _Trial:
    """The classifier at one of the spike thresholds."""

    rung: int
    reference: Floats
    weights: Floats  # a bias, and then one for each bin

    def declared(self, counts: Floats) -> Floats:
        """The paper's decision, as 1 or 0."""
        total = counts.sum(axis=-1, keepdims=True)
        shares = counts / np.maximum(total, 1)
        mean = (shares + self.reference) / 2
        nats = (rel_entr(shares, mean) + rel_entr(self.reference, mean)).sum(axis=-1)
        return np.asarray((total[..., 0] > 0) & (nats / np.log(4) < LIMIT), np.float64)

    def score(self, counts: Floats) -> Floats:
        counted = expit(np.sqrt(counts) @ self.weights[1:] + self.weights[0])
        return np.asarray((self.declared(counts) + counted) / 2)

    def trace(self, stretch: Examples) -> Trace:
        rows = stretch.features()
        usable = rows[:, :, 0] != UNUSABLE
        counts, scores = _counts(rows[usable], self.rung), np.full(usable.shape, np.nan)
        scores[usable] = self.score(counts)
        return operating_point.trace_of(stretch, scores, EPOCH)


def fit(examples: Sequence[Examples], request: Request) -> Fitted:
    """As in the paper, the spike threshold is the one that finds the most seizures."""
    table = weighted_rows.draw(np.random.default_rng(request.seed), examples, _ROWS)
    trials = [trial for rung in range(len(THRESHOLDS)) if (trial := _try(table, rung))]
    if not trials:
        raise ModelError("needs seizures with spikes at 75 Hz, and these have none")
    allowed = request.false_alarms_per_hour
    several = [one for one in examples if len(one.derivations) > 1] or examples
    merits, rows = [], []
    for trial in trials:
        counts = _counts(table.features, trial.rung)
        _, tally = operating_point.best([trial.trace(one) for one in several], RULES, allowed)
        true, false = (
            np.average(trial.declared(counts), weights=table.weights * own)
            for own in (table.seizing, ~table.seizing)
        )
        merits.append((tally.detected, true - false))
        rows.append(f"| {THRESHOLDS[trial.rung]} | {true:.1%} | {false:.1%} | {tally.detected} |")
        request.progress(len(rows), len(trials))
    best, lines = trials[merits.index(max(merits))], "\n".join(rows)
    description = f"""\
- **Classifier:** the Jensen divergence between a {EPOCH} s epoch's histogram of interspike
  intervals and the mean one of seizure epochs. Under the paper's limit of {LIMIT}, the score is in
  its upper half. A weighted count of the intervals, which is ours, gives its place in either half.
- **Spike threshold:** {THRESHOLDS[best.rung]} uV^2, the one below that finds most seizures at the
  allowed false alarms. The epochs are single derivations', weighted by set and subject. All is of
  the training subjects, and is no evidence of accuracy.

| Threshold, uV^2 | Seizure epochs declared | Other epochs declared | Seizures found |
| --- | --- | --- | --- |
{lines}
"""
    graph = build(best.rung, best.reference, LIMIT, best.weights)
    fitted = Fitted(graph, RULES, description, facts={"spike_threshold": THRESHOLDS[best.rung]})
    traces = [best.trace(stretch) for stretch in examples]
    return operating_point.calibrated(fitted, traces, allowed, "the training subjects")


def _counts(rows: npt.NDArray[np.int16], rung: int) -> Floats:
    return rows[:, rung * BINS : (rung + 1) * BINS].astype(np.float64)


def _try(table: weighted_rows.Table, rung: int) -> _Trial | None:
    counts = _counts(table.features, rung)
    spiking = table.seizing & counts.any(axis=1)
    if not spiking.any():
        return None
    shares = counts[spiking] / counts[spiking].sum(axis=1, keepdims=True)
    regression = LogisticRegression(C=_REGULARISATION, solver="newton-cholesky")
    regression.fit(np.sqrt(counts), table.seizing, table.weights)
    largest = counting.MAX_WEIGHT / counting.ONE
    weights = np.append(regression.intercept_, regression.coef_).clip(-largest, largest)
    return _Trial(rung, np.average(shares, axis=0, weights=table.weights[spiking]), weights)
