"""The `temko` detector: 55 features of 8 s epochs, a Gaussian SVM, smoothing and adaptation.

After Temko et al., as validated by Mathieson et al., Clinical Neurophysiology, 2015.
"""

from cotside_firmware.detectors import levels
from cotside_firmware.detectors.temko import features, svm
from cotside_firmware.detectors.temko.postprocessing import STRIDE, Background, MovingAverage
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
SECTIONS = (svm.SCALING, svm.VECTORS)
OPTIONAL = (levels.LEVELS,)
AUXILIARY = False
WIDEBAND = False
REMARKS = ()

Extractor = features.Extractor


def check(words: "array[int]", sections: "Sections") -> None:
    svm.check(words, sections)
    levels.check_pair(words, sections)


class Detector:
    """The model's `smoothing` is how far the moving average reaches to each side of its centre."""

    def __init__(self) -> None:
        self._extractor = Extractor()
        self._classifier = svm.Classifier()
        self._averages = [MovingAverage() for _ in range(MAX_DERIVATIONS)]
        self._background = Background()

    def start(self, model: "Model", settings: "Settings") -> None:
        self._model = model
        self._level = levels.level_of(model, settings.montage)
        self._reach = model.rules.smoothing // STRIDE  # epochs
        self._extractor.start(settings.montage)
        self._background.restart()
        for average in self._averages:
            average.restart(2 * self._reach + 1)

    def score(self, front_end: "FrontEnd", report: "Report") -> int:
        extractor = self._extractor
        fused = -1
        for index in range(report.count):
            average = self._averages[index]
            if extractor.extract(front_end, index, report.time - 1):
                average.push(self._classifier.probability(self._model, extractor.values))
                fused = max(fused, average.mean())
            elif not front_end.derivations[index].length:
                average.restart(2 * self._reach + 1)
        if fused >= 0:
            self._background.push(fused)
        for index in range(report.count):
            average = self._averages[index]
            report.probabilities[index] = NOT_ANALYSED
            if average.held:
                adapted = self._background.adapt(average.mean())
                report.probabilities[index] = levels.scaled(adapted, self._level)
        # The moving average is centred, so it describes a moment this far in the past.
        return self._reach * STRIDE + (features.EPOCH_SECONDS + STRIDE) // 2
