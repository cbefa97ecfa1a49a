"""BlockRange: the interquartile range of all derivations over the last minute, by histogram."""

from cotside_firmware.detectors.mitra.kernels.sizes import SIDE, tally
from cotside_firmware.frontend import WINDOW, FrontEnd
from cotside_firmware.kernels.arithmetic import quotient, total
from cotside_firmware.kernels.samples import fill
from cotside_firmware.viper import ints

PART = 10  # s that are forgotten at once
PARTS = 6


def _edge(place: int) -> int:
    """The level at which a bin starts."""
    away = abs(place - SIDE)
    size = away if away < 8 else (4 + (away & 3)) << ((away >> 2) - 1)
    return size if place >= SIDE else -size


class Block:
    def __init__(self) -> None:
        self._parts = [ints(2 * SIDE) for _ in range(PARTS)]
        self._whole = ints(2 * SIDE)  # at most 30,000 samples

    def clear(self) -> None:
        fill(self._whole, 2 * SIDE, 0)
        for part in self._parts:
            fill(part, 2 * SIDE, 0)

    def push(self, front_end: FrontEnd, derivations: int, second: int) -> None:
        part, count = self._parts[second // PART % PARTS], 63 - (second & 1)
        if second % PART == 0:
            for place in range(2 * SIDE):
                self._whole[place] -= part[place]
                part[place] = 0
        for index in range(derivations):
            derivation = front_end.derivations[index]
            if derivation.length:
                tally(derivation.window, WINDOW - count, count, part, self._whole)

    def range(self) -> int:
        """In levels, Q8: under 2^25."""
        count = total(self._whole, 0, 2 * SIDE)
        return self._level(3 * count // 4) - self._level(count // 4)

    def _level(self, rank: int) -> int:
        place = 0
        while place < 2 * SIDE - 1 and rank >= self._whole[place]:
            rank -= self._whole[place]
            place += 1
        low = _edge(place)
        return (low << 8) + (_edge(place + 1) - low) * quotient(rank, self._whole[place], 8)
