"""Fill in a few lost samples."""

from cotside_firmware.viper import const, micropython, ptr32

_ROW = const(250)
_HUM = const(25)  # samples: whole cycles of both 50 and 60 Hz
_TOP = const(0x7FFFFF)


@micropython.viper
def bridge(rows: ptr32, channels: int, column: int, count: int):
    """Make up `count` samples in each row, from `column` on, by repeating the steps of 0.1 s ago.

    Mains hum then carries on in phase, where a held value would leave a spike after the notches.
    A row is a ring: its end still holds the last second. Counts have 24 bits, and stay within them.
    """
    for channel in range(channels):
        row = channel * _ROW
        for at in range(column, column + count):
            last = at - 1 if at > 0 else _ROW - 1
            then = at - _HUM if at >= _HUM else at - _HUM + _ROW
            before = then - 1 if then > 0 else _ROW - 1
            value = rows[row + last] + rows[row + then] - rows[row + before]
            if value > _TOP:
                value = _TOP
            elif value < -_TOP:
                value = -_TOP
            rows[row + at] = value
