"""Make `.mpy` files of version 6 with mpy-cross, and change the machine code in them."""

import io
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from cotside._errors import CotsideError

_BYTECODE, _NATIVE, _VIPER, _ASSEMBLER = range(4)
_NUMBERS_AFTER = {_BYTECODE: 0, _NATIVE: 1, _VIPER: 1, _ASSEMBLER: 3}  # each kind's code
# Kinds of constant. Those from _STRING up have a length.
_RUNTIME_TABLE, _STRING, _BYTES, _TUPLE = 0, 5, 6, 10


def cross_compile(text: str, name: Path, architecture: str) -> bytes:
    """A module's `.mpy` file, without line numbers, which would take a board's heap."""
    import mpy_cross

    mpy_cross.fix_perms()
    with tempfile.TemporaryDirectory(prefix="cotside-") as scratch:
        source, result = Path(scratch) / "module.py", Path(scratch) / "module.mpy"
        source.write_text(text, encoding="utf-8")
        options = [f"-march={architecture}", "-O3", "-s", name.name, "-o", str(result)]
        options += ["-X", "heapsize=16M"]
        run = subprocess.run(
            [mpy_cross.mpy_cross, *options, str(source)], capture_output=True, text=True
        )
        if run.returncode:
            raise CotsideError(f"{name} does not compile: {' '.join(run.stderr.split())}")
        return result.read_bytes()


class Mpy:
    """`kernels` is the code of each viper function, in the source's order. `table_at` is the place
    of the runtime's table among the module's constants, if there are any kernels."""

    def __init__(self, data: bytes) -> None:
        self._data, self._file = data, io.BytesIO(data)
        if self._file.read(4)[:2] != b"M\x06":
            raise ValueError("not a .mpy file of version 6")
        names, constants = self._number(), self._number()
        for _ in range(names):
            size = self._number()
            if not size & 1:  # An odd one stands for a name that the interpreter has.
                self._file.read((size >> 1) + 1)
        kinds = [self._skip_constant() for _ in range(constants)]
        self.table_at = kinds.index(_RUNTIME_TABLE) if _RUNTIME_TABLE in kinds else -1
        self.kernels: list[bytes] = []
        self._spans: list[tuple[int, int]] = []  # of each kernel's head and code
        self._read_function()

    def with_kernels(self, kernels: Sequence[bytes]) -> bytes:
        """The file, with this code in place of each viper function's."""
        result, done = b"", 0
        for (start, end), code in zip(self._spans, kernels, strict=True):
            result += self._data[done:start] + _encode(len(code) << 3 | _VIPER) + code
            done = end
        return result + self._data[done:]

    def _number(self) -> int:
        value = 0
        while True:
            (byte,) = self._file.read(1)
            value = value << 7 | byte & 0x7F
            if byte < 0x80:
                return value

    def _skip_constant(self) -> int:
        (kind,) = self._file.read(1)
        if kind == _TUPLE:
            for _ in range(self._number()):
                self._skip_constant()
        elif kind >= _STRING:
            self._file.read(self._number() + (kind in (_STRING, _BYTES)))
        return kind

    def _read_function(self) -> None:
        start, head = self._file.tell(), self._number()
        kind, has_children, code = head & 3, head & 4, self._file.read(head >> 3)
        if kind == _VIPER:
            self.kernels.append(code)
            self._spans.append((start, self._file.tell()))
        for _ in range(_NUMBERS_AFTER[kind]):
            self._number()
        for _ in range(self._number() if has_children else 0):
            self._read_function()


def _encode(number: int) -> bytes:
    """Seven bits to a byte, highest first. Each byte but the last has its top bit set."""
    data = [number & 0x7F]
    while number := number >> 7:
        data.insert(0, number & 0x7F | 0x80)
    return bytes(data)
