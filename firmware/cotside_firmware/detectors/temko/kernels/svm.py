"""A support vector machine with a Gaussian kernel, as the model image stores it.

Features are scaled so that the kernel is 2 to the power of minus the squared distance. For each,
the image has three words: an offset to subtract, a gain, and a shift down, which give Q11. Then
each vector has its weight, a logit in Q9, and its coordinates, two to a word, the low half first.
"""

from cotside_firmware.viper import const, micropython, ptr32

FEATURES = const(55)
PAIRS = const(28)  # words of coordinates. The last has one of padding.
COORDINATE_BITS = const(11)
WEIGHT_BITS = const(9)

MAX_OFFSET = const(32767)
MAX_GAIN = const(16383)
MAX_SHIFT = const(30)
MAX_COORDINATE = const(1 << 13)
MAX_WEIGHT = const(32767)
MAX_VECTORS = const(400)

_FAR = const(1 << 14)  # A point further out than this is far from every vector.
_NEGLIGIBLE = const(16 << 22)  # a squared distance whose kernel rounds to 0


@micropython.viper
def vectors_are_safe(words: ptr32, at: int, end: int) -> int:
    """1 if each weight and coordinate of the whole vectors in `words[at:end]` is in range."""
    while at < end:
        if words[at] > MAX_WEIGHT or words[at] < 0 - MAX_WEIGHT:
            return 0
        for i in range(at + 1, at + 1 + PAIRS):
            low = (words[i] & 0xFFFF ^ 0x8000) - 0x8000
            high = words[i] >> 16
            if low > MAX_COORDINATE or low < 0 - MAX_COORDINATE:
                return 0
            if high > MAX_COORDINATE or high < 0 - MAX_COORDINATE:
                return 0
        at += PAIRS + 1
    return 1


@micropython.viper
def standardise(features: ptr32, words: ptr32, at: int, point: ptr32):
    """A feature's distance from its offset is under 2^16, so times its gain under 2^30."""
    for i in range(FEATURES):
        shift = words[at + 2]
        value = ((features[i] - words[at]) * words[at + 1] + (1 << shift >> 1)) >> shift
        point[i] = _FAR if value > _FAR else 0 - _FAR if value < 0 - _FAR else value
        at += 3


@micropython.viper
def sum_kernels(point: ptr32, words: ptr32, at: int, end: int, exp2: ptr32) -> int:
    """The weighted kernels of the vectors in `words[at:end]`, as a logit in Q14.

    Two squared differences are under 1.21e9, and the sum stops at 2^26. A kernel is Q15, so each
    term is under 2^30 before its shift and 2^20 after, and MAX_VECTORS of them are under 2^29.
    """
    total = 0
    while at < end:
        distance = 0
        i = 0
        while i < PAIRS and distance < _NEGLIGIBLE:
            word = words[at + 1 + i]
            low = point[2 * i] + 0x8000 - (word & 0xFFFF ^ 0x8000)
            high = point[2 * i + 1] - (word >> 16)
            distance += low * low + high * high
            i += 1
        if distance < _NEGLIGIBLE:
            power = 0 - distance  # Q22
            kernel = exp2[power >> 16 & 63]
            kernel += (kernel >> 8) * ((power & 0xFFFF) * 2855 >> 16) >> 10  # 2^(1/64) - 1, Q18
            kernel = ((kernel >> (5 - (power >> 22))) + 1) >> 1
            total += (words[at] * kernel + 512) >> 10
        at += PAIRS + 1
    return total
