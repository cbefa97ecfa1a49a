"""A dense layer in block floating point: its inputs share one exponent, so none is ever clipped.

A node is its bias in Q14, a shift, and its weights: 16 bits each, two to a word, the low half
first. A weight divided by 2^shift is what one unit of its input adds to the output, in Q14.
"""

from cotside_firmware.viper import const, micropython, ptr32

MAX_WIDTH = const(256)  # inputs or nodes of a layer
MAX_VALUE = const(1 << 28)  # of a bias
MAX_SHIFT = const(60)


@micropython.viper
def centre(features: ptr32, words: ptr32, at: int, count: int, values: ptr32):
    """Take from each feature its centre in `words[at:]`. Both are 16 bits."""
    for i in range(count):
        values[i] = features[i] - words[at + i]


@micropython.viper
def normalise(values: ptr32, count: int) -> int:
    """Scale values under 2^30 so that the largest fills 14 bits, and pad them with a zero.

    Returns the power of two by which they were divided, from -14 to 16.
    """
    values[count] = 0
    peak = 0
    for i in range(count):
        value = values[i]
        peak |= value if value > 0 else 0 - value
    exponent = -14
    while peak >> (exponent + 14):
        exponent += 1
    if exponent < 0:
        for i in range(count):
            values[i] = values[i] << (0 - exponent)
    else:
        for i in range(count):
            values[i] = (values[i] + ((1 << exponent) >> 1)) >> exponent
    return exponent


@micropython.viper
def weigh(words: ptr32, at: int, pairs: int, values: ptr32, exponent: int) -> int:
    """The node at `words[at:]`, of normalised `values`: Q14, and under 2^30.

    Two products are at most 2^30 before their shift and 2^22 after, so the sum of 128 pairs is at
    most 2^29. A sum that is to be shifted up stops at MAX_VALUE, which is 16,384.
    """
    total = 0
    for i in range(pairs):
        word = words[at + 2 + i]
        low = (word & 0xFFFF ^ 0x8000) - 0x8000
        total += (low * values[2 * i] + (word >> 16) * values[2 * i + 1] + 128) >> 8
    down = words[at + 1] - 8 - exponent
    if down > 0:
        total = ((total >> (down - 1)) + 1) >> 1 if down < 31 else 0
    while down < 0:
        total <<= 1
        total = MAX_VALUE if total > MAX_VALUE else total
        total = 0 - MAX_VALUE if total < 0 - MAX_VALUE else total
        down += 1
    return total + words[at]
