"""The `hassanpour` detector's per-sample loops.

A code is an epoch of ones and zeros, 25 samples to a word, the earliest in the lowest bit.
"""

from cotside_firmware.viper import const, micropython, ptr32

_SECOND = const(250)
HILBERT_REACH = const(31)  # samples on each side
LAGS = const(7)
SMOOTHING_REACH = const(32)  # samples on each side
REACH = const(39)  # LAGS + SMOOTHING_REACH
_SPAN = const(328)  # samples that a second of the slice depends on

_BITS = const(25)
_MASK = const(0x1FFFFFF)
WORDS = const(40)
BINS = const(16)
MAX_SHIFT = const(10)  # words: two codes are compared up to 1 s apart


@micropython.viper
def analytic(levels: ptr32, first: int, taps: ptr32, past: ptr32, z: ptr32) -> int:
    """Fill `z` with _SPAN pairs of the analytic signal, the last second's from `levels[first:]`.

    `past` carries the others from one second to the next, in levels, Q6. The Hilbert filter's odd
    `taps` are Q14 and sum to under 1.3, so its total stays under 2^31. `z` is shifted down to 14
    bits, and that shift is returned.
    """
    for i in range(4 * REACH):
        z[i] = past[i]
    for i in range(_SECOND):
        centre = first + HILBERT_REACH + i
        total = 128
        for k in range((HILBERT_REACH + 1) >> 1):
            total += taps[k] * (levels[centre - 2 * k - 1] - levels[centre + 2 * k + 1])
        z[4 * REACH + 2 * i] = levels[centre] << 6
        z[4 * REACH + 2 * i + 1] = total >> 8
    for i in range(4 * REACH):
        past[i] = z[2 * _SECOND + i]
    peak = 0
    for i in range(2 * _SPAN):
        value = z[i]
        peak |= value if value > 0 else 0 - value
    shift = 0
    while peak >> shift >= 1 << 14:
        shift += 1
    half = 1 << shift >> 1
    for i in range(2 * _SPAN):
        z[i] = (z[i] + half) >> shift
    return shift


@micropython.viper
def choi_williams(z: ptr32, turns: ptr32, gaussians: ptr32, products: ptr32, out: ptr32):
    """A second of the distribution at one frequency, in units of 512 of `z` squared.

    For each lag, `turns` has the cosine and sine of that frequency times the lag window, and
    `gaussians` a reach and then the weights from the centre out, all Q14. A product of `z` is at
    most 2^29 and is cut to 2^16; the weights sum to 1, so each total is at most 2^30.
    """
    for i in range(_SECOND):
        a = z[2 * (REACH + i)]
        b = z[2 * (REACH + i) + 1]
        out[i] = (a * a + b * b + 256) >> 9
    at = 0
    for lag in range(1, LAGS + 1):
        cosine = turns[2 * lag - 2]
        sine = turns[2 * lag - 1]
        reach = gaussians[at]
        at += 1
        for i in range(REACH - reach, REACH + _SECOND + reach):
            a = z[2 * (i + lag)]
            b = z[2 * (i + lag) + 1]
            c = z[2 * (i - lag)]
            d = z[2 * (i - lag) + 1]
            real = (a * c + b * d + 4096) >> 13
            imaginary = (b * c - a * d + 4096) >> 13
            products[i] = (real * cosine + imaginary * sine + 8192) >> 14
        for i in range(REACH, REACH + _SECOND):
            total = gaussians[at] * products[i] + 256
            for k in range(1, reach + 1):
                total += gaussians[at + k] * (products[i - k] + products[i + k])
            out[i - REACH] += total >> 9  # twice, for the lag's negative
        at += reach + 1


@micropython.viper
def encode(values: ptr32, threshold: int, code: ptr32, at: int):
    """Code a second into `code[at:]`: 1 where a value is above `threshold`."""
    i = 0
    while i < _SECOND:
        word = 0
        for bit in range(_BITS):
            if values[i + bit] > threshold:
                word |= 1 << bit
        code[at] = word
        at += 1
        i += _BITS


@micropython.viper
def interspike_intervals(code: ptr32, edges: ptr32, histogram: ptr32, at: int):
    """Count into `histogram[at:]` the intervals between the starts of runs of ones."""
    for i in range(BINS):
        histogram[at + i] = 0
    before = 0
    last = -1
    for i in range(WORDS):
        word = code[i]
        starts = word & (word << 1 & _MASK ^ _MASK) & (_MASK ^ before)
        before = word >> (_BITS - 1)
        now = _BITS * i
        while starts:
            if starts & 1:
                if last >= 0:
                    place = 0
                    while place < BINS - 1 and now - last >= edges[place]:
                        place += 1
                    histogram[at + place] += 1
                last = now
            starts >>= 1
            now += 1


@micropython.viper
def coincidences(first: ptr32, second: ptr32, reach: int) -> int:
    """The most ones that two codes share, as `second` is rotated by up to `reach` words."""
    most = 0
    for lag in range(2 * reach + 1):
        for bits in range(_BITS if lag < 2 * reach else 1):
            j = lag - reach
            if j < 0:
                j += WORDS
            total = 0
            for i in range(WORDS):
                word = second[j] >> bits
                j = j + 1 if j < WORDS - 1 else 0
                word = first[i] & (word | (second[j] & (1 << bits) - 1) << (_BITS - bits))
                if word:  # Count its bits in pairs, then fours, then bytes.
                    word -= word >> 1 & 0x555555
                    word = (word & 0x3333333) + (word >> 2 & 0x333333)
                    word = word + (word >> 4) & 0xF0F0F0F
                    word += word >> 16
                    total += word + (word >> 8) & 31
            if total > most:
                most = total
    return most
