"""Tell a machine from a brain: a machine repeats itself exactly.

Where the slope of a derivation's last 4 s is a copy of its slope 2 to 4 s earlier, the earlier
signal is subtracted. That cancels a machine, and leaves what lay under it to be analysed. A regular
seizure can be such a copy for a second or two, so the likeness must last, at one lag, to count.
"""

from array import array

from cotside_firmware.detectors.default.kernels import copies
from cotside_firmware.frontend import WINDOW

# How alike the slope and its copy are: 2 sum(ab) / (sum(a^2) + sum(b^2)), in Q8.
FAINT = 90  # 0.35: evidence of a machine that is KNOWN here, or runs on another derivation
LIKELY = 184  # 0.72: evidence of any machine
CERTAIN = 230  # 0.9: interference. No real seizure in the public data reaches it.
ALONE = 255  # 0.995: what is left is mostly the error of the subtraction

# The evidence is the sum of what the likeness exceeds those by, over an unbroken run of seconds.
SUSPECTED = 200  # worth cancelling: 3 s at 0.99, or 10 s at 0.8
KNOWN = 800
_DRIFT = 12  # The run also breaks when its first lag is this much less alike than the best.
_ANY = 50  # 0.2: below it, the best lag is chance
_LONGEST = 30  # s

AFTERMATH = 6  # s for which a machine that has stopped is still in the window


class Watch:
    """One derivation's evidence of a machine."""

    def __init__(self) -> None:
        self.evidence = 0
        self.lag = 0  # samples back to the copy
        self.seconds = 0  # for which it has stayed there, up to _LONGEST

    def cancel(
        self, window: "array[int]", beside: int, work: "array[int]", out: "array[int]"
    ) -> int:
        """Take a second, and return the likeness. With evidence, `out` ends with what is left.

        `beside` is the lag of a machine on any derivation, or 0.
        """
        copies.shrink(window, 1, work)
        lag = copies.nearest_copy(work, copies.SPAN, out)
        start = WINDOW - copies.SPAN
        both = copies.energy(work, start, WINDOW) + copies.energy(work, start - lag, WINDOW - lag)
        unit = (both >> 8) + 1
        as_good = (out[lag] >> 2) + _DRIFT * unit
        if self.evidence == KNOWN:  # Follow a slow drift, but do not jump to another rhythm's lag.
            lag = self.lag = lag if out[self.lag] >> 2 <= as_good else self.lag
        likeness = 256 - (out[lag] >> 2) // unit
        moved = self.evidence < KNOWN and out[self.lag] >> 2 > as_good
        if moved or likeness < _ANY or not self.seconds:
            self.evidence = self.seconds = 0
            self.lag = lag
        self.seconds = min(self.seconds + 1, _LONGEST)
        familiar = self.evidence == KNOWN or (beside and out[beside] >> 2 <= as_good)
        least = FAINT if familiar else LIKELY
        if likeness >= FAINT:
            # A period is seldom a whole number of samples: take the vertex of a parabola.
            before, after = (out[lag - 1] - out[lag]) >> 6, (out[lag + 1] - out[lag]) >> 6
            lag = (lag << 6) + min(max(32 * (before - after) // max(before + after, 1), -32), 32)
            copies.subtract_copy(work, lag, out)
            likeness = 256 - copies.energy(out, start, WINDOW) // unit
            copies.subtract_copy(window, lag, out)
        self.evidence = min(self.evidence + likeness - least, KNOWN) if likeness >= least else 0
        return max(likeness, 0)
