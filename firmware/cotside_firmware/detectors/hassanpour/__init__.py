"""The `hassanpour` detector: the intervals between spikes at 75 Hz, and tracking over channels.

After Hassanpour, Mesbah and Boashash, "Time-frequency analysis of high-frequency activity for
seizure detection and tracking in neonate".
"""

from cotside_firmware.detectors import levels
from cotside_firmware.detectors.hassanpour import counting, features, jensen
from cotside_firmware.detectors.hassanpour.tracking import Tracker
from cotside_firmware.units import MAX_DERIVATIONS, NOT_ANALYSED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from cotside_firmware.frontend import FrontEnd
    from cotside_firmware.image import Model, Sections
    from cotside_firmware.report import Report
    from cotside_firmware.settings import Settings

FEATURE_VERSION = features.VERSION
FEATURES = features.NAMES
SECTIONS = (jensen.SECTION,)
OPTIONAL = (counting.SECTION, levels.LEVELS)
AUXILIARY = False
WIDEBAND = True
REMARKS = (
    "the signal has nothing at 75 Hz, where this detector looks; its sample rate or its low-pass "
    "filter is too low, so do not rely on the result",
)

EMPTY_BAND = 4  # levels, Q4: the size near 75 Hz below which little but rounding is left

Extractor = features.Extractor


def check(words: "array[int]", sections: "Sections") -> None:
    jensen.check(words, sections)
    counting.check(words, sections)
    levels.check_pair(words, sections)


class Detector:
    def __init__(self) -> None:
        self._extractor = Extractor()

    def start(self, model: "Model", settings: "Settings") -> None:
        self._settings = settings
        self._level = levels.level_of(model, settings.montage)
        self._extractor.start(settings.montage)
        self._reference = jensen.Reference(model)
        self._codes = [epoch.codes[self._reference.rung] for epoch in self._extractor.epochs]
        self._tracker = Tracker()
        self._held = [NOT_ANALYSED] * MAX_DERIVATIONS

    def score(self, front_end: "FrontEnd", report: "Report") -> int:
        extractor, band = self._extractor, -1
        for index in range(report.count):
            if extractor.extract(front_end, index, report.time - 1):
                score = self._reference.probability(extractor.values)
                self._held[index] = levels.scaled(score, self._level)
                band = max(band, extractor.values[features.BAND])
            elif not extractor.epochs[index].sound:
                self._held[index] = NOT_ANALYSED
            report.probabilities[index] = self._held[index]
            report.track[index] = 0
        if band >= 0:
            report.remarks = 1 if band < EMPTY_BAND else 0
        if report.time % features.EPOCH == 0:
            self._tracker.follow(self._codes, report, self._settings.threshold)
        return 0
