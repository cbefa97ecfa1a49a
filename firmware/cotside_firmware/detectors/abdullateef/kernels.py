"""The `abdullateef` detector's loops. From the high-pass on, signals are levels in Q2."""

from cotside_firmware.viper import const, micropython, ptr32

SPAN = const(63)  # samples of the delta band, at 15.625 Hz: 4 s
CENTRE = const(31)
SYNCHRONY_WINDOW = const(16)  # samples: 1 s, around CENTRE
HILBERT_REACH = const(23)  # samples to each side
SECTIONS = const(3)  # of the high-pass
WAVELETS = const(7)
TURN = const(512)  # steps of phase, as in the shared table of cosines

_MAGNITUDE_LIMIT = const(65535)
_STATE_LIMIT = const(1 << 20)
_PART_LIMIT = const(1 << 17)


@micropython.viper
def add_weighted(levels: ptr32, at: int, count: int, weight: int, out: ptr32):
    """Add levels times a weight in Q12. The weights of one sum total 1, so it is under 2^27."""
    for i in range(count):
        out[i] += levels[at + i] * weight


@micropython.viper
def high_pass(signal: ptr32, count: int, poles: ptr32, state: ptr32, out: ptr32, at: int):
    """Run levels in Q12 through three biquads with both zeros at 1, into `out[at:]`.

    Poles this near 1 are given as 1 + a1 + a2 in Q16 and 1 - a2 in Q12, both under 800. `state` has
    the last two values before and after each section, in Q7. Outputs are held within 2^20, or
    1.46 mV, so that no product reaches 2^31 and `out` has 16 bits.
    """
    for i in range(count):
        x = (signal[i] + 16) >> 5
        for section in range(SECTIONS):
            k = 2 * section
            y1 = state[k + 2]
            rise = y1 - state[k + 3]
            y = x - 2 * state[k] + state[k + 1] + y1 + rise
            y -= ((poles[k] * y1 + 32768) >> 16) + ((poles[k + 1] * rise + 2048) >> 12)
            state[k + 1] = state[k]
            state[k] = x
            x = _STATE_LIMIT if y > _STATE_LIMIT else -_STATE_LIMIT if y < -_STATE_LIMIT else y
        state[2 * SECTIONS + 1] = state[2 * SECTIONS]
        state[2 * SECTIONS] = x
        out[at + i] = (x + 16) >> 5


@micropython.viper
def hilbert(delta: ptr32, taps: ptr32, re: ptr32, im: ptr32):
    """The analytic signal over the synchrony window.

    `taps` has the odd distances' taps, in Q12. They sum to under 1.25, and `delta` is under 2^17,
    so the total is under 2^31 and the output under 2^19.
    """
    for i in range(SYNCHRONY_WINDOW):
        now = CENTRE - (SYNCHRONY_WINDOW >> 1) + i
        total = 2048
        for k in range((HILBERT_REACH + 1) >> 1):
            total += taps[k] * (delta[now - 2 * k - 1] - delta[now + 2 * k + 1])
        re[i] = delta[now]
        im[i] = total >> 12


@micropython.viper
def wavelets(delta: ptr32, table: ptr32, re: ptr32, im: ptr32):
    """Each wavelet's coefficient at CENTRE.

    `table` has each one's reach, then its real and imaginary tap from the centre outwards, in Q11.
    Either part's taps sum to under 5 in size, so its total is under 2^31.
    """
    at = 0
    for i in range(WAVELETS):
        reach = table[at]
        real = table[at + 1] * delta[CENTRE] + 1024
        imaginary = 1024
        at += 3
        for k in range(1, reach + 1):
            real += table[at] * (delta[CENTRE + k] + delta[CENTRE - k])
            imaginary += table[at + 1] * (delta[CENTRE + k] - delta[CENTRE - k])
            at += 2
        re[i] = real >> 11
        im[i] = imaginary >> 11


@micropython.viper
def polar(re: ptr32, im: ptr32, count: int, cosine: ptr32, size: ptr32, phase: ptr32):
    """Each value's magnitude, and its angle in steps of a TURN, rounded down.

    One that passes 2^17 is halved until it does not, which keeps its angle and the products in Q12
    under 2^30. `size` may be `re`, and `phase` may be `im`.
    """
    for i in range(count):
        x = re[i]
        y = im[i]
        halved = 0
        while x > _PART_LIMIT or x < -_PART_LIMIT or y > _PART_LIMIT or y < -_PART_LIMIT:
            x >>= 1
            y >>= 1
            halved += 1
        quarters = 0
        if y < 0:
            x = 0 - x
            y = 0 - y
            quarters = 2
        if x < 0:
            turned = y
            y = 0 - x
            x = turned
            quarters += 1
        angle = 0
        step = TURN >> 3
        while step:
            if y * cosine[angle + step] >= x * cosine[(TURN >> 2) - angle - step]:
                angle += step
            step >>= 1
        size[i] = (x * cosine[angle] + y * cosine[(TURN >> 2) - angle] + 2048) >> 12 << halved
        phase[i] = quarters * (TURN >> 2) + angle


@micropython.viper
def phase_coherence(first: ptr32, second: ptr32, cosine: ptr32) -> int:
    """The square of R, the mean phase coherence, in Q28. Each of its two sums is at most 2^16."""
    real = 2
    imaginary = 2
    for i in range(SYNCHRONY_WINDOW):
        angle = first[i] - second[i] & TURN - 1
        real += cosine[angle if angle < TURN >> 1 else TURN - angle]
        angle = angle - (TURN >> 2) & TURN - 1
        imaginary += cosine[angle if angle < TURN >> 1 else TURN - angle]
    real >>= 2
    imaginary >>= 2
    return real * real + imaginary * imaginary


@micropython.viper
def coherence_amplitude(first: ptr32, second: ptr32) -> int:
    """The greatest product of two signals' wavelet magnitudes, in levels squared, Q2.

    Each is held at 16 bits, and one is multiplied in two parts, so the result is under 2^30.
    """
    best = 0
    for i in range(WAVELETS):
        a = first[i] if first[i] < _MAGNITUDE_LIMIT else _MAGNITUDE_LIMIT
        b = second[i] if second[i] < _MAGNITUDE_LIMIT else _MAGNITUDE_LIMIT
        product = (a >> 2) * b + ((a & 3) * b >> 2)
        if product > best:
            best = product
    return best
