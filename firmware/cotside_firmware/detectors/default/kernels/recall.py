"""Remember the time before a seizure, and the seizure itself. Features are Q8, within +-2^15."""

from cotside_firmware.viper import micropython, ptr32


@micropython.viper
def remember(means: ptr32, plan: ptr32, count: int, before: ptr32):
    """Note `count` running means in `before`, and move the last notes up behind them.

    `plan` holds each one's feature and its place in `means`.
    """
    for i in range(count):
        before[count + i] = before[i]
        before[i] = means[plan[2 * i + 1]]


@micropython.viper
def recall(means: ptr32, plan: ptr32, count: int, before: ptr32, rows: ptr32, at: int):
    """Measure each rise in `rows[at:]` from the older of its notes, if that makes it greater."""
    for i in range(count):
        crept = (means[plan[2 * i + 1]] - before[count + i]) >> 3
        if crept > 0:
            rows[at + plan[2 * i]] += crept


@micropython.viper
def resemble(values: ptr32, plan: ptr32, count: int, known: ptr32, weight: int) -> int:
    """How far `values` lie from those `known`, in Q8, which then move towards them by `weight`.

    `plan` holds each one's feature and how much it counts, in Q4 and at most 64. `weight` is Q12.
    """
    total = 0
    for i in range(count):
        step = values[plan[2 * i]] - known[i]
        total += plan[2 * i + 1] * (step if step > 0 else 0 - step)
        known[i] += (step * weight + 2048) >> 12
    return total >> 4
