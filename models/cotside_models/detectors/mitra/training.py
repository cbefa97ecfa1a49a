"""Train the `mitra` detector's two networks, and fit the levels that judge their responses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import numpy.typing as npt
from sklearn.metrics import roc_curve

from cotside_firmware.detectors.mitra.ledger import A
from cotside_firmware.detectors.mitra.networks import SHAPES
from cotside_firmware.events import Rules
from cotside_firmware.units import CERTAIN
from cotside_models.compiling.fixed_graph import Floats
from cotside_models.detectors.methods import Fitted, Request
from cotside_models.detectors.mitra import fitting, replay
from cotside_models.detectors.mitra.compiling import build
from cotside_models.detectors.mitra.network import Network
from cotside_models.errors import ModelError
from cotside_models.training import operating_point, weighted_rows
from cotside_models.training.examples import Examples

AUGMENTED = False
FOR_ONE_PATIENT = False

# The hold spans the gap over which Ruleset 4 may join a segment to a seizure. No seizure is
# qualified before it has lasted as long as the lead.
RULES = Rules(smoothing=1, confirm=1, hold=10, lead=10)
MIN_SEGMENTS = 10  # of each class, for each network
CALM_WEIGHT = 8.0  # of the segments outside seizures, against those within

# Shares of the segments that a network's rules pass:
TYPE_A_KEEPS = 1 / 3  # of the true ones, at least. The best ratio of all would keep next to none.
TYPE_C_KEEPS = 0.95  # of the true ones, at its cutoff
GOOD_BUT_FALSE = (0.02, 0.035, 0.06, 0.1)  # of the false ones, at each level of quality to try

_ROWS = 300_000  # of each class
_MAX_SEGMENTS = 6000  # of each class, for each network
_METHODS = (("A", fitting.quantum), ("C", fitting.levenberg_marquardt))


@dataclass(frozen=True)
class _Curve:
    """The shares of the true and of the false segments that reach each of some falling levels."""

    false: Floats
    true: Floats
    levels: Floats

    def chosen(self, kind: int, good_but_false: float) -> Floats:
        """The cutoff, the level of pre-selection and that of good quality."""
        if kind == A:  # The paper's criterion is the best ratio of true to false detections.
            ratios = self.true / np.maximum(self.false, 1e-9)
            cutoff = np.argmax(np.where(self.true >= TYPE_A_KEEPS, ratios, 0))
        else:
            cutoff = np.argmax(self.true >= TYPE_C_KEEPS)
        good = np.flatnonzero(self.false <= good_but_false)[-1]
        levels = np.maximum.accumulate(
            self.levels[[cutoff, np.argmax(self.true - self.false), good]]
        )
        return np.asarray(levels.round(4).clip(1 / CERTAIN, 1 - 1 / CERTAIN))

    def row(self, level: float) -> str:
        at = np.flatnonzero(self.levels >= level)[-1]
        return f"{level:.2f} | {self.true[at]:.1%} | {self.false[at]:.1%}"


def fit(examples: Sequence[Examples], request: Request) -> Fitted:
    """The levels of good quality are those that find most seizures at the allowed false alarms."""
    rng, allowed = np.random.default_rng(request.seed), request.false_alarms_per_hour
    table = weighted_rows.draw(rng, examples, _ROWS)
    steps = len(SHAPES) + len(GOOD_BUT_FALSE)
    trained, warnings = {}, []
    for kind, (name, _) in enumerate(_METHODS):
        passed = table.features[:, SHAPES[kind].gate] > 0
        counts = [int((passed & own).sum()) for own in (table.seizing, ~table.seizing)]
        if min(counts) >= MIN_SEGMENTS:
            trained[kind] = _train(rng, kind, table, passed)
        else:
            warnings.append(
                f"the Type {name} rules pass {counts[0]} seizure segments and {counts[1]} others, "
                f"too few to train on, so it detects no Type {name}"
            )
        request.progress(kind + 1, steps)
    if not trained:
        raise ModelError(f"needs {MIN_SEGMENTS} rhythmic segments in seizures, and as many outside")

    several = [one for one in examples if len(one.derivations) > 1] or examples
    trials = []
    for share in GOOD_BUT_FALSE:
        networks = [Network.silent(shape) for shape in SHAPES]
        for kind, (network, curve) in trained.items():
            networks[kind] = replace(network, levels=curve.chosen(kind, share))
        traces = [replay.trace(one, networks) for one in several]
        trials.append((operating_point.best(traces, RULES, allowed)[1].detected, networks))
        request.progress(len(SHAPES) + len(trials), steps)
    networks = max(trials, key=lambda trial: trial[0])[1]

    rows = [
        f"| {_METHODS[kind][0]} | {stage} | {curve.row(level)} |"
        for kind, (_, curve) in trained.items()
        for stage, level in zip(
            ("Cutoff", "Pre-selection", "Good quality"), networks[kind].levels, strict=True
        )
    ]
    fitted = Fitted(build(networks), RULES, _describe(rows), tuple(warnings))
    traces = [replay.trace(one, networks) for one in examples]
    return operating_point.calibrated(fitted, traces, allowed, "the training subjects")


def _train(
    rng: np.random.Generator, kind: int, table: weighted_rows.Table, passed: npt.NDArray[np.bool_]
) -> tuple[Network, _Curve]:
    """It learns from a bounded sample of each class, in which the heavy segments are likelier."""
    shape, seizing, weights = SHAPES[kind], table.seizing[passed], table.weights[passed]
    inputs = table.features[passed, shape.first : shape.first + shape.inputs].astype(np.float64)
    weights /= np.where(seizing, weights[seizing].sum(), weights[~seizing].sum())
    chance = np.minimum(weights * _MAX_SEGMENTS, 1)
    taken = rng.random(len(inputs)) < chance
    sampled = weights / chance * np.where(seizing, 1.0, CALM_WEIGHT)
    targets = seizing[taken].astype(np.float64)
    network = _METHODS[kind][1](rng, shape, inputs[taken], targets, sampled[taken])
    return network, _Curve(*roc_curve(seizing, network.respond(inputs), sample_weight=weights))


def _describe(rows: Sequence[str]) -> str:
    table = "\n".join(rows)
    return f"""\
- **Classifiers:** a quantum neural network of {SHAPES[0].nodes} hidden nodes for Type A segments,
  and a network of {SHAPES[1].nodes} for Type C, trained by Levenberg-Marquardt. Of the clustering
  and the rules that follow them, only the levels below are fitted.

The table gives the share that reaches each level, of the segments that the rules pass. It counts
single derivations of the training subjects, weighted by set and subject, and is no evidence of
accuracy.

| Type | Level | Response | In seizures | Outside |
| --- | --- | --- | --- | --- |
{table}
"""
