"""Read kernels' machine code out of what mpy-cross emits: a `.mpy` file of version 6."""

import ast
import functools
import io
from dataclasses import dataclass
from pathlib import Path

from cotside._board.firmware_files import compile_module
from cotside_firmware.hosted.rewrite import is_kernel

_BYTECODE, _NATIVE, _VIPER, _ASSEMBLER = range(4)
_STRING, _BYTES, _TUPLE = 5, 6, 10  # kinds of constant; those from _STRING up have a length


@dataclass(frozen=True)
class Code:
    kind: int
    data: bytes
    children: tuple["Code", ...]


@functools.cache
def kernels_in(source: Path) -> dict[str, bytes]:
    """The armv6m code of each kernel in a module. Functions are stored in the source's order."""
    text = source.read_text(encoding="utf-8")
    functions = [node for node in ast.parse(text).body if isinstance(node, ast.FunctionDef)]
    module = _parse(compile_module(text, source, "armv6m"))
    code = [child.data for child in module.children if child.kind == _VIPER]
    return dict(zip((node.name for node in functions if is_kernel(node)), code, strict=True))


def _parse(mpy: bytes) -> Code:
    file = io.BytesIO(mpy)
    if file.read(4)[:2] != b"M\x06":
        raise ValueError("not a .mpy file of version 6")
    names, constants = _number(file), _number(file)
    for _ in range(names):
        size = _number(file)
        if not size & 1:  # An odd one stands for a name that the interpreter has.
            file.read((size >> 1) + 1)
    for _ in range(constants):
        _skip_constant(file)
    return _code(file)


def _number(file: io.BytesIO) -> int:
    value = 0
    while True:
        (byte,) = file.read(1)
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value


def _skip_constant(file: io.BytesIO) -> None:
    (kind,) = file.read(1)
    if kind == _TUPLE:
        for _ in range(_number(file)):
            _skip_constant(file)
    elif kind >= _STRING:
        file.read(_number(file) + (kind in (_STRING, _BYTES)))


def _code(file: io.BytesIO) -> Code:
    head = _number(file)
    kind, data = head & 3, file.read(head >> 3)
    for _ in range({_BYTECODE: 0, _NATIVE: 1, _VIPER: 1, _ASSEMBLER: 3}[kind]):
        _number(file)
    return Code(kind, data, tuple(_code(file) for _ in range(_number(file) if head & 4 else 0)))
