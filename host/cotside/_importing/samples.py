"""Realistic features to check an imported classifier on. The firmware computes all of them."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np
import numpy.typing as npt

from cotside._detection.features import extract
from cotside._input.signals.counts import Block, blocks, pack, to_counts
from cotside._input.signals.wiring import wire_file
from cotside._learning.evaluate import Task
from cotside_firmware.montage import REFERENCE, Montage
from cotside_firmware.units import SAMPLE_RATE
from cotside_models.training import simulation
from cotside_models.training.examples import UNUSABLE

Rows = npt.NDArray[np.int16]

_SECONDS = 80  # of each simulated scene
_SCENES = (1, 2, 4, 4, 4, 8, 8, 8)  # derivations in each
_RECORDINGS = 20  # at most, of the user's own
_ROWS_EACH = 200


def simulated() -> Rows:
    """Backgrounds of many sizes, with a seizure or an artefact in the second half of some."""
    rng, half = np.random.default_rng(0), _SECONDS // 2
    kinds = itertools.cycle([simulation.any_seizure, simulation.heartbeat, simulation.any_seizure])
    rows = []
    for count in _SCENES:
        sizes = 2 ** rng.uniform(2.5, 6) * rng.uniform(0.7, 1.4, count)  # uV
        signal = np.column_stack([simulation.background(rng, _SECONDS, size) for size in sizes])
        reach = sizes * rng.uniform(1, 5, count) * (np.arange(count) % 4 < 3)
        signal[half * SAMPLE_RATE :] += np.outer(next(kinds)(rng, half), reach)
        names = [str(channel) for channel in range(count)]
        montage = Montage("simulated", names, [(name, int(name), REFERENCE) for name in names])
        rows.append(_usable(montage, [Block(pack(to_counts(signal)), _SECONDS)]))
    return np.concatenate(rows)


def recorded(tasks: Sequence[Task]) -> Rows:
    """Some rows from the start of recordings that are spread over `tasks`."""
    rows = []
    for recording, montage in tasks[:: -(-len(tasks) // _RECORDINGS)]:
        file = recording.open()
        wiring = wire_file(file, montage)
        if first := list(itertools.islice(blocks(file, wiring), 1)):
            own = _usable(wiring.montage, first)
            rows.append(own[:: len(own) // _ROWS_EACH + 1])
    return np.concatenate(rows) if rows else simulated()[:0]


def _usable(montage: Montage, samples: Iterable[Block]) -> Rows:
    features = np.concatenate(list(extract(montage, samples)))
    return np.asarray(features[features[:, :, 0] != UNUSABLE])
