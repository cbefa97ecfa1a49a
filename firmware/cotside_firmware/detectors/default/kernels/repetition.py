"""How closely a waveform repeats itself."""

from cotside_firmware.viper import const, micropython, ptr32

# `repetition` compares the last 1.5 s with each stretch up to 2.4 s before it, at 31.25 Hz.
_TEMPLATE = const(48)
_BRIEF = const(24)  # half of it
_LAGS = const(76)
SPAN = const(124)

# Its working space. A row has a word for each of _ROW lags, longest first, which is a whole number
# of vectors; the lags from _LAGS up reach into zeros before the values, and are not used.
_ROW = const(80)
_END = const(128)  # of the scaled values
_PRODUCTS = const(128)  # two rows: sum(ab) over the last 1.5 s, and over the last 0.75 s
_UNITS = const(288)  # a row: the sum(ab) that would make a match of 1 / 256
_SQUARES = const(368)  # the sum of the squares before each of the scaled values, and of all
WORK = const(497)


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
def repetition(values: ptr32, work: ptr32, out: ptr32, at: int):
    """How closely the last of SPAN values repeat an earlier stretch: 0 to 255 for an exact copy.

    The match is 2 sum(ab) / (sum(a^2) + sum(b^2)), at the best lag beyond the first where it is
    negative. `out[at]` is for the last 1.5 s and `out[at + 1]` for the last 0.75 s. Values of 20
    bits are centred and scaled at 11 bits, so 124 squares sum to under 2^29. `work` has WORK words.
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
    for i in range(_SQUARES + 1):
        work[i] = 0
    for i in range(SPAN):
        work[_END - SPAN + i] = (values[i] - mean) << 8 >> shift

    total = 0
    for i in range(_END):
        total += work[i] * work[i]
        work[_SQUARES + i + 1] = total
    for i in range(_END - _TEMPLATE, _END, 4):
        a = work[i]
        b = work[i + 1]
        c = work[i + 2]
        d = work[i + 3]
        row = _PRODUCTS + _ROW if i >= _END - _BRIEF else _PRODUCTS
        far = i - _ROW
        for k in range(_ROW):
            pair = a * work[far + k] + b * work[far + k + 1]
            work[row + k] += pair + c * work[far + k + 2] + d * work[far + k + 3]
    for k in range(_ROW):
        work[_PRODUCTS + k] += work[_PRODUCTS + _ROW + k]

    for brief in range(2):
        row = _PRODUCTS + brief * _ROW
        start = _END - (_BRIEF if brief else _TEMPLATE)
        own = total - work[_SQUARES + start]
        negative = _ROW - 1  # the place of the first lag where the match is negative
        while negative > _ROW - _LAGS and work[row + negative] >= 0:
            negative -= 1
        for k in range(_ROW):
            earlier = work[_SQUARES + _END - _ROW + k] - work[_SQUARES + start - _ROW + k]
            work[_UNITS + k] = ((own + earlier) >> 9) + 1
        for k in range(_ROW):
            work[row + k] = work[row + k] if k > _ROW - _LAGS and k < negative else -1
        best = 0
        for bit in range(7, -1, -1):  # Try each bit of the best match, on all lags at once.
            trial = best + (1 << bit)
            short = -1
            for k in range(_ROW):
                short &= work[row + k] - trial * work[_UNITS + k]
            best = trial if short >= 0 else best
        out[at + brief] = best
