"""A kernel's Thumb twin: the same source, compiled by LLVM, to stand in for viper's machine code.

Viper keeps most variables on the stack and optimises nothing. LLVM comes with numba, and its code
for a Cortex-M0+ is several times as quick and half the size. A Pico 2 runs the same code.

A twin is called as a viper function is, with (function object, argument count, 0, arguments), so
it is not held to the four arguments of `asm_thumb`.
"""

import ast
import functools
from collections.abc import Mapping
from typing import Any

from llvmlite import binding, ir

from cotside._board.building.kernel_ir import WORD, translate
from cotside_firmware.hosted.rewrite import is_kernel

_TRIPLE = "thumbv6m-none-eabi"
_CPU = "cortex-m0plus"
# Nothing can be linked in, so LLVM must not call on memcpy or on its helpers for a switch.
_ATTRIBUTES = 'attributes #0 = { nounwind optsize "no-builtins" "no-jump-tables"="true" }'

# MicroPython's native interface, which is fixed for .mpy files of version 6.3. Places are in words.
_CONTEXT = 1  # in a function object
_CONSTANTS = 3  # in its module's context
_NONE, _FROM_OBJECT, _TO_OBJECT = 0, 3, 4  # in the runtime's table
_INT, _POINTER = 2, 4  # kinds of value, for those two conversions


def twins(module: ast.Module, table_at: int) -> list[bytes | None]:
    """Each kernel's machine code, in order; None where this LLVM cannot make it self-contained.

    `table_at` is the place of the runtime's table among the constants of the module's `.mpy` file.
    """
    constants: dict[str, int] = {}
    found = []
    for node in module.body:
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [value])):
                constants[name] = eval(ast.unparse(value), dict(constants))
            case ast.FunctionDef() if is_kernel(node):
                found.append(_twin(node, constants, table_at))
    return found


def _twin(kernel: ast.FunctionDef, constants: Mapping[str, int], table_at: int) -> bytes | None:
    module = ir.Module()
    module.triple = _TRIPLE
    function = translate(kernel, constants, module)
    function.linkage = "internal"
    function.attributes.add("alwaysinline")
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
    arguments = [code.load(code.gep(words, [WORD(i)])) for i in range(len(kernel.args))]
    result = code.call(kernel, arguments)
    code.ret(convert(_TO_OBJECT, result, _INT) if has_result else field(table, _NONE))


@functools.cache
def _machine_code(text: str) -> bytes | None:
    machine = _machine()
    text = text.replace(")\n{", ") #0\n{").replace(" alwaysinline\n{", " alwaysinline #0\n{")
    module = binding.parse_assembly(f"{text}\n{_ATTRIBUTES}")
    module.data_layout = str(machine.target_data)
    module.verify()
    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
    builder = binding.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    file = binding.ObjectFileRef.from_data(machine.emit_object(module))
    sections = {section.name(): section.data() for section in file.sections() if section.size()}
    return None if b".rel.text" in sections else bytes(sections[b".text"])


@functools.cache
def _machine() -> Any:
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    return binding.Target.from_triple(_TRIPLE).create_target_machine(_CPU, opt=2, codemodel="small")
