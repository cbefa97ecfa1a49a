"""Signal quality: whether a second of one channel or derivation can be EEG."""

from array import array

from cotside_firmware.kernels.samples import extremes
from cotside_firmware.viper import ints

# Verdicts, from best to worst. They are part of the serial protocol.
GOOD = 0
SETTLING = 1  # sound, but not yet for long enough to analyse
FLAT = 2  # or holding nothing but mains hum
RAILED = 3
OFF = 4  # the converter reports that the electrode has no contact
MISSING = 5  # samples were lost
INTERFERENCE = 6  # a machine's rhythm fills it

NAMES = ("good", "settling", "flat", "railed", "off", "missing", "interference")

RAIL_COUNTS = 0x7F0000  # 99% of the converter's range
FLAT_COUNTS = 22  # 0.5 uV from peak to peak: less than the converter's own noise
FLAT_LEVELS = 6  # 1 uV, after the filters
HUM_LEVELS = 112  # 20 uV: a derivation that is larger holds more than hum
HUM_SECONDS = 3  # in a row, before hum alone is a fault

_range = ints(2)


def of_counts(counts: "array[int]", start: int, count: int) -> int:
    """Judge a channel as the converter gave it."""
    extremes(counts, start, count, _range)
    if _range[0] <= -RAIL_COUNTS or _range[1] >= RAIL_COUNTS:
        return RAILED
    return FLAT if _range[1] - _range[0] < FLAT_COUNTS else GOOD


def span(values: "array[int]", start: int, count: int) -> int:
    """From peak to peak."""
    extremes(values, start, count, _range)
    return _range[1] - _range[0]


def only_hum(counts: int, levels: int) -> bool:
    """From a second's span before and after the filters: did they leave no more than noise?

    The more is left, the more hum it takes: 18 uV of hum over 1.5 uV, 200 over 5, 800 over 10. So a
    suppressed EEG with ordinary hum is still analysed.
    """
    return counts > 12 * levels * levels
