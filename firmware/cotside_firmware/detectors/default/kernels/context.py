"""Features that set one derivation beside the others."""

from cotside_firmware.viper import const, micropython, ptr32

HEAD = const(0)  # a feature's mean over the derivations
CONTRAST = const(1)  # how far this one's stands above the least
DISAGREEMENT = const(2)  # its mean distance from each


@micropython.viper
def compare(
    rows: ptr32, width: int, count: int, own: int, plan: ptr32, extra: int, share: int, out: ptr32
):
    """Copy row `own` of `count` rows of features to `out`, then add `extra` more.

    `plan` holds each one's kind and the feature that it compares. `share` is 1 / `count` in Q12.
    Features differ by under 2^15, so a sum of 8 times `share` stays under 2^28.
    """
    own *= width
    for i in range(width):
        out[i] = rows[own + i]
    for i in range(extra):
        kind = plan[2 * i]
        at = plan[2 * i + 1]
        mine = out[at]
        total = 0
        for _ in range(count):
            value = rows[at]
            at += width
            if kind == HEAD:
                total += value
            elif kind == DISAGREEMENT:
                total += mine - value if mine > value else value - mine
            elif mine - value > total:
                total = mine - value
        out[width + i] = total if kind == CONTRAST else (total * share + 2048) >> 12
