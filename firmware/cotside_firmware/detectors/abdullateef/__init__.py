"""The `abdullateef` detector: how many pairs of signals are in step, and AdaBoost trees.

After Abdullateef et al., IEEE EMBC, 2022. It makes one decision for the whole head.
"""

from cotside_firmware.detectors import levels
from cotside_firmware.detectors.abdullateef import features, laplacian
from cotside_firmware.detectors.forest import TREES, check_trees, classify
from cotside_firmware.kernels.arithmetic import total
from cotside_firmware.kernels.maths import logistic
from cotside_firmware.tables import LOGISTIC
from cotside_firmware.units import NOT_ANALYSED
from cotside_firmware.viper import ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from cotside_firmware.frontend import FrontEnd
    from cotside_firmware.image import Model, Sections
    from cotside_firmware.report import Report
    from cotside_firmware.settings import Settings

FEATURE_VERSION = features.VERSION
FEATURES = features.NAMES
SECTIONS = (TREES,)
OPTIONAL = (levels.LEVELS,)
AUXILIARY = False
WIDEBAND = False
REMARKS = (
    "the derivations stand in for the surface Laplacian, as the input is bipolar or the montage "
    "uses the reference electrode",
    "not analysed, as it compares pairs of signals and fewer than two are sound",
)
BIPOLAR = 1
NO_PAIR = 2

Extractor = features.Extractor


def check(words: "array[int]", sections: "Sections") -> None:
    check_trees(words, sections, len(FEATURES))
    levels.check_pair(words, sections)


class Detector:
    """The votes of the last `smoothing` seconds are averaged. One that is missing counts as 0."""

    def __init__(self) -> None:
        self._extractor = Extractor()

    def start(self, model: "Model", settings: "Settings") -> None:
        self._model = model
        self._level = levels.level_of(model, settings.montage)
        self._remarks = BIPOLAR if laplacian.is_bipolar(settings.montage) else 0
        self._extractor.start(settings.montage)
        self._votes = ints(model.rules.smoothing)

    def score(self, front_end: "FrontEnd", report: "Report") -> int:
        extractor, votes = self._extractor, self._votes
        probability, place = NOT_ANALYSED, report.time % len(votes)
        votes[place] = 0
        if extractor.extract(front_end, 0, report.time - 1):
            votes[place] = classify(self._model, extractor.values)
            vote = logistic(total(votes, 0, len(votes)) // len(votes), LOGISTIC)
            probability = levels.scaled(vote, self._level)
        report.remarks = NO_PAIR if extractor.sound < 2 else self._remarks
        for index in range(report.count):
            report.probabilities[index] = probability
        return 0
