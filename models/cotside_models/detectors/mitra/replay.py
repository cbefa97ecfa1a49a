"""Run the firmware's Stages II and III over stored features.

The ECG, EMG and respiration are not stored, so their artefact is not rejected here.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cotside_firmware.detectors.mitra import artefacts, features
from cotside_firmware.detectors.mitra.head import Head
from cotside_firmware.detectors.mitra.networks import SHAPES
from cotside_firmware.detectors.mitra.seizures import Seizures
from cotside_firmware.units import CERTAIN
from cotside_models.compiling.fixed_graph import Floats
from cotside_models.detectors.mitra.network import Network
from cotside_models.training.examples import UNUSABLE, Examples
from cotside_models.training.false_alarms import Trace
from cotside_models.training.operating_point import trace_of


def trace(stretch: Examples, networks: Sequence[Network]) -> Trace:
    """The paper's score in each second."""
    rows = stretch.features()
    head = Head(list(stretch.derivations))
    seizures, scores = Seizures(head), np.full(rows.shape[:2], np.nan)
    book, levels = seizures.ledger, [_whole(network.levels) for network in networks]
    seconds = [second for second in range(len(rows)) if features.segment_start(second)]
    segments = rows[seconds]
    responses = np.stack(
        [
            network.respond(segments[..., shape.first : shape.first + shape.inputs].astype(float))
            * (segments[..., shape.gate] > 0)
            for shape, network in zip(SHAPES, networks, strict=True)
        ],
        axis=-1,
    )
    for step, (own, answers) in enumerate(zip(segments.tolist(), _whole(responses), strict=True)):
        book.clear(step)
        delta = 0
        for index, values in enumerate(own):
            if values[0] != UNUSABLE:
                for kind, response in enumerate(answers[index]):
                    book.grade_segment(step, index, kind, response, levels[kind], values)
                delta |= artefacts.is_delta(values) << index
        artefacts.label_bifrontal_delta(book, head, step, delta)
        seizures.update(step)
        scores[seconds[step]] = seizures.scores
    scores[rows[:, :, 0] == UNUSABLE] = np.nan
    return trace_of(stretch, scores / CERTAIN, 3)


def _whole(shares: Floats) -> Any:
    return np.rint(shares * CERTAIN).astype(int).tolist()
