"""Run each kernel call in exact arithmetic too, with every index and every width checked."""

import ast
import copy
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cotside_firmware.hosted import rewrite
from cotside_firmware.hosted.jit import Kernel
from cotside_firmware.hosted.translate import kernels_in


def call(kernel: Kernel, *arguments: Any) -> Any:
    """For `intercepted`. Raises unless the compiled kernel does just what its source says."""
    copies = copy.deepcopy(arguments)  # A buffer that is passed twice stays one buffer.
    exact, result = plain(kernel)(*copies), kernel.compiled(*arguments)
    if (exact, copies) != (result, arguments):
        raise AssertionError(f"kernel {kernel.source.__name__} differs from exact arithmetic")
    return result


@functools.cache
def plain(kernel: Kernel) -> Callable[..., Any]:
    """The source as plain Python, with a check on each wide value and each index."""
    name, (kernels, _) = (
        kernel.source.__name__,
        kernels_in(ast.parse(Path(kernel.path).read_bytes())),
    )
    (definition,) = (each for each in kernels if each.name == name)
    checked = rewrite.narrowed(definition, rewrite.call("_narrow"), rewrite.call("_index"))
    checked.decorator_list = []
    namespace = {**kernel.source.__globals__, "_narrow": _within_32_bits, "_index": _from_zero}
    exec(compile(ast.Module([checked], []), kernel.path, "exec"), namespace)
    function: Callable[..., Any] = namespace[name]
    return function


def _within_32_bits(value: int) -> int:
    if not -0x80000000 <= value <= 0x7FFFFFFF:
        raise OverflowError(f"{value} would wrap")
    return value


def _from_zero(index: int) -> int:
    if index < 0:  # Python itself refuses one that is too large.
        raise IndexError(f"index {index} is before its buffer")
    return index
