"""A kernel's Thumb twin: the same source, compiled by LLVM, to stand in for viper's machine code.

Viper keeps most variables on the stack and optimises nothing. LLVM's code for a Cortex-M0+ is
about five times as quick, and a third of the size. A Pico 2 runs the same code.

A twin is called as a viper function is, with (function object, argument count, 0, arguments), so
it is not held to the four arguments of `asm_thumb`.
"""

import ast
import functools
from collections.abc import Mapping
from typing import Any

from llvmlite import binding, ir

from cotside_firmware.hosted.translate import WORD, kernels_in, optimised, translate

_TRIPLE = "thumbv6m-none-eabi"
_CPU = "cortex-m0plus"

# MicroPython's native interface, which is fixed for .mpy files of version 6.3. Places are in words.
_CONTEXT = 1  # in a function object
_CONSTANTS = 3  # in its module's context
_NONE, _FROM_OBJECT, _TO_OBJECT = 0, 3, 4  # in the runtime's table
_INT, _POINTER = 2, 4  # kinds of value, for those two conversions


def twins(module: ast.Module, table_at: int) -> list[bytes | None]:
    """Each kernel's machine code, in order; None where this LLVM cannot make it.

    `table_at` is the place of the runtime's table among the constants of the module's `.mpy` file.
    """
    kernels, constants = kernels_in(module)
    return [_twin(kernel, constants, table_at) for kernel in kernels]


def _twin(kernel: ast.FunctionDef, constants: Mapping[str, int], table_at: int) -> bytes | None:
    module = ir.Module()
    module.triple = _TRIPLE
    function = translate(kernel, constants, module)
    _add_entry(module, function, kernel.returns is not None, table_at)
    return _machine_code(str(module))


def _add_entry(module: Any, kernel: Any, has_result: bool, table_at: int) -> None:
    """Convert the arguments to words, call the kernel, and convert its result."""
    pointer, count = WORD.as_pointer(), WORD(len(kernel.args))
    entry = ir.Function(module, ir.FunctionType(WORD, [WORD, WORD, WORD, pointer]), "the entry")
    code = ir.IRBuilder(start := entry.append_basic_block())

    def field(address: Any, place: int) -> Any:
        return code.load(code.gep(code.inttoptr(address, pointer), [WORD(place)]))

    def convert(place: int, value: Any, kind: int) -> Any:
        signature = ir.FunctionType(WORD, [WORD, WORD]).as_pointer()
        return code.call(code.inttoptr(field(table, place), signature), [value, WORD(kind)])

    table = field(field(field(entry.args[0], _CONTEXT), _CONSTANTS), table_at)
    words = code.alloca(WORD, count)
    each, after = entry.append_basic_block(), entry.append_basic_block()
    code.branch(each)
    code.position_at_end(each)
    index = code.phi(WORD)
    given, word = code.load(code.gep(entry.args[3], [index])), code.gep(words, [index])
    with code.if_else(code.trunc(given, ir.IntType(1))) as (small_int, other):  # It is odd.
        with small_int:
            code.store(code.ashr(given, WORD(1)), word)
        with other:  # This gives a buffer's address, and the value of a bool or a large int.
            code.store(convert(_FROM_OBJECT, given, _POINTER), word)
    following = code.add(index, WORD(1))
    index.add_incoming(WORD(0), start)
    index.add_incoming(following, code.block)
    code.cbranch(code.icmp_signed("<", following, count), each, after)
    code.position_at_end(after)
    arguments = [
        code.load(code.bitcast(code.gep(words, [WORD(place)]), parameter.type.as_pointer()))
        for place, parameter in enumerate(kernel.args)
    ]
    result = code.call(kernel, arguments)
    code.ret(convert(_TO_OBJECT, result, _INT) if has_result else field(table, _NONE))


@functools.cache
def _machine_code(text: str) -> bytes | None:
    try:
        machine = _machine()
    except RuntimeError:  # This LLVM was built without Thumb.
        return None
    module = optimised(text, "nounwind", machine, small=True)
    file = binding.ObjectFileRef.from_data(machine.emit_object(module))
    sections = {section.name(): section.data() for section in file.sections() if section.size()}
    return None if b".rel.text" in sections else bytes(sections[b".text"])


@functools.cache
def _machine() -> Any:
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    return binding.Target.from_triple(_TRIPLE).create_target_machine(_CPU, opt=2, codemodel="small")
