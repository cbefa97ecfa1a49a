import math

from hypothesis import given, settings
from hypothesis import strategies as st

from cotside_firmware.kernels.arithmetic import quotient, square_root

VALUES = st.integers(0, 2**30 - 1)


@settings(deadline=None)
@given(VALUES, VALUES.filter(bool), st.integers(0, 14))
def test_a_quotient_is_rounded_and_saturates(top, bottom, bits):
    exact = ((top << (bits + 1)) + bottom) // (2 * bottom)
    assert quotient(top, bottom, bits) == min(exact, 32767)


def test_division_by_nothing_is_defined():
    assert (quotient(0, 0, 10), quotient(1, 0, 10)) == (0, 32767)


@settings(deadline=None)
@given(VALUES)
def test_a_square_root_is_rounded_down(value):
    assert square_root(value) == math.isqrt(value)
