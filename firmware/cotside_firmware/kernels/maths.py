"""Logarithms and the logistic function, by table."""

from cotside_firmware.viper import micropython, ptr32


@micropython.viper
def log2_each(values: ptr32, count: int, table: ptr32):
    """Replace each value by its log2 in Q8, which is under 2^13. Anything below 1 counts as 1."""
    for i in range(count):
        value = values[i]
        if value < 1:
            value = 1
        # The highest bit, by halving the search without a branch.
        octave = (0xFFFF - value) >> 31 & 16
        octave |= (0xFF - (value >> octave)) >> 31 & 8
        octave |= (0xF - (value >> octave)) >> 31 & 4
        octave |= (3 - (value >> octave)) >> 31 & 2
        octave |= value >> octave >> 1
        value = value << (30 - octave) >> 15
        row = value >> 10 & 31
        low = table[row]
        fraction = low + ((table[row + 1] - low) * (value & 1023) >> 10)
        values[i] = (octave << 8) + ((fraction + 8) >> 4)


@micropython.viper
def logistic(logit: int, table: ptr32) -> int:
    """The probability, in ten-thousandths, of a logit in Q12."""
    size = logit
    if logit < 0:
        size = 0 - logit
    probability = table[80]
    if size < 80 << 9:
        low = table[size >> 9]
        probability = low + (((table[(size >> 9) + 1] - low) * (size & 511) + 256) >> 9)
    if logit < 0:
        return 10000 - probability
    return probability
