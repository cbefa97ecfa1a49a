"""Train the `default` detector and calibrate it, always splitting by subject."""

from collections.abc import Sequence

import joblib

from cotside_firmware.detectors.default import features
from cotside_models.compiling.forest import Forest
from cotside_models.compiling.onnx_export import forest_graph
from cotside_models.detectors.default import boosting, calibration, card
from cotside_models.detectors.default.calibration import Trace
from cotside_models.detectors.methods import Fitted, Request
from cotside_models.training.examples import Examples
from cotside_models.training.folds import split

AUGMENTED = True
FOR_ONE_PATIENT = False
CALIBRATION_FOLDS = 4


def fit(examples: Sequence[Examples], request: Request) -> Fitted:
    """The levels that are chosen out of fold become a probability of 0.5."""
    seed, allowed = request.seed, request.false_alarms_per_hour
    fold_of = split(examples, CALIBRATION_FOLDS, seed)
    examples = [stretch for stretch in examples if stretch.subject in fold_of]
    held_out = [
        {s for s in fold_of if fold_of[s] == fold} for fold in sorted(set(fold_of.values()))
    ]
    tasks = [joblib.delayed(_fit_without)(examples, held, seed) for held in [*held_out, set()]]
    traces: list[Trace] = []
    forests = []
    for forest, own in joblib.Parallel(request.jobs, return_as="generator")(tasks):
        forests.append(forest)
        traces += own
        request.progress(len(forests), len(tasks))
    levels = calibration.choose(traces, allowed, boosting.RULES)
    return Fitted(
        forest_graph(levels.applied(forests[-1]), features.COUNT),
        boosting.RULES,
        card.describe(traces, levels, allowed),
        card.warnings(traces, levels, allowed),
        {"false_alarms_per_hour": allowed, "pair": levels.pair, "single": levels.single},
    )


def _fit_without(
    examples: Sequence[Examples], held_out: set[str], seed: int
) -> tuple[Forest, list[Trace]]:
    forest = boosting.fit([e for e in examples if e.subject not in held_out], seed)
    model = boosting.compiled(forest)
    return forest, [
        calibration.trace(model, e) for e in examples if e.subject in held_out and e.montage
    ]
