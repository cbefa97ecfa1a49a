"""Follow a seizure for as long as it stays itself, however the classifier wavers.

A derivation that reaches the threshold notes what its signal is like. While the alarm is up and the
signal stays like that, its logit is raised, but never to the threshold. So this can keep an alarm
up, and can neither raise one nor renew its own lease.
"""

from array import array

from cotside_firmware import tables
from cotside_firmware.detectors.default.features import SIGNATURE
from cotside_firmware.detectors.default.kernels.recall import resemble
from cotside_firmware.detectors.forest import LOGIT_ONE
from cotside_firmware.viper import ints

LEASE = 90  # s since the derivation last reached the threshold, after which it is followed no more
MOST = 4 * LOGIT_ONE  # what a perfect likeness adds to the logit
UNLIKE = 640  # the distance at which nothing is added: 2.5 in Q8

_KNOWN = len(SIGNATURE) // 2
_LEARNING = 16  # s: the time constant with which what is known follows an evolving seizure


class Follower:
    """One derivation's."""

    def __init__(self) -> None:
        self._known = ints(_KNOWN)
        self._seen = 0  # seconds at the threshold, up to _LEARNING
        self.lease = 0

    def note(self, values: "array[int]") -> None:
        """Take the features of a second that reached the threshold."""
        self._seen = min(self._seen + 1, _LEARNING) if self.lease else 1
        self.lease = LEASE
        resemble(values, SIGNATURE, _KNOWN, self._known, tables.RECIPROCAL[self._seen - 1])

    def bonus(self, values: "array[int]") -> int:
        """What to add to the logit of a second that did not. Call it while there is a `lease`."""
        self.lease -= 1
        distance = resemble(values, SIGNATURE, _KNOWN, self._known, 0)
        return MOST * max(UNLIKE - distance, 0) // UNLIKE
