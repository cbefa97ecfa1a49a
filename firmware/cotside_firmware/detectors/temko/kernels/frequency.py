"""The periodogram and the wavelet transform of a normalised epoch."""

from cotside_firmware.viper import const, micropython, ptr32

_EPOCH = const(256)
BINS = const(129)  # of 1/8 Hz


@micropython.viper
def scatter(epoch: ptr32, re: ptr32, im: ptr32):
    """Lay the epoch out for `fft`. Its magnitudes sum to 2^18 at most, as that needs."""
    to = 0
    for i in range(_EPOCH):
        re[to] = epoch[i]
        im[i] = 0
        bit = _EPOCH >> 1
        while to & bit:
            to ^= bit
            bit >>= 1
        to |= bit


@micropython.viper
def periodogram(re: ptr32, im: ptr32) -> int:
    """Put each bin's power over 64 in `re`, and the power below it in `im`. Returns the peak's bin.

    The sum is twice the epoch's energy, so about 2^29 at most.
    """
    total = 0
    peak = 0
    for k in range(BINS):
        a = (re[k] + 4) >> 3
        b = (im[k] + 4) >> 3
        power = a * a + b * b
        if k == BINS - 1:  # The Nyquist bin is not doubled.
            power >>= 1
        re[k] = power
        im[k] = total
        total += power
        if power > re[peak]:
            peak = k
    im[BINS] = total
    return peak


@micropython.viper
def edge(below: ptr32, power: int) -> int:
    """The first bin by whose end the spectrum holds `power`."""
    k = 0
    while k < BINS - 1 and below[k + 1] < power:
        k += 1
    return k


@micropython.viper
def wavelet_step(values: ptr32, count: int, taps: ptr32, out: ptr32):
    """Filter `count` periodic values with eight taps in Q14, and keep every other one.

    The filter is orthonormal, so no output passes 2^14, and no sum 2^28, by more than a rounding.
    """
    for i in range(count >> 1):
        total = 8192
        for k in range(8):
            total += taps[k] * values[2 * i + 4 - k & count - 1]
        out[i] = total >> 14
