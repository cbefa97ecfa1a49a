"""Run each kernel call on an emulated Cortex-M0+ too: count its cycles, and compare its results.

The machine code is the kernel's Thumb twin, as `install` makes it. MicroPython's conversion of
arguments and results is left out.
"""

import ast
import contextlib
import functools
import inspect
import itertools
import struct
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from rp2040py.rp2040 import RP2040

from cotside._board.building import thumb
from cotside_firmware.hosted.jit import Kernel
from cotside_firmware.hosted.translate import kernels_in

_RAM = 0x20000000
# Offsets in RAM. A function object leads to its context, that to an object table, and that to the
# runtime's functions. Each word of a stage points to the next, so no layout need be known.
_FUNCTION, _CONTEXT, _OBJECTS, _RUNTIME = 0, 0x40, 0x80, 0x400
_UNWRAP, _IDENTITY, _DONE, _FORBIDDEN = 0x600, 0x602, 0x604, 0x608
_ARGUMENTS, _VALUES, _CODE = 0x640, 0x6A0, 0x700
_CONVERSIONS = {3: _UNWRAP, 4: _IDENTITY}  # of an argument, and of the result
_STUBS = b"\x00\x68\x70\x47"  # ldr r0, [r0]; bx lr
_STACK = 0x1000  # bytes


def kernels() -> list[Kernel]:
    """Each kernel of the firmware modules that have been imported."""
    modules = [m for name, m in list(sys.modules.items()) if name.startswith("cotside_firmware")]
    found = (value for module in modules for value in vars(module).values())
    owners = (value.__self__ for value in found if inspect.isbuiltin(value))
    return list(dict.fromkeys(owner for owner in owners if isinstance(owner, Kernel)))


@contextlib.contextmanager
def intercepted(call: Callable[..., Any]) -> Iterator[None]:
    """Have `call(kernel, *arguments)` stand for each kernel. `kernel.compiled` is the real one."""
    every = kernels()
    for kernel in every:
        kernel.stand_in(functools.partial(call, kernel))
    try:
        yield
    finally:
        for kernel in every:
            kernel.stand_in(None)


@functools.cache
def twins_in(source: Path) -> dict[str, bytes | None]:
    """The Thumb twin of each kernel in a module, by name."""
    module = ast.parse(source.read_text(encoding="utf-8"))
    names = [kernel.name for kernel in kernels_in(module)[0]]
    return dict(zip(names, thumb.twins(module, 0), strict=True))


class Cortex:
    """Use as `with intercepted(cortex.call)`. `cycles` and `calls` add up by kernel."""

    def __init__(self) -> None:
        self.cycles: Counter[str] = Counter()
        self.calls = 0
        self._chip = RP2040()
        self._ram = memoryview(self._chip.sram)
        stages = (_FUNCTION, _CONTEXT, _OBJECTS, _RUNTIME)
        for start, end in itertools.pairwise(stages):
            self._put_words(start, [_RAM + end] * ((end - start) // 4))
        entries = [_CONVERSIONS.get(entry, _FORBIDDEN) for entry in range(128)]
        self._put_words(_RUNTIME, [_RAM + entry + 1 for entry in entries])
        self._ram[_UNWRAP:_DONE] = _STUBS

    def call(self, kernel: Kernel, *arguments: Any) -> Any:
        name = kernel.source.__name__
        code = twins_in(Path(kernel.path))[name]
        if code is None:
            raise AssertionError(f"kernel {name} has no Thumb twin")
        self._ram[_CODE : _CODE + len(code)] = code
        free, words = _CODE + len(code), []
        buffers: dict[int, tuple[int, memoryview]] = {}
        for argument in arguments:
            if isinstance(argument, int):
                words.append(argument)
                continue
            if id(argument) not in buffers:
                free, data = free + -free % 4, memoryview(argument).cast("B")
                buffers[id(argument)] = free, data
                self._ram[free : free + len(data)] = data
                free += len(data)
            words.append(_RAM + buffers[id(argument)][0])
        if free > len(self._ram) - _STACK:
            raise MemoryError(f"the arguments of {name} do not fit in the chip")

        result, expected = self._execute(name, words), kernel.compiled(*arguments)
        same = all(self._ram[at : at + len(data)] == data for at, data in buffers.values())
        if not same or (expected is not None and result != expected & 0xFFFFFFFF):
            raise AssertionError(f"kernel {name} gives other results on ARM than on the host")
        return expected

    def _execute(self, name: str, words: list[int]) -> int:
        # An argument is the address of its value, which is even and so is no small int.
        self._put_words(_ARGUMENTS, [_RAM + _VALUES + 4 * place for place in range(len(words))])
        self._put_words(_VALUES, words)
        core = self._chip.core
        registers, step = core.registers, core.execute_instruction
        for number, value in enumerate((_RAM + _FUNCTION, len(words), 0, _RAM + _ARGUMENTS)):
            registers[number] = value
        core.sp, core.lr, core.pc = _RAM + len(self._ram), _RAM + _DONE + 1, _RAM + _CODE
        start, ends = core.cycles, (_RAM + _DONE, _RAM + _FORBIDDEN)
        while registers[15] not in ends:
            step()
        if registers[15] != ends[0]:
            raise AssertionError(f"kernel {name} calls into the interpreter")
        self.cycles[name] += core.cycles - start
        self.calls += 1
        return int(registers[0])

    def _put_words(self, at: int, words: list[int]) -> None:
        struct.pack_into(f"<{len(words)}I", self._ram, at, *(w & 0xFFFFFFFF for w in words))
