"""Cut a window into the cycles of the heart or the chest, and take the mean cycle away."""

from cotside_firmware.viper import const, micropython, ptr32

_WINDOW = const(500)
_SHORTEST = const(15)  # samples in a cycle: 250 a minute
MAX_MARKS = const(34)  # as many as a window can hold


@micropython.viper
def mark_beats(ecg: ptr32, marks: ptr32) -> int:
    """Mark where the ECG first bends half as sharply as it ever does. Returns how many times."""
    peak = 0
    count = 0
    for turn in range(2):  # The first finds the sharpest bend.
        wait = 0
        for i in range(2, _WINDOW - 2):
            bend = 2 * ecg[i] - ecg[i - 2] - ecg[i + 2]
            if bend < 0:
                bend = 0 - bend
            wait -= 1
            if bend > peak:
                peak = bend
            if turn and wait <= 0 and 2 * bend > peak:
                marks[count] = i
                count += 1
                wait = _SHORTEST
    return count


@micropython.viper
def mark_breaths(chest: ptr32, marks: ptr32) -> int:
    """Mark each rise through zero that follows a clear trough. Returns how many there are."""
    total = 0
    for i in range(_WINDOW):
        total += chest[i] if chest[i] > 0 else 0 - chest[i]
    trough = 0 - (total >> 10)  # half the mean size
    count = 0
    wait = 0
    armed = 0
    for i in range(_WINDOW):
        wait -= 1
        if chest[i] < trough:
            armed = 1
        elif armed and chest[i] >= 0:
            armed = 0
            if wait <= 0:
                marks[count] = i
                count += 1
                wait = _SHORTEST
    return count


@micropython.viper
def phases(marks: ptr32, count: int, bins: int, out: ptr32):
    """Give each sample its place in its cycle, from 0 to `bins` - 1. There are two marks or more.

    The cycles before the first mark and after the last are taken to be like their neighbours.
    """
    cycle = 0
    length = marks[1] - marks[0]
    place = 0  # in bins, times `length`
    for _ in range(marks[0]):
        place -= bins
        while place < 0:
            place += bins * length
    at = 0
    for i in range(_WINDOW):
        if cycle < count and i == marks[cycle]:
            cycle += 1
            if cycle < count:
                length = marks[cycle] - i
            at = 0
            place = 0
        while place >= length:
            place -= length
            at = at + 1 if at + 1 < bins else 0
        out[i] = at
        place += bins


@micropython.viper
def subtract_cycle(
    values: ptr32, phase: ptr32, bins: int, reciprocal: ptr32, work: ptr32, out: ptr32
) -> int:
    """Take from each value the mean of those at its phase. Returns how many humps that mean has.

    `work` holds 2 * `bins` words. Values have 16 bits and a mean takes up to 64, so its sum has 22,
    and is cut to 19 before the Q12 `reciprocal`. The result is held within 16 bits.
    """
    for i in range(2 * bins):
        work[i] = 0
    for i in range(_WINDOW):
        at = phase[i]
        if work[bins + at] < 64:
            work[at] += values[i]
            work[bins + at] += 1
    low = 0
    high = 0
    mean = 0
    for at in range(bins):
        if work[bins + at]:
            mean = ((work[at] >> 3) * reciprocal[work[bins + at] - 1] + 256) >> 9
        work[at] = mean
        if mean < low:
            low = mean
        if mean > high:
            high = mean
    for i in range(_WINDOW):
        value = values[i] - work[phase[i]]
        if value > 32767:
            value = 32767
        elif value < -32767:
            value = -32767
        out[i] = value
    humps = 0
    armed = 0
    for turn in range(2):  # The first finds how the cycle ends.
        for at in range(bins):
            if 4 * work[at] < 3 * low + high:
                armed = 1
            elif armed and 4 * work[at] > low + 3 * high:
                armed = 0
                humps += turn
    return humps


@micropython.viper
def along_cycle(values: ptr32, left: ptr32, start: int, end: int, itself: int) -> int:
    """The sum of `values` times the cycle, or with `itself` of the cycle's squares.

    The cycle is `values` less what is `left`. Both are shrunk, so 500 products are under 2^30.
    """
    total = 0
    for i in range(start, end):
        cycle = values[i] - left[i]
        total += cycle * (cycle if itself else values[i])
    return total


@micropython.viper
def scale_cycle(values: ptr32, left: ptr32, start: int, end: int, gain: int):
    """Make `left` the `values` less `gain` times the cycle, within 16 bits. `gain` is Q8, to 4."""
    for i in range(start, end):
        value = values[i] - (((values[i] - left[i]) * gain) >> 8)
        if value > 32767:
            value = 32767
        if value < -32767:
            value = -32767
        left[i] = value
