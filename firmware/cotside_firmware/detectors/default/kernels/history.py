"""Turn each second's measures into features, some of which remember the seconds before."""

from cotside_firmware.viper import const, micropython, ptr32

NOW = const(0)  # the measure itself
MEAN = const(1)  # its running mean
RISE = const(2)  # how far it stands above that mean
SWING = const(3)  # the 8 s running mean of its distance from that mean

_SWING_SECONDS = const(8)


@micropython.viper
def follow(
    measures: ptr32,
    plan: ptr32,
    count: int,
    age: int,
    reciprocal: ptr32,
    state: ptr32,
    out: ptr32,
    at: int,
):
    """Compute `count` features into `out[at:]`. `plan` holds each one's measure, kind and seconds.

    A running mean is the plain mean of the `age` seconds so far, until `age` reaches its seconds;
    from then on it forgets with that time constant. Measures lie within +-2^14, and `state`, a
    word for each running mean, holds them with 3 more bits; a step is under 2^18 times 2^12.
    """
    slot = 0
    for i in range(count):
        value = measures[plan[3 * i]]
        kind = plan[3 * i + 1]
        if kind != NOW:
            seconds = plan[3 * i + 2]
            if age < seconds:
                seconds = age
            value <<= 3
            mean = state[slot]
            mean += ((value - mean) * reciprocal[seconds - 1] + 2048) >> 12
            state[slot] = mean
            slot += 1
            value -= mean
            if kind == MEAN:
                value = mean
            elif kind == SWING:
                if value < 0:
                    value = 0 - value
                seconds = age if age < _SWING_SECONDS else _SWING_SECONDS
                mean = state[slot]
                value = mean + (((value - mean) * reciprocal[seconds - 1] + 2048) >> 12)
                state[slot] = value
                slot += 1
            value = (value + 4) >> 3
        out[at + i] = value
