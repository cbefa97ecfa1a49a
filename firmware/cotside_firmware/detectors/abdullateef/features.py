"""Phase synchrony (PS) and coherence amplitude (CA) over all pairs, made binary, once a second.

Stored models depend on every name, place and bit here.
"""

from cotside_firmware.detectors.abdullateef import kernels, laplacian, tables
from cotside_firmware.detectors.abdullateef.preprocessing import SECOND, SETTLING, Signal
from cotside_firmware.kernels.arithmetic import square_root
from cotside_firmware.tables import COSINE
from cotside_firmware.units import MAX_CHANNELS
from cotside_firmware.viper import ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from cotside_firmware.frontend import FrontEnd
    from cotside_firmware.montage import Montage

VERSION = 1
NAMES = ("ps_connected", "ps_complexity", "ca_connected", "ca_complexity")
PS, CA = 0, 2  # where each one's two features start

SHARE_ONE = 1 << 12
R_ONE = 1 << 14
SYNCHRONY_THRESHOLD = R_ONE // 2  # Unrelated signals average 0.4 in this band and window.
THRESHOLD_SECONDS = 3600  # The patient's threshold forgets with this time constant.

MAX_PAIRS = MAX_CHANNELS * (MAX_CHANNELS - 1) // 2


def connectivity(
    indices: "array[int]", pairs: int, threshold: int, out: "array[int]", at: int
) -> None:
    """Put in `out[at:]` the share of the pairs that are connected, and their complexity.

    That is the log of the number of ways to connect so many: nats in Q10, under 18.
    """
    connected = 0
    for pair in range(pairs):
        if indices[pair] > threshold:
            connected += 1
    logs = tables.LOG_FACTORIAL
    out[at] = connected * SHARE_ONE // pairs
    out[at + 1] = logs[pairs] - logs[connected] - logs[pairs - connected]


class PatientThreshold:
    """The mean coherence amplitude over the pairs, and over the recording so far."""

    def restart(self) -> None:
        self.value = self._remainder = self._seconds = 0

    def push(self, amplitudes: "array[int]", pairs: int) -> None:
        mean = spare = 0
        for pair in range(pairs):  # One at a time: a large sum would allocate.
            mean += amplitudes[pair] // pairs
            spare += amplitudes[pair] % pairs
        self._seconds = min(self._seconds + 1, THRESHOLD_SECONDS)
        step = mean + spare // pairs - self.value + self._remainder
        self.value += step // self._seconds
        self._remainder = step % self._seconds


class Extractor:
    """The whole head has one row of features, which is given as the first derivation's."""

    def __init__(self) -> None:
        self.values = ints(len(NAMES))
        self.synchrony = ints(MAX_PAIRS)  # each pair's R, Q14
        self.amplitudes = ints(MAX_PAIRS)  # each pair's CA, in levels squared, Q2
        self.threshold = PatientThreshold()
        scratch = ints(SECOND)
        self._signals = [Signal(scratch) for _ in range(MAX_CHANNELS)]

    def start(self, montage: "Montage") -> None:
        wanted = laplacian.signals(montage)
        self._count = len(wanted)
        for signal, terms in zip(self._signals, wanted):
            signal.start(terms)
        self.threshold.restart()
        self.sound = 0  # signals, whether settled or not
        self.pairs = 0  # of settled signals

    def extract(self, front_end: "FrontEnd", index: int, second: int) -> bool:
        """False too while no two signals have settled."""
        if index:
            return False
        sound = pairs = 0
        for later in range(self._count):
            one = self._signals[later]
            one.push(front_end, second)
            if one.age:
                sound += 1
            for earlier in range(later):
                other = self._signals[earlier]
                if one.age == other.age == SETTLING:
                    squared = kernels.phase_coherence(one.phases, other.phases, COSINE)
                    self.synchrony[pairs] = square_root(squared)
                    amplitude = kernels.coherence_amplitude(one.magnitudes, other.magnitudes)
                    self.amplitudes[pairs] = amplitude
                    pairs += 1
        self.sound = sound
        self.pairs = pairs
        if not pairs:
            return False
        self.threshold.push(self.amplitudes, pairs)
        connectivity(self.synchrony, pairs, SYNCHRONY_THRESHOLD, self.values, PS)
        connectivity(self.amplitudes, pairs, self.threshold.value, self.values, CA)
        return True
