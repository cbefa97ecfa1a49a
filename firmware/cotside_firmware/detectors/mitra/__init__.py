"""The `mitra` detector: segments, clusters, and rules on artefact and quality.

After Mitra, Glover, Ktonas and others, "A multi-stage system for the automated detection of
epileptic seizures in neonatal EEG", J Clin Neurophysiol 26(4), 2009.
"""

from cotside_firmware.detectors import levels
from cotside_firmware.detectors.mitra import artefacts, features, layout, ledger, networks
from cotside_firmware.detectors.mitra.head import Head
from cotside_firmware.detectors.mitra.rulesets import FOCAL_CHANNELS
from cotside_firmware.detectors.mitra.seizures import Seizures
from cotside_firmware.units import NOT_ANALYSED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from cotside_firmware.frontend import FrontEnd
    from cotside_firmware.image import Model, Sections
    from cotside_firmware.report import Report
    from cotside_firmware.settings import Settings

FEATURE_VERSION = features.VERSION
FEATURES = layout.NAMES
SECTIONS = (networks.SHAPES[0].tag, networks.SHAPES[1].tag)
OPTIONAL = (networks.QUALITY, levels.LEVELS)
AUXILIARY = True
WIDEBAND = True
REMARKS = (
    "there is no usable ECG, so its artefact is not rejected",
    "there is no usable EMG, so its artefact is not rejected",
    "there is no usable respiration signal, so its artefact is not rejected",
    "no derivation is frontal, so bifrontal delta is not rejected",
    "no two frontal derivations mirror each other, so bifrontal delta is judged on one side only",
    "no two derivations are neighbours, so nothing is clustered over channels",
    "there are fewer than 3 derivations, so Ruleset 3, for focal seizures, is skipped",
)

Extractor = features.Extractor


def check(words: "array[int]", sections: "Sections") -> None:
    networks.check(words, sections)
    levels.check_pair(words, sections, networks.QUALITY)
    levels.check_pair(words, sections)


def _skipped(head: Head) -> int:
    """The remarks that follow from the montage alone."""
    return (
        (0 if head.frontal else 1 << 3)
        | (1 << 4 if head.frontal and not head.frontal_pairs else 0)
        | (0 if any(head.neighbours) else 1 << 5)
        | (0 if head.count > FOCAL_CHANNELS else 1 << 6)
    )


class Detector:
    def __init__(self) -> None:
        self._extractor = Extractor()

    def start(self, model: "Model", settings: "Settings") -> None:
        montage = settings.montage
        self._settings = settings
        self._level = levels.level_of(model, montage)
        self._lead = model.rules.lead
        self._networks = [networks.Network(model, shape) for shape in networks.SHAPES]
        self._extractor.start(montage)
        self._head = Head([derivation[0] for derivation in montage.derivations])
        self._skipped = _skipped(self._head)
        self._non_eeg = artefacts.NonEeg(montage, self._extractor.spikes.scales)
        self.seizures = Seizures(self._head)
        self._analysed = 0  # a bit for each derivation that has been sound since a segment began

    def score(self, front_end: "FrontEnd", report: "Report") -> int:
        second, seizures = report.time - 1, self.seizures
        report.remarks = self._skipped | self._non_eeg.push(front_end, second)
        start, step, delta = features.segment_start(second), 2 * report.time // 5 - 2, 0
        if start:
            seizures.ledger.clear(step)
        for index in range(report.count):
            derivation = front_end.derivations[index]
            if self._extractor.extract(front_end, index, second):
                self._analysed |= 1 << index
                self._classify(step, index)
                place = ledger.cell(step, index)
                self._non_eeg.label(seizures.ledger, place, derivation.window, start)
                if artefacts.is_delta(self._extractor.values):
                    delta |= 1 << index
            elif not derivation.length:
                self._analysed &= ~(1 << index)
        if start:
            artefacts.label_bifrontal_delta(seizures.ledger, self._head, step, delta)
            seizures.update(step)

        onset = report.time
        for index in range(report.count):
            report.probabilities[index] = NOT_ANALYSED
            if self._analysed >> index & 1:
                report.probabilities[index] = levels.scaled(seizures.scores[index], self._level)
                if report.probabilities[index] >= self._settings.threshold:
                    onset = min(onset, 5 * seizures.onsets[index] // 2)
        return max(report.time - self._lead - onset, 0)

    def _classify(self, step: int, index: int) -> None:
        values, book = self._extractor.values, self.seizures.ledger
        for kind in range(2):
            network = self._networks[kind]
            book.grade_segment(step, index, kind, network.respond(values), network.levels, values)
