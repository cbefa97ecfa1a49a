"""Find the stretch, 2 to 4 s back, of which the last 4 s are a copy, and take it away."""

from cotside_firmware.viper import const, micropython, ptr32

_WINDOW = const(500)
SPAN = const(250)  # samples that are compared
_NEAREST = const(124)  # Any period of up to 4 s has a multiple between these two lags.
_FURTHEST = const(247)


@micropython.viper
def shrink(values: ptr32, slope: int, out: ptr32):
    """Scale a window of 17 bits, or with `slope` its first difference, to within +-512."""
    last = values[0] if slope else 0
    peak = 0
    for i in range(_WINDOW):
        value = values[i] - last
        if slope:
            last = values[i]
        out[i] = value
        peak |= value if value > 0 else 0 - value
    shift = 0
    while (peak << 8) >> shift > 511:
        shift += 1
    for i in range(_WINDOW):
        out[i] = (out[i] << 8) >> shift


@micropython.viper
def energy(values: ptr32, start: int, end: int) -> int:
    """The sum of squares, over 4. For 500 values within +-2048 it is under 2^29."""
    total = 0
    for i in range(start, end):
        total += (values[i] * values[i]) >> 2
    return total


@micropython.viper
def nearest_copy(values: ptr32, span: int, distances: ptr32) -> int:
    """The lag at which the last `span` shrunk values differ least from those before.

    `distances[lag]` gets each sum of squared differences, which is under 2^28, up to one lag
    beyond each end. `span` is SPAN.
    """
    for lag in range(_NEAREST - 1, _FURTHEST + 2):
        total = 0
        for i in range(_WINDOW - span, _WINDOW):
            difference = values[i] - values[i - lag]
            total += difference * difference
        distances[lag] = total
    best = _NEAREST
    for lag in range(_NEAREST, _FURTHEST + 1):
        if distances[lag] < distances[best]:
            best = lag
    return best


@micropython.viper
def subtract_copy(values: ptr32, lag: int, out: ptr32):
    """The last SPAN values, less those `lag` 64ths of a sample before, into the end of `out`.

    Between samples it follows a Catmull-Rom spline, whose weights are Q12 and sum to at most 1.25
    in size. The result is held within 16 bits, as levels are.
    """
    whole = lag >> 6
    t = lag & 63
    square = t * t
    cube = (square * t) >> 6
    after = (2 * square - cube - (t << 6)) >> 1
    second = (4 * square - 3 * cube + (t << 6)) >> 1
    third = (cube - square) >> 1
    first = 4096 - after - second - third
    for i in range(_WINDOW - SPAN, _WINDOW):
        at = i - whole
        copy = after * values[at + 1] + first * values[at]
        copy += second * values[at - 1] + third * values[at - 2]
        value = values[i] - ((copy + 2048) >> 12)
        if value > 32767:
            value = 32767
        elif value < -32767:
            value = -32767
        out[i] = value
