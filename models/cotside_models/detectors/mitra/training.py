"""Train the `mitra` detector's two networks, on the segments that their rules pass."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import numpy.typing as npt
from sklearn.metrics import roc_curve

from cotside_firmware.detectors.mitra.ledger import GOOD_RESPONSE
from cotside_firmware.detectors.mitra.networks import SHAPES
from cotside_firmware.events import Rules
from cotside_firmware.units import CERTAIN
from cotside_models.compiling.fixed_graph import Floats
from cotside_models.detectors.default import sampling
from cotside_models.detectors.methods import Fitted, Request
from cotside_models.detectors.mitra import fitting
from cotside_models.detectors.mitra.compiling import build
from cotside_models.detectors.mitra.network import Network
from cotside_models.errors import ModelError
from cotside_models.training.examples import SEIZURE, Examples

Indices = npt.NDArray[np.intp]

AUGMENTED = False
FOR_ONE_PATIENT = False

# The hold spans the gap over which Ruleset 4 may join a segment to a seizure. No seizure is
# qualified before it has lasted as long as the lead.
RULES = Rules(smoothing=1, confirm=1, hold=10, lead=10)
SENSITIVITY = 0.95  # of the cutoff, for the seizure segments that the rules pass
MIN_SEGMENTS = 10  # of each class, for each network

_ROWS = 600_000
_MAX_SEGMENTS = 6000  # of each class, for each network
_METHODS = (("A", fitting.quantum), ("C", fitting.levenberg_marquardt))


def fit(examples: Sequence[Examples], request: Request) -> Fitted:
    rng = np.random.default_rng(request.seed)
    table = sampling.draw(rng, examples, _ROWS, None)
    seizing = table.labels == SEIZURE
    networks, rows, warnings = [], [], []
    for kind, (name, method) in enumerate(_METHODS):
        shape = SHAPES[kind]
        passed = table.features[:, shape.gate] > 0
        inputs = table.features[:, shape.first : shape.first + shape.inputs].astype(np.float64)
        classes = [np.flatnonzero(passed & own) for own in (seizing, ~seizing)]
        if min(map(len, classes)) < MIN_SEGMENTS:
            warnings.append(
                f"the Type {name} rules pass {len(classes[0])} seizure segments and "
                f"{len(classes[1])} others, too few to train on, so it detects no Type {name}"
            )
            networks.append(Network.silent(shape))
            continue
        chosen, weights = map(
            np.concatenate, zip(*(_thin(rng, table, c) for c in classes), strict=True)
        )
        network = method(rng, shape, inputs[chosen], seizing[chosen].astype(np.float64), weights)
        response = network.respond(inputs) * passed
        good = GOOD_RESPONSE[kind] / CERTAIN
        levels = _levels(response[passed], seizing[passed] * 1.0, table.weights[passed], good)
        networks.append(replace(network, levels=levels))
        stages = {
            "Rules": passed,
            f"Cutoff, {levels[0]:.2f}": response >= levels[0],
            f"Pre-selection, {levels[1]:.2f}": response >= levels[1],
            f"Good quality, {good:.2f}": response >= good,
        }
        for stage, kept in stages.items():
            shares = (np.average(kept, weights=table.weights * own) for own in (seizing, ~seizing))
            rows.append(f"| {name} | {stage} | {' | '.join(f'{s:.1%}' for s in shares)} |")
        request.progress(kind + 1, len(SHAPES))
    if not rows:
        raise ModelError(f"needs {MIN_SEGMENTS} rhythmic segments in seizures, and as many outside")
    return Fitted(build(networks), RULES, _describe(rows), tuple(warnings))


def _thin(rng: np.random.Generator, table: sampling.Table, rows: Indices) -> tuple[Indices, Floats]:
    """A bounded sample of `rows`, the heavy ones likelier, that weighs 1 in all."""
    weights = table.weights[rows] / table.weights[rows].sum()
    chance = np.minimum(weights * _MAX_SEGMENTS, 1)
    taken = rng.random(len(rows)) < chance
    return rows[taken], (weights / chance)[taken]


def _levels(responses: Floats, targets: Floats, weights: Floats, good: float) -> Floats:
    """The cutoff keeps nearly every true segment; pre-selection best parts true from false."""
    false, true, levels = roc_curve(targets, responses, sample_weight=weights)
    preselection = min(levels[np.argmax(true - false)], good)
    cutoff = min(levels[np.argmax(true >= SENSITIVITY)], preselection)
    return np.array([max(round(level, 4), 1 / CERTAIN) for level in (cutoff, preselection)])


def _describe(rows: Sequence[str]) -> str:
    table = "\n".join(rows)
    return f"""\
- **Classifiers:** a quantum neural network of {SHAPES[0].nodes} hidden nodes for Type A segments,
  and a network of {SHAPES[1].nodes} for Type C, trained by Levenberg-Marquardt. The clustering and
  the rules that follow them are not trained.
- **Output:** a score that is 0.5 or more where a ruleset qualifies a seizure, not the chance of
  one. It is not calibrated to a rate of false alarms.

The table gives the share of segments that reach each level. It counts single derivations of the
training subjects, weighted by set and subject, and is no evidence of accuracy.

| Type | Level | In seizures | Outside |
| --- | --- | --- | --- |
{table}
"""
