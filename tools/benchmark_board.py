"""Count each detector's cycles and heap on a Pico, at 4 and 8 channels. Nothing runs on hardware.

Kernels are counted on an emulated Cortex-M0+, where their results must equal the host's. The
interpreter's share is an estimate: the bytecodes that CPython runs, at an assumed cost each. The
signal is a simulated seizure in every derivation.
"""

import argparse
import json
import sys
import tempfile
from dataclasses import asdict, replace
from pathlib import Path
from types import FrameType
from typing import Any

import cotside_firmware
from cotside._detection.model import model_image
from cotside._input.signals.counts import pack
from cotside._scoring.text import table
from cotside_firmware.detectors import NAMES
from cotside_firmware.pipeline import Pipeline
from cotside_firmware.settings import Settings
from cotside_firmware.store import RESERVED
from cotside_firmware.units import SAMPLE_RATE
from cotside_models.compiling import budget
from cotside_models.compiling.images import load
from rigs import cortex, signals
from rigs.heap import Heap

MONTAGES = {4: "central4", 8: "neonatal8"}
PERIODS = {"default": 2, "mitra": 5}  # s after which a detector's work repeats; else 4
WARM_UP = 30  # s
BATCH = 25  # samples at a time, as a Pico feeds them

# Assumed: a multiply-accumulate in plain MicroPython, some 12 bytecodes, takes over 1,000 cycles.
BYTECODE_CYCLES = 100
CALL_CYCLES = 600  # to convert a kernel's arguments

_FIRMWARE = str(Path(cotside_firmware.__file__).parent)


class Bytecodes:
    """A trace function that counts what the firmware's own Python does."""

    def __init__(self) -> None:
        self.count = 0

    def __call__(self, frame: FrameType, event: str, argument: Any) -> Any:
        name = frame.f_code.co_filename
        if not name.startswith(_FIRMWARE) or "hosted" in name:
            return None
        frame.f_trace_opcodes = True
        self.count += event == "opcode"
        return self


def cycles(image: bytes, settings: Settings, seconds: int) -> list[tuple[int, int]]:
    """For each second, the kernels' cycles and the interpreter's."""
    counts = signals.seizing(settings.montage.inputs, 2 * WARM_UP)

    def started() -> Pipeline:
        pipeline = Pipeline()
        pipeline.start(load(image), settings)
        for second in range(WARM_UP):
            feed(pipeline, second)
        return pipeline

    def feed(pipeline: Pipeline, second: int) -> None:
        for at in range(second * SAMPLE_RATE, (second + 1) * SAMPLE_RATE, BATCH):
            pipeline.feed(pack(counts[at : at + BATCH]), 0, BATCH)

    emulated, traced, found = started(), started(), []
    for second in range(WARM_UP, WARM_UP + seconds):
        core, bytecodes = cortex.Cortex(), Bytecodes()
        with cortex.intercepted(core.call):
            feed(emulated, second)
        sys.settrace(bytecodes)
        feed(traced, second)
        sys.settrace(None)
        interpreter = bytecodes.count * BYTECODE_CYCLES + core.calls * CALL_CYCLES
        found.append((core.cycles.total(), interpreter))
    return found


def measure(name: str, channels: int, heap: Heap) -> tuple[budget.Cost, tuple[str, ...]]:
    image, settings = model_image(name), Settings(signals.headset(MONTAGES[channels]))
    each = cycles(image, settings, PERIODS.get(name, 4))
    kernels, interpreter = (sum(column) // len(each) for column in zip(*each, strict=True))
    cost = budget.Cost(heap.needed(image, settings), kernels + interpreter, max(map(sum, each)))
    fits = [limits.title for limits in budget.BOARDS.values() if not limits.exceeded_by(cost)]
    row = (
        f"`{name}`",
        str(channels),
        *(f"{count / 1e6:.1f}" for count in (kernels, interpreter, cost.worst)),
        f"{cost.mean / budget.BOARDS['pico'].hertz:.1%}",
        f"{cost.heap / 1024:.0f}",
        ", ".join([*fits, "Pi"]),
    )
    return replace(cost, heap=cost.heap - max(len(image) - RESERVED, 0)), row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("detectors", nargs="*", help="default: all")
    parser.add_argument("--write", action="store_true", help="update the costs that `flash` uses")
    arguments = parser.parse_args()
    costs, rows = json.loads(budget.COSTS.read_text(encoding="utf-8")), []
    with tempfile.TemporaryDirectory() as folder:
        heap = Heap(Path(folder))
        for name in arguments.detectors or NAMES:
            for channels in MONTAGES:
                cost, row = measure(name, channels, heap)
                costs.setdefault(name, {})[str(channels)] = asdict(cost)
                rows.append(row)
    millions = ("Kernels", "Interpreter (estimate)", "Busiest second")
    print("Millions of cycles a second:\n")
    print(table(("Detector", "Channels", *millions, "Of 125 MHz", "Heap, KB", "Fits"), rows))
    if arguments.write:
        budget.COSTS.write_text(json.dumps(costs, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
