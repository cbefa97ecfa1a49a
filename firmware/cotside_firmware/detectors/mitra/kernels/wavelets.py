"""The db4 wavelet: the continuous transform of Type C, and the discrete one that removes noise.

The continuous transform's taps are Q14 with sizes that sum to under 2, so a coefficient of levels
is under 2^30. Its size saturates at 8191 levels, 1.46 mV.
"""

from cotside_firmware.viper import const, micropython, ptr32

SEGMENT = const(312)
ENVELOPE = const(156)  # values in a segment at 31.25 Hz
MARGIN = const(48)  # samples mirrored at each end of a segment

_TAPS_4 = const(30)
_TAPS_8 = const(60)
_ALIGN_4 = const(19)  # samples by which scale 4 starts later, so that both have one centre
_LIMIT = const(32767)


@micropython.viper
def fine_scales(
    levels: ptr32, first: int, taps_4: ptr32, taps_8: ptr32, out: ptr32, at: int, count: int
):
    """Scales 4 and 8 of a 250 Hz signal: the mean size of each four coefficients, in levels, Q2.

    Each of `count` words in `out[at:]` gets scale 4 in its low 15 bits, and scale 8 above.
    """
    for i in range(at, at + count):
        size_4 = 2048
        size_8 = 2048
        for _ in range(4):
            total = 0
            start = first + _ALIGN_4
            for k in range(_TAPS_4):
                total += taps_4[k] * levels[start + k]
            size_4 += (total if total > 0 else 0 - total) >> 2
            total = 0
            for k in range(_TAPS_8):
                total += taps_8[k] * levels[first + k]
            size_8 += (total if total > 0 else 0 - total) >> 2
            first += 1
        size_4 = size_4 >> 12 if size_4 >> 12 < _LIMIT else _LIMIT
        size_8 = size_8 >> 12 if size_8 >> 12 < _LIMIT else _LIMIT
        out[i] = size_4 | size_8 << 15


@micropython.viper
def fine_envelope(words: ptr32, start: int, shift: int, out: ptr32):
    """One of the `fine_scales` over a segment, as the mean of each pair: levels, Q3."""
    for i in range(ENVELOPE):
        out[i] = (words[start] >> shift & _LIMIT) + (words[start + 1] >> shift & _LIMIT)
        start += 2


@micropython.viper
def mirror(levels: ptr32, start: int, out: ptr32):
    """Copy a segment, between the mirror images of its ends."""
    for i in range(SEGMENT):
        out[MARGIN + i] = levels[start + i]
    for i in range(MARGIN):
        out[MARGIN - 1 - i] = levels[start + i]
        out[MARGIN + SEGMENT + i] = levels[start + SEGMENT - 1 - i]


@micropython.viper
def coarse_envelope(mirrored: ptr32, first: int, taps: ptr32, count: int, out: ptr32):
    """As `fine_envelope`, for the scale whose `count` taps start at `mirrored[first]`."""
    for i in range(ENVELOPE):
        size = 0
        for _ in range(2):
            total = 0
            for k in range(count):
                total += taps[k] * mirrored[first + k]
            total = ((total if total > 0 else 0 - total) + 2048) >> 12
            size += total if total < _LIMIT else _LIMIT
            first += 1
        out[i] = size


@micropython.viper
def analyse(values: ptr32, count: int, low: ptr32, out: ptr32):
    """One level of the periodic transform of `values[:count]`: approximation, then detail.

    `low` is the 8 scaling taps in Q13, whose sizes sum to under 2. The transform keeps energy, so
    no coefficient of a segment of 12 bits passes 2^16.2, nor a total 2^30.2.
    """
    half = count >> 1
    for i in range(half):
        approximation = 4096
        detail = 4096
        for k in range(8):
            j = 2 * i + k - 3
            if j < 0:
                j += count
            elif j >= count:
                j -= count
            approximation += low[k] * values[j]
            detail += (0 - low[7 - k] if k & 1 else low[7 - k]) * values[j]
        out[i] = approximation >> 13
        out[half + i] = detail >> 13
    for i in range(count):
        values[i] = out[i]


@micropython.viper
def synthesise(values: ptr32, count: int, low: ptr32, out: ptr32):
    """Undo `analyse`."""
    half = count >> 1
    for i in range(count):
        out[i] = 4096
    for i in range(half):
        for k in range(8):
            j = 2 * i + k - 3
            if j < 0:
                j += count
            elif j >= count:
                j -= count
            high = 0 - low[7 - k] if k & 1 else low[7 - k]
            out[j] += low[k] * values[i] + high * values[half + i]
    for i in range(count):
        values[i] = out[i] >> 13


@micropython.viper
def shrink(values: ptr32, start: int, threshold: int):
    """Soft-threshold a segment's coefficients from `start` on."""
    for i in range(start, SEGMENT):
        value = values[i]
        if value > threshold:
            values[i] = value - threshold
        elif value < 0 - threshold:
            values[i] = value + threshold
        else:
            values[i] = 0
