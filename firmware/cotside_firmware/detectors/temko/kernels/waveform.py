"""Resampling, and measures of an epoch's shape."""

from cotside_firmware.viper import const, micropython, ptr32

RATE = const(32)  # Hz
EPOCH = const(256)  # samples: 8 s
HALF_SPAN = const(24)  # of the anti-alias filter, in samples at 62.5 Hz
HISTOGRAM_BINS = const(16)

# Where `normalise` and `shape` put their results.
ENERGY = const(0)
CROSSINGS = const(1)
MAGNITUDE = const(2)
SQUARES = const(0)
CUBES = const(1)
FOURTHS = const(2)


@micropython.viper
def resample(window: ptr32, sound: int, position: int, taps: ptr32, epoch: ptr32):
    """Put a second at 32 Hz, in levels Q2, at the end of `epoch`.

    `position` is the first output's place in `window`, in 64ths of a sample. Samples before `sound`
    count as 0. `taps` holds the filter from its centre, in Q14, at eighths of a sample. At any
    phase their magnitudes sum to under 2, so the total stays under 2^30 and the output under 2^18.
    """
    for out in range(EPOCH - RATE, EPOCH):
        first = (position >> 6) - HALF_SPAN + 1
        total = 2048
        for i in range(first if first > sound else sound, (position >> 6) + HALF_SPAN + 1):
            away = (i << 6) - position
            if away < 0:
                away = 0 - away
            tap = taps[away >> 3]
            total += window[i] * (tap + (((taps[(away >> 3) + 1] - tap) * (away & 7) + 4) >> 3))
        epoch[out] = total >> 12
        position += 125


@micropython.viper
def normalise(values: ptr32, start: int, centre: int, out: ptr32, sums: ptr32) -> int:
    """Normalise an epoch of 21 bits from `start` on, keeping its mean unless `centre` is 1.

    `out` gets the values times their count, times 2 to the power that is returned; `sums` gets its
    ENERGY, and the CROSSINGS of zero and summed MAGNITUDE of `values`. A value times the count,
    less the total, is under 2^29. The energy is first found at 11 bits, where it is under 2^28.
    """
    count = EPOCH - start
    total = 0
    magnitude = 0
    crossings = 0
    before = values[start]
    for i in range(start, EPOCH):
        value = values[i]
        total += value
        magnitude += value if value > 0 else 0 - value
        if value ^ before < 0:
            crossings += 1
        before = value
    total *= centre
    peak = 0
    for i in range(start, EPOCH):
        value = values[i] * count - total
        out[i] = value
        peak |= value if value > 0 else 0 - value
    up = 0
    while peak and peak << up < 1 << 20:
        up += 1
    down = 11
    while peak << up >> down > 1023:
        down += 1
    energy = 0
    for i in range(start, EPOCH):
        value = ((out[i] << up >> (down - 1)) + 1) >> 1
        energy += value * value
    while energy and energy < 1 << 26:
        energy <<= 2
        down -= 1
    energy = 0
    for i in range(start, EPOCH):
        value = ((out[i] << up >> (down - 1)) + 1) >> 1
        out[i] = value
        energy += value * value
    sums[ENERGY] = energy
    sums[CROSSINGS] = crossings
    sums[MAGNITUDE] = magnitude
    return up - down


@micropython.viper
def shape(epoch: ptr32, low: int, high: int, histogram: ptr32, sums: ptr32):
    """Count a normalised epoch's values into equal bins from `low` to `high`, and sum their powers.

    Each square is divided by 2^14, so SQUARES is about 2^14 at most, and the others about 2^28.
    """
    for k in range(HISTOGRAM_BINS):
        histogram[k] = 0
    squares = 0
    cubes = 0
    fourths = 0
    for i in range(EPOCH):
        value = epoch[i]
        square = (value * value + 8192) >> 14
        squares += square
        cubes += square * value
        fourths += square * square
        k = 0
        step = HISTOGRAM_BINS >> 1
        while step:
            if (value - low) * HISTOGRAM_BINS >= (k + step) * (high - low):
                k += step
            step >>= 1
        histogram[k] += 1
    sums[SQUARES] = squares
    sums[CUBES] = cubes
    sums[FOURTHS] = fourths


@micropython.viper
def lattice(forward: ptr32, backward: ptr32, first: int, end: int, reflection: int) -> int:
    """One stage of a prediction-error lattice, in place, from `first` up to `end`.

    `reflection` is Q14, within +-1. Values are held within +-2^29, and multiplied in two halves.
    Returns the energy of the forward errors in the epoch's second half, held at 2^29.
    """
    energy = 0
    i = end - 1
    while i >= first:
        f = forward[i]
        b = backward[i - 1]
        error = f - (b >> 14) * reflection - (((b & 16383) * reflection + 8192) >> 14)
        b -= (f >> 14) * reflection + (((f & 16383) * reflection + 8192) >> 14)
        limit = 1 << 29
        forward[i] = limit if error > limit else 0 - limit if error < 0 - limit else error
        backward[i] = limit if b > limit else 0 - limit if b < 0 - limit else b
        if i >= EPOCH >> 1:
            energy += error * error if error < 23170 and error > -23170 else limit
            if energy > limit:
                energy = limit
        i -= 1
    return energy


@micropython.viper
def dot(first: ptr32, at: int, second: ptr32, to: int, count: int) -> int:
    """The sum of `count` products of normalised values, from `first[at]` and `second[to]` on."""
    total = 0
    for i in range(count):
        total += first[at + i] * second[to + i]
    return total


@micropython.viper
def copy(values: ptr32, count: int, out: ptr32):
    for i in range(count):
        out[i] = values[i]
