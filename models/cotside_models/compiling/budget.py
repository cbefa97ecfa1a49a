"""Whether a model fits a board, from what `tools/benchmark_board.py` measured of each detector."""

import json
from dataclasses import dataclass
from pathlib import Path

from cotside_firmware.store import RESERVED

COSTS = Path(__file__).with_name("costs.json")
PICO_HEAP = 245_952  # bytes, as MicroPython 1.25 counts them

_LOAD = 0.6  # of the processor. The rest is for the link, and for what the emulator leaves out.


@dataclass(frozen=True)
class Cost:
    heap: int  # bytes, with an image that is no larger than `RESERVED`
    mean: int  # cycles a second on an emulated RP2040, live and with no host
    worst: int  # cycles: the longest that the core stays awake


@dataclass(frozen=True)
class Limits:
    title: str
    heap: int  # bytes: what MicroPython 1.24 leaves, less 28 KB, which loading a model needs
    hertz: int
    pause: float  # s for which analysis may hold up the loop before samples are lost

    def exceeded_by(self, cost: Cost) -> str | None:
        if cost.heap > self.heap:
            return f"needs {cost.heap // 1024} KB of heap, and a {self.title} has {self.heap >> 10}"
        if cost.mean > _LOAD * self.hertz or cost.worst > self.pause * self.hertz:
            return f"is too slow for a {self.title}"
        return None


# A Pico 2's Cortex-M33 is taken to need no more cycles than a Cortex-M0+.
BOARDS = {
    "pico": Limits("Pico", 200 * 1024, 125_000_000, 0.5),
    "pico2": Limits("Pico 2", 440 * 1024, 150_000_000, 3.0),
}


def misfit(detector: str, length: int, board: str, derivations: int) -> str | None:
    """Why this board cannot run an image of `length` bytes with that many derivations, or None."""
    if board not in BOARDS:  # It runs CPython, or is emulated.
        return None
    measured = json.loads(COSTS.read_text(encoding="utf-8"))[detector]
    four, eight = measured["4"], measured["8"]
    more = max(derivations - 4, 0)
    cost = {key: four[key] + (eight[key] - four[key]) * more // 4 for key in four}
    cost["heap"] += max(length - RESERVED, 0)
    cause = BOARDS[board].exceeded_by(Cost(**cost))
    return cause and f"with {derivations} derivations, this {detector} model {cause}"
