"""Smoothing, correlation and maxima."""

from cotside_firmware.viper import const, micropython, ptr32

_SEGMENT = const(312)
_ENVELOPE = const(156)
LAGS = const(80)  # of an envelope's autocorrelation: periods up to 2.5 s


@micropython.viper
def smooth(values: ptr32, reach: int, out: ptr32):
    """Weigh an envelope of 16 bits by a triangle, which sums to (`reach` + 1)^2, at most 25."""
    for i in range(_ENVELOPE):
        total = (reach + 1) * values[i]
        for k in range(1, reach + 1):
            before = values[i - k] if i > k else values[0]
            after = values[i + k] if i + k < _ENVELOPE else values[_ENVELOPE - 1]
            total += (reach + 1 - k) * (before + after)
        out[i] = total


@micropython.viper
def normalise(values: ptr32, start: int, count: int, mean: int, bits: int, out: ptr32):
    """Take `mean`, in Q4, from values of 22 bits, and scale the largest to `bits` bits."""
    peak = 1
    for i in range(count):
        value = (values[start + i] << 4) - mean
        out[i] = value
        peak |= value if value > 0 else 0 - value
    up = 0
    down = 0
    while peak >> down >= 1 << bits:
        down += 1
    while peak << up < 1 << (bits - 1):
        up += 1
    half = 1 << down >> 1
    for i in range(count):
        out[i] = ((out[i] << up) + half) >> down


@micropython.viper
def first_peak(values: ptr32, out: ptr32) -> int:
    """The lag of the autocorrelation's first positive peak after zero lag, or 0.

    `out` gets the autocorrelation as far as needed. Values have 11 bits, so it is under 2^30.
    """
    for lag in range(LAGS):
        total = 0
        for i in range(lag, _ENVELOPE):
            total += values[i] * values[i - lag]
        out[lag] = total
        if lag > 1:
            top = out[lag - 1]
            if top > 0 and top > out[lag - 2] and top >= total:
                return lag - 1
    return 0


@micropython.viper
def correlation(first: ptr32, second: ptr32, reach: int) -> int:
    """The largest size of the cross-correlation of two segments of 10 bits, within `reach`."""
    largest = 0
    for lag in range(0 - reach, reach + 1):
        total = 0
        for i in range(lag if lag > 0 else 0, _SEGMENT + lag if lag < 0 else _SEGMENT):
            total += first[i] * second[i - lag]
        if total < 0:
            total = 0 - total
        if total > largest:
            largest = total
    return largest


@micropython.viper
def highest(values: ptr32, centre: int, reach: int) -> int:
    """The place of an envelope's first highest value within `reach` of `centre`."""
    best = centre - reach if centre > reach else 0
    for i in range(best, centre + reach + 1 if centre + reach < _ENVELOPE else _ENVELOPE):
        if values[i] > values[best]:
            best = i
    return best


@micropython.viper
def maxima(values: ptr32, floor: int, reach: int, out: ptr32) -> int:
    """List the places inside an envelope that pass `floor` and are the highest within `reach`.

    Returns how many: at most 78, for a `reach` of 1 or more.
    """
    count = 0
    for i in range(1, _ENVELOPE - 1):
        value = values[i]
        k = 1
        while value > floor and k <= reach:
            if i >= k and values[i - k] >= value:
                break
            if i + k < _ENVELOPE and values[i + k] > value:
                break
            k += 1
        if k > reach:
            out[count] = i
            count += 1
    return count


@micropython.viper
def add_pulse(values: ptr32, centre: int, reach: int, height: int):
    """Add a triangle to an envelope: `height` times (`reach` + 1) at its top."""
    for i in range(centre - reach, centre + reach + 1):
        if i >= 0 and i < _ENVELOPE:
            values[i] += height * (reach + 1 - (i - centre if i > centre else centre - i))


@micropython.viper
def halve(values: ptr32, start: int, out: ptr32):
    """Sum a segment's pairs, so that it has an envelope's rate."""
    for i in range(_ENVELOPE):
        out[i] = values[start + 2 * i] + values[start + 2 * i + 1]
