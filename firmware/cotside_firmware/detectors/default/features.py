"""Compute the features of `catalogue`."""

import sys
from array import array

from cotside_firmware import tables
from cotside_firmware.detectors.default import catalogue
from cotside_firmware.detectors.default.kernels.context import compare
from cotside_firmware.detectors.default.kernels.history import NOW, SWING, follow
from cotside_firmware.detectors.default.kernels.spectrum import TRACKED
from cotside_firmware.detectors.default.meter import Meter
from cotside_firmware.frontend import FrontEnd
from cotside_firmware.montage import Montage
from cotside_firmware.units import MAX_DERIVATIONS
from cotside_firmware.viper import ints

VERSION = 1
MIN_WINDOW = 250  # samples: analysis starts after 4 s, and the window then grows to 8 s
ONE = 256  # Features are Q8.

_LONGEST = 64  # s

COUNT = len(catalogue.NAMES)
DERIVATIONS = COUNT - 1  # the feature that says how many can be analysed
NAMES = catalogue.NAMES

_WIDTH = len(catalogue.OWN)
_EXTRA = len(catalogue.CONTEXT)
_MEANS = sum([(row[2] != NOW) + (row[2] == SWING) for row in catalogue.OWN])
_OWN_PLAN = array("i", [field for row in catalogue.OWN for field in row[1:]])
_CONTEXT_PLAN = array("i", [n for kind, of in catalogue.CONTEXT for n in (kind, NAMES.index(of))])

if sys.implementation.name == "micropython":  # Drop the catalogue, to save a board's heap.
    NAMES = ("",) * COUNT
    del sys.modules[catalogue.__name__], catalogue
    delattr(sys.modules[__name__.rpartition(".")[0]], "catalogue")


class _History:
    def __init__(self) -> None:
        self.age = 0  # seconds analysed without a break, up to _LONGEST
        self.row = 0  # where its own features are, while it has an age
        self.means = ints(_MEANS)
        self.ripple_8 = ints(TRACKED)
        self.ripple_24 = ints(TRACKED)


class Extractor:
    """After a true `extract`, `values` holds that derivation's features."""

    def __init__(self) -> None:
        self.values = ints(COUNT)
        self._meter = Meter()
        self._histories = [_History() for _ in range(MAX_DERIVATIONS)]
        self._rows = ints(MAX_DERIVATIONS * _WIDTH)
        self._filled = 0

    def start(self, montage: Montage) -> None:
        self._derivations = len(montage.derivations)
        for history in self._histories:
            history.age = 0

    def extract(self, front_end: FrontEnd, index: int, second: int) -> bool:
        """False if the derivation has too little sound signal."""
        if index == 0:
            self._measure_all(front_end)
        history, count, values = self._histories[index], self._filled, self.values
        if not history.age:
            return False
        share = tables.RECIPROCAL[count - 1]
        compare(self._rows, _WIDTH, count, history.row, _CONTEXT_PLAN, _EXTRA, share, values)
        values[DERIVATIONS] = count * ONE
        return True

    def _measure_all(self, front_end: FrontEnd) -> None:
        meter, rows, row = self._meter, self._rows, 0
        for index in range(self._derivations):
            derivation, history = front_end.derivations[index], self._histories[index]
            if derivation.length < MIN_WINDOW:
                history.age = 0  # Too little signal: start the baseline again.
                continue
            history.age = age = min(history.age + 1, _LONGEST)
            history.row = row
            meter.measure(
                derivation.window, derivation.length, age, history.ripple_8, history.ripple_24
            )
            means, at = history.means, row * _WIDTH
            follow(meter.values, _OWN_PLAN, _WIDTH, age, tables.RECIPROCAL, means, rows, at)
            row += 1
        self._filled = row
