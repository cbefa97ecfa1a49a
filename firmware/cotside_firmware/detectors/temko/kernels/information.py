"""The singular values of an epoch's delay embedding, and the parts of an entropy."""

from cotside_firmware.viper import const, micropython, ptr32

DIMENSION = const(20)  # of the embedding, whose delay is one sample
ROWS = const(237)  # that an epoch gives
SHARE_BITS = const(18)

_SWEEPS = const(8)
_SETTLED_BITS = const(10)  # A rotation that moves an eigenvalue by less than this share is spared.


@micropython.viper
def covariance(epoch: ptr32, matrix: ptr32):
    """The embedding's transpose times itself, over 16. Its trace is under 20 * 2^24 and a bit."""
    for lag in range(DIMENSION):
        total = 8
        for i in range(ROWS):
            total += epoch[i] * epoch[i + lag]
        for i in range(DIMENSION - lag):
            if i:
                last = i + ROWS - 1
                total += epoch[last] * epoch[last + lag] - epoch[i - 1] * epoch[i - 1 + lag]
            matrix[i * (DIMENSION + 1) + lag] = total >> 4
            matrix[i * (DIMENSION + 1) + lag * DIMENSION] = total >> 4


@micropython.viper
def diagonalise(matrix: ptr32):
    """Bring a covariance's eigenvalues to its diagonal, by Jacobi's rotations.

    No element is ever taken to be zero, so a rounded rotation changes each eigenvalue by a small
    share of itself, and the smallest survive. No element passes the trace, which is under 2^29;
    each is multiplied by a sine or cosine in Q14 in two halves.
    """
    for _ in range(_SWEEPS):
        turned = 0
        for p in range(DIMENSION - 1):
            for q in range(p + 1, DIMENSION):
                row_p = p * DIMENSION
                row_q = q * DIMENSION
                off = matrix[row_p + q]
                least = matrix[row_p + p]
                gap = matrix[row_q + q] - least
                negative = off ^ gap < 0
                if gap < 0:
                    least += gap
                    gap = 0 - gap
                if off < 0:
                    off = 0 - off

                # The tangent is 2 off / (gap + hypot(gap, 2 off)), with the hypotenuse within 3%.
                a = gap if gap > 2 * off else 2 * off
                b = gap + 2 * off - a
                divisor = gap + a + ((b >> 1) - (a >> 3) if b > a >> 2 else 0)
                rest = 2 * off
                tangent = 0
                for _ in range(14):
                    rest <<= 1
                    tangent <<= 1
                    if rest >= divisor:
                        rest -= divisor
                        tangent += 1
                moved = (off >> 14) * tangent + ((off & 16383) * tangent >> 14)
                if moved == 0 or moved <= least >> _SETTLED_BITS:
                    continue
                turned = 1

                # Newton's method gives the cosine, 1 / sqrt(1 + tangent^2).
                a = (tangent * tangent + 8192) >> 14
                c = 16384 - (a * 5 >> 4)
                for _ in range(2):
                    b = (1 << 28) - ((c * c + 8192) >> 14) * (16384 + a)
                    c += ((b >> 11) * c + (1 << 17)) >> 18
                s = (tangent * c + 8192) >> 14
                if negative:
                    s = 0 - s

                # Turn the two rows, then the two columns where they cross those rows.
                for k in range(DIMENSION + 2):
                    i = row_p + k
                    j = row_q + k
                    if k >= DIMENSION:
                        i = (row_p if k == DIMENSION else row_q) + p
                        j = i + q - p
                    a = matrix[i]
                    b = matrix[j]
                    low_a = a & 16383
                    low_b = b & 16383
                    a >>= 14
                    b >>= 14
                    matrix[i] = c * a - s * b + ((c * low_a - s * low_b + 8192) >> 14)
                    matrix[j] = s * a + c * b + ((s * low_a + c * low_b + 8192) >> 14)
                i = 0
                for k in range(DIMENSION):
                    matrix[i + p] = matrix[row_p + k]
                    matrix[i + q] = matrix[row_q + k]
                    i += DIMENSION
        if turned == 0:
            break


@micropython.viper
def sort_diagonal(matrix: ptr32, out: ptr32):
    """Put the diagonal in `out`, from the greatest down."""
    for i in range(DIMENSION):
        value = matrix[i * (DIMENSION + 1)]
        k = i
        while k and out[k - 1] < value:
            out[k] = out[k - 1]
            k -= 1
        out[k] = value


@micropython.viper
def share_out(values: ptr32, count: int, out: ptr32):
    """Replace each value by its share of them all, with SHARE_BITS of fraction, and copy it.

    None is negative, and their sum is under 2^30.
    """
    total = 0
    for i in range(count):
        total += values[i]
    for i in range(count):
        rest = values[i]
        share = 0
        for _ in range(SHARE_BITS + 1 if rest else 0):
            rest <<= 1
            share <<= 1
            if rest >= total:
                rest -= total
                share += 1
        values[i] = (share + 1) >> 1
        out[i] = (share + 1) >> 1


@micropython.viper
def mean_surprise(shares: ptr32, logs: ptr32, count: int) -> int:
    """The entropy in bits, Q11, of shares with their log2 in Q8. Under 8 bits sum to under 2^29."""
    total = 1 << (SHARE_BITS - 4)
    for i in range(count):
        total += shares[i] * ((SHARE_BITS << 8) - logs[i])
    return total >> (SHARE_BITS - 3)
