"""Compute the features of a labelled folder, and of variants of it, in parallel."""

import functools
import hashlib
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import joblib
import numpy as np

from cotside._detection.features import extract
from cotside._input.folders import LabelledRecording
from cotside._input.signals.counts import (
    COUNTS_PER_MICROVOLT,
    Block,
    blocks,
    pack,
    to_counts,
    unpack,
)
from cotside._input.signals.source import Source
from cotside._input.signals.wiring import Wiring, wire_every_way, wiring_for
from cotside._learning import cache
from cotside_firmware import detectors
from cotside_firmware.montage import REFERENCE, Montage
from cotside_firmware.units import SAMPLE_RATE
from cotside_models.detectors import methods
from cotside_models.training.augmentation import Excerpt, augment
from cotside_models.training.examples import Examples

Progress = Callable[[str, int, int], None]  # the stage, steps done, steps in all

# Excerpts for augmentation are held in memory, so each subject gives a bounded number.
_MAX_EXCERPTS = 24  # of each class
_CALM_SECONDS = 100
_CALM_EVERY = 900  # s
_MARGINS = (70, 30)  # s before and after a seizure
_MAX_SEIZURE_EXCERPT = 200  # s
_MIN_EXCERPT = 12  # s


def gather(
    recordings: Sequence[LabelledRecording],
    montage: str | None,
    detector: str,
    folder: Path,
    seed: int,
    jobs: int,
    progress: Progress,
) -> list[Examples]:
    """Each recording in each of its montages, then each subject's variants if they are wanted."""
    subjects = defaultdict(list)
    for recording in recordings if methods.training(detector).AUGMENTED else ():
        subjects[recording.collection, recording.subject].append(recording)
    tasks = [
        *(joblib.delayed(_as_recorded)(one, montage, detector, folder) for one in recordings),
        *(
            joblib.delayed(_variants)(own, montage, detector, folder, seed)
            for own in subjects.values()
        ),
    ]
    examples: list[Examples] = []
    for done, found in enumerate(joblib.Parallel(jobs, return_as="generator")(tasks), start=1):
        examples += found
        progress("computing features", done, len(tasks))
    return examples


def _as_recorded(
    recording: LabelledRecording, montage: str | None, detector: str, folder: Path
) -> list[Examples]:
    file = recording.open()
    examples = []
    for wiring in wire_every_way(file, montage) if file.duration >= 1 else []:
        wiring = wiring_for(detector, wiring, file)
        key = cache.fingerprint(file.path), wiring.montage.derivations, wiring.channels
        path = cache.entry(folder, detector, *key, recording.reading.unit, wiring.rescaled)
        _store(path, detector, wiring.montage, int(file.duration), blocks(file, wiring))
        who = (recording.subject, recording.collection)
        names = tuple(name for name, _, _ in wiring.montage.derivations)
        examples.append(Examples(path, *who, recording.seizures, wiring.montage.name, False, names))
    return examples


def _variants(
    recordings: list[LabelledRecording], montage: str | None, detector: str, folder: Path, seed: int
) -> list[Examples]:
    subject, collection = recordings[0].subject, recordings[0].collection
    rng = np.random.default_rng([seed, zlib.crc32(f"{collection}/{subject}".encode())])
    examples = []
    for excerpts in _excerpts(rng, recordings, montage):
        for variant in augment(rng, excerpts):
            seconds, count = int(variant.seconds), len(variant.microvolts)
            data = pack(to_counts(variant.microvolts[:, : seconds * SAMPLE_RATE].T))
            path = cache.entry(folder, detector, count, hashlib.sha256(data).hexdigest())
            _store(path, detector, _direct(count), seconds, [Block(data, seconds)])
            examples.append(
                Examples(path, subject, collection, variant.seizures, simulated=variant.simulated)
            )
    return examples


def _store(
    path: Path, detector: str, montage: Montage, seconds: int, samples: Iterable[Block]
) -> None:
    shape = (seconds, len(montage.derivations), len(detectors.package(detector).FEATURES))
    if not cache.is_whole(path, shape):
        cache.store(path, shape, extract(montage, samples, detector))


@functools.cache
def _direct(count: int) -> Montage:
    names = [str(channel) for channel in range(count)]
    return Montage("direct", names, [(name, int(name), REFERENCE) for name in names])


def _excerpts(
    rng: np.random.Generator, recordings: list[LabelledRecording], montage: str | None
) -> Iterator[list[Excerpt]]:
    """A subject's excerpts, in lists that share their derivations."""
    windows = [(recording, window) for recording in recordings for window in _windows(recording)]
    chosen: dict[LabelledRecording, list[range]] = defaultdict(list)
    for with_seizure in (False, True):
        kind = [pair for pair in windows if bool(pair[0].seizures_in(pair[1])) == with_seizure]
        for index in np.sort(rng.permutation(len(kind))[:_MAX_EXCERPTS]):
            chosen[kind[index][0]].append(kind[index][1])

    by_derivations: dict[tuple[str, ...], list[Excerpt]] = defaultdict(list)
    for recording, own in chosen.items():
        file = recording.open()
        for wiring in wire_every_way(file, montage):
            names = tuple(name for name, _, _ in wiring.montage.derivations)
            by_derivations[names] += _cut(file, wiring, recording, own)
    yield from by_derivations.values()


def _windows(recording: LabelledRecording) -> list[range]:
    """Seconds around each seizure, and calm stretches now and then."""
    end = int(recording.duration)
    windows = []
    for onset, offset in recording.seizures:
        start = max(int(onset) - _MARGINS[0], 0)
        windows.append(
            range(start, min(int(offset) + _MARGINS[1], start + _MAX_SEIZURE_EXCERPT, end))
        )
    for start in range(0, end, _CALM_EVERY):
        first = start + max(min(end - start, _CALM_EVERY) - _CALM_SECONDS, 0) // 2
        window = range(first, min(first + _CALM_SECONDS, end))
        if not recording.seizures_in(window):
            windows.append(window)
    return [window for window in windows if len(window) >= _MIN_EXCERPT]


def _cut(
    file: Source, wiring: Wiring, recording: LabelledRecording, windows: list[range]
) -> list[Excerpt]:
    pairs = np.array([derivation[1:] for derivation in wiring.montage.derivations])
    plus, minus = np.where(pairs == REFERENCE, -1, pairs).T  # Row -1, the reference, is zeros.
    pieces: list[list[bytearray]] = [[] for _ in windows]
    last, now = max(window.stop for window in windows), 0
    for block in blocks(file, wiring):
        size = block.offsets().step
        for own, window in zip(pieces, windows, strict=True):
            start, stop = (max(second - now, 0) * size for second in (window.start, window.stop))
            own.append(block.data[start:stop])
        now += block.seconds
        if now >= last:
            break

    excerpts = []
    for own, window in zip(pieces, windows, strict=True):
        counts = np.zeros((len(wiring.channels) + 1, len(window) * SAMPLE_RATE))
        counts[: len(wiring.channels)] = unpack(bytearray().join(own), len(wiring.channels)).T
        microvolts = (counts[plus] - counts[minus]) / COUNTS_PER_MICROVOLT
        excerpts.append(Excerpt(microvolts, recording.seizures_in(window)))
    return excerpts
