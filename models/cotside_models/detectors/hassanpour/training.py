"""Train the `hassanpour` detector: the mean histogram of seizures, at the best threshold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import jensenshannon

from cotside_firmware.detectors.hassanpour.features import EPOCH, THRESHOLDS
from cotside_firmware.detectors.hassanpour.kernels import BINS
from cotside_firmware.events import Rules
from cotside_models.compiling.fixed_graph import Floats
from cotside_models.detectors.default import sampling
from cotside_models.detectors.hassanpour.compiling import build
from cotside_models.detectors.methods import Fitted, Request
from cotside_models.errors import ModelError
from cotside_models.training.examples import SEIZURE, Examples

AUGMENTED = False
FOR_ONE_PATIENT = False

LIMIT = 0.2  # the paper's: an epoch is a seizure if its divergence is less
RULES = Rules(smoothing=1, confirm=1, hold=0, lead=EPOCH)

_ROWS = 200_000


@dataclass(frozen=True)
class _Trial:
    rung: int
    reference: Floats
    detected: float  # the share of seizure epochs
    false: float  # the share of the others


def fit(examples: Sequence[Examples], request: Request) -> Fitted:
    table = sampling.draw(np.random.default_rng(request.seed), examples, _ROWS, None)
    trials = [trial for rung in range(len(THRESHOLDS)) if (trial := _try(table, rung))]
    if not trials:
        raise ModelError("needs seizures with spikes at 75 Hz, and these have none")
    best = max(trials, key=lambda trial: trial.detected - trial.false)
    request.progress(1, 1)
    rows = "\n".join(
        f"| {THRESHOLDS[trial.rung]} | {trial.detected:.1%} | {trial.false:.1%} |"
        for trial in trials
    )
    description = f"""\
- **Classifier:** the Jensen divergence between a {EPOCH} s epoch's histogram of interspike
  intervals and the mean one of seizure epochs. The output is a score that is 0.5 at the paper's
  limit of {LIMIT}, not the chance of a seizure. It is not calibrated to a rate of false alarms.
- **Spike threshold:** {THRESHOLDS[best.rung]} uV^2, the one below with the widest gap between the
  two columns. They count single derivations of the training subjects, weighted by set and subject,
  and are no evidence of accuracy.

| Threshold, uV^2 | Seizure epochs declared | Other epochs declared |
| --- | --- | --- |
{rows}
"""
    graph = build(best.rung, best.reference, LIMIT)
    return Fitted(graph, RULES, description, facts={"spike_threshold": THRESHOLDS[best.rung]})


def _try(table: sampling.Table, rung: int) -> _Trial | None:
    counts = table.features[:, rung * BINS : (rung + 1) * BINS].astype(np.float64)
    seizing, spiking = table.labels == SEIZURE, counts.any(axis=1)
    if not (seizing & spiking).any():
        return None
    shares = counts[spiking] / counts[spiking].sum(axis=1, keepdims=True)
    reference = np.average(shares, axis=0, weights=(table.weights * seizing)[spiking])
    declared = np.zeros(len(counts), bool)
    with np.errstate(invalid="ignore"):  # Rounding can take a divergence of 0 below it.
        declared[spiking] = ~(jensenshannon(shares, reference[None], 2, axis=1) ** 2 >= LIMIT)
    detected, false = (
        np.average(declared, weights=table.weights * own) for own in (seizing, ~seizing)
    )
    return _Trial(rung, reference, float(detected), float(false))
