"""Tell a machine from a brain: a machine repeats itself exactly.

Where the slope of a derivation's last 4 s is a copy of its slope 2 to 4 s earlier, the earlier
signal is subtracted. That cancels a machine, and leaves what lay under it to be analysed. A seizure
that is regular enough to be taken for one still leaves a rhythm behind, so it is not lost.
"""

from array import array

from cotside_firmware.detectors.default.kernels import copies
from cotside_firmware.frontend import WINDOW

# How alike the slope and its copy are: 2 sum(ab) / (sum(a^2) + sum(b^2)), in Q8.
FAINT = 90  # 0.35: worth cancelling, where a machine is known to be running
LIKELY = 184  # 0.72: worth cancelling anyway
CERTAIN = 230  # 0.9: interference. No real seizure in the public data reaches it.
ALONE = 252  # 0.985: what is left is mostly the error of the subtraction

AFTERMATH = 6  # s for which a machine that has stopped is still in the window


def cancel(window: "array[int]", least: int, work: "array[int]", out: "array[int]") -> int:
    """Returns the likeness. If it is `least` or more, `out` ends with 4 s of what is left."""
    copies.shrink(window, 1, work)
    lag = copies.nearest_copy(work, copies.SPAN, out)
    start = WINDOW - copies.SPAN
    both = copies.energy(work, start, WINDOW) + copies.energy(work, start - lag, WINDOW - lag)
    unit = (both >> 8) + 1
    likeness = 256 - (out[lag] >> 2) // unit
    if 2 * likeness < least:
        return max(likeness, 0)

    # A period is seldom a whole number of samples: take the vertex of a parabola.
    before, after = (out[lag - 1] - out[lag]) >> 6, (out[lag + 1] - out[lag]) >> 6
    lag = (lag << 6) + min(max(32 * (before - after) // max(before + after, 1), -32), 32)
    copies.subtract_copy(work, lag, out)
    likeness = 256 - copies.energy(out, start, WINDOW) // unit
    copies.subtract_copy(window, lag, out)
    return max(likeness, 0)
