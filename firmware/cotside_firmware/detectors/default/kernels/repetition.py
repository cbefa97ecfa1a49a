"""How closely a waveform repeats itself."""

from cotside_firmware.viper import const, micropython, ptr32

# `repetition` compares the last 1.5 s with each stretch up to 2.4 s before it, at 31.25 Hz.
_TEMPLATE = const(48)
BRIEF = const(24)  # half of it
_LAGS = const(76)
SPAN = const(124)


@micropython.viper
def halve(values: ptr32, end: int, rectify: int, out: ptr32):
    """Sum the last 2 * SPAN values in pairs, or with `rectify` their magnitudes."""
    at = end - 2 * SPAN
    for i in range(SPAN):
        first = values[at]
        second = values[at + 1]
        if rectify:
            if first < 0:
                first = 0 - first
            if second < 0:
                second = 0 - second
        out[i] = first + second
        at += 2


@micropython.viper
def repetition(values: ptr32, brief: int, work: ptr32, out: ptr32, at: int):
    """How closely the last of SPAN values repeat an earlier stretch: 0 to 256 for an exact copy.

    The match is 2 sum(ab) / (sum(a^2) + sum(b^2)), at the best lag beyond the first where it is
    negative. `out[at]` is for the last 1.5 s and `out[at + 1]` for the last 0.75 s. Values of 20
    bits are centred and scaled into `work` at 11 bits, so 96 products sum to under 2^29.

    `brief` is BRIEF. As a constant, numba would unroll its loop rather than vectorise it.
    """
    total = 0
    for i in range(SPAN - _TEMPLATE, SPAN):
        total += values[i]
    mean = (total >> 4) * 341 >> 10  # total / 48
    peak = 0
    for i in range(SPAN):
        value = values[i] - mean
        if value < 0:
            value = 0 - value
        peak |= value
    shift = 0
    while peak << 8 >> shift > 2047:
        shift += 1
    for i in range(SPAN):
        work[i] = (values[i] - mean) << 8 >> shift

    half = SPAN - brief
    long_energy = 0
    short_energy = 0
    for i in range(SPAN - _TEMPLATE, SPAN):
        value = work[i]
        long_energy += 2 * value * value
        if i >= half:
            short_energy += 2 * value * value

    long_best = -1  # until the match has been negative
    short_best = -1
    for lag in range(1, _LAGS):
        value = work[SPAN - lag]
        gone = value * value
        value = work[SPAN - _TEMPLATE - lag]
        long_energy += value * value - gone
        value = work[half - lag]
        short_energy += value * value - gone
        short = 0
        long = 0
        for i in range(half, SPAN):
            short += work[i] * work[i - lag]
            long += work[i - BRIEF] * work[i - BRIEF - lag]
        long += short
        if long_best >= 0:
            unit = (long_energy >> 9) + 1
            while long >= (long_best + 1) * unit:
                long_best += 1
        elif long < 0:
            long_best = 0
        if short_best >= 0:
            unit = (short_energy >> 9) + 1
            while short >= (short_best + 1) * unit:
                short_best += 1
        elif short < 0:
            short_best = 0
    out[at] = long_best if long_best > 0 else 0
    out[at + 1] = short_best if short_best > 0 else 0
