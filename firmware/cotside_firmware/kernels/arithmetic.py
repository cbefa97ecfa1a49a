"""Division, square root and sums, without a value that would leave the chip's small integers."""

from cotside_firmware.viper import const, micropython, ptr32

_LIMIT = const(32767)


@micropython.viper
def quotient(top: int, bottom: int, bits: int) -> int:
    """`top` / `bottom` with `bits` after the point, rounded, and at most 32767.

    Both are from 0 to 2^30, and `bits` is under 15. Nothing divided by nothing is 0.
    """
    if top == 0:
        return 0
    if top >> (15 - bits) >= bottom:
        return _LIMIT
    while bottom <= top:
        bottom <<= 1
        bits += 1
    result = 0
    for _ in range(bits + 1):
        result <<= 1
        if top >= bottom - top:  # Doubling first could overflow.
            top -= bottom - top
            result += 1
        else:
            top <<= 1
    result = (result + 1) >> 1
    return result if result < _LIMIT else _LIMIT


@micropython.viper
def square_root(value: int) -> int:
    """Rounded down, of a value from 0 to 2^30."""
    root = 0
    bit = 1 << 15
    while bit:
        if (root + bit) * (root + bit) <= value:
            root += bit
        bit >>= 1
    return root


@micropython.viper
def total(values: ptr32, start: int, count: int) -> int:
    """The caller keeps the sum under 2^30."""
    result = 0
    for i in range(start, start + count):
        result += values[i]
    return result


@micropython.viper
def magnitude(values: ptr32, start: int, count: int) -> int:
    """As `total`, of the values' sizes."""
    result = 0
    for i in range(start, start + count):
        value = values[i]
        result += value if value > 0 else 0 - value
    return result
