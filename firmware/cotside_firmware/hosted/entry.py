"""A kernel as a function that CPython can call, in LLVM's IR: it takes objects and gives one."""

import ast
import functools
import itertools
from collections.abc import Mapping
from typing import Any

from llvmlite import ir

from cotside_firmware.hosted import interpreter
from cotside_firmware.hosted.translate import WORD, translate

_BYTE = ir.IntType(8)
_OBJECT = _BYTE.as_pointer()
_SIZE = ir.IntType(8 * interpreter.POINTER_BYTES)
_LONG = ir.IntType(64)
_VIEW_WORDS = 16  # more than a Py_buffer has
_VIEW_LENGTH = 2


def add_entry(
    module: Any, kernel: ast.FunctionDef, constants: Mapping[str, int], checked: bool
) -> None:
    """Add a function, named as the kernel is, of CPython's kind `METH_FASTCALL | METH_KEYWORDS`.

    If it is `checked`, an index outside its buffer raises IndexError.
    """
    count = len(kernel.args.args)
    lengths = ir.GlobalVariable(module, ir.ArrayType(_SIZE, count), f"{kernel.name}.lengths")
    lengths.linkage, lengths.initializer = "internal", lengths.value_type(None)

    def guard(code: Any, place: int, index: Any, width: int) -> None:
        items = code.udiv(code.load(code.gep(lengths, [WORD(0), WORD(place)])), _SIZE(width))
        with code.if_then(code.icmp_unsigned(">=", code.sext(index, _SIZE), items)):
            _raise(code, "IndexError", f"kernel {kernel.name} left its buffer")
            code.ret(WORD(0))

    function = translate(kernel, constants, module, guard if checked else None)
    signature = ir.FunctionType(_OBJECT, [_OBJECT, _OBJECT.as_pointer(), _SIZE, _OBJECT])
    entry = ir.Function(module, signature, kernel.name)
    code = ir.IRBuilder(entry.append_basic_block())
    view, address = code.alloca(_SIZE, _VIEW_WORDS), code.alloca(_SIZE)
    with code.if_then(code.icmp_signed("!=", entry.args[2], _SIZE(count))):
        _raise(code, "TypeError", f"kernel {kernel.name} takes {count} arguments")
        code.ret(_OBJECT(None))

    arguments = []
    for place, parameter in enumerate(function.args):
        given = code.load(code.gep(entry.args[1], [WORD(place)]))
        if parameter.type == WORD:
            number = _call(code, "PyLong_AsLongLong", _LONG, given)
            with code.if_then(code.icmp_signed("==", number, _LONG(-1))):
                _leave_if_raised(code)
            arguments.append(code.trunc(number, WORD))
            continue
        if checked:
            _view(code, given, view, address)
            code.store(_field(code, view, _VIEW_LENGTH), code.gep(lengths, [WORD(0), WORD(place)]))
        else:
            _address(code, given, view, address)
        arguments.append(code.inttoptr(code.load(address), parameter.type))

    if checked:
        result = code.call(function, arguments)
        _leave_if_raised(code)
    else:
        result = _run(code, function, translate(kernel, constants, module), arguments)
    if kernel.returns is not None:
        code.ret(_call(code, "PyLong_FromLongLong", _OBJECT, code.sext(result, _LONG)))
    else:
        _call(code, "Py_IncRef", ir.VoidType(), _symbol(module, "None"))
        code.ret(_symbol(module, "None"))


def _run(code: Any, function: Any, copy: Any, arguments: list[Any]) -> Any:
    """Different arrays cannot overlap. For those, run a `copy` of the kernel in which LLVM knows
    it, and so can vectorise loops that look up a table."""
    places = [place for place, each in enumerate(function.args) if each.type != WORD]
    given = [code.load(code.gep(code.function.args[1], [WORD(place)])) for place in places]
    tests = [_is_array(code, each) for each in given]
    tests += [code.icmp_unsigned("!=", *pair) for pair in itertools.combinations(given, 2)]
    if len(places) < 2:
        return code.call(function, arguments)
    for place in places:
        copy.args[place].add_attribute("noalias")
    with code.goto_entry_block():
        result = code.alloca(WORD)
    with code.if_else(functools.reduce(code.and_, tests)) as ways:
        for way, version in zip(ways, (copy, function), strict=True):
            with way:
                code.store(code.call(version, arguments), result)
    return code.load(result)


def _is_array(code: Any, given: Any) -> Any:
    kind = code.ptrtoint(_symbol(code.module, "array"), _SIZE)
    return code.icmp_unsigned("==", _field(code, given, interpreter.TYPE_AT), kind)


def _address(code: Any, given: Any, view: Any, address: Any) -> None:
    """An array's is read from the object, as asking for a view costs more than many a kernel."""
    with code.if_else(_is_array(code, given), likely=True) as (then, otherwise):
        with then:
            code.store(_field(code, given, interpreter.ITEMS_AT), address)
        with otherwise:
            _view(code, given, view, address)


def _view(code: Any, given: Any, view: Any, address: Any) -> None:
    """The view is released at once: no Python runs before the kernel ends, so the buffer stays."""
    failed = _call(code, "PyObject_GetBuffer", WORD, given, view, WORD(0))
    with code.if_then(code.icmp_signed("!=", failed, WORD(0))):
        code.ret(_OBJECT(None))
    code.store(code.load(view), address)
    _call(code, "PyBuffer_Release", ir.VoidType(), view)


def _field(code: Any, structure: Any, place: int) -> Any:
    return code.load(code.gep(code.bitcast(structure, _SIZE.as_pointer()), [WORD(place)]))


def _leave_if_raised(code: Any) -> None:
    raised = _call(code, "PyErr_Occurred", _OBJECT)
    with code.if_then(code.icmp_unsigned("!=", raised, _OBJECT(None))):
        code.ret(_OBJECT(None))


def _raise(code: Any, kind: str, message: str) -> None:
    data = bytearray(message.encode() + b"\0")
    text = ir.GlobalVariable(
        code.module, ir.ArrayType(_BYTE, len(data)), code.module.get_unique_name("text")
    )
    text.linkage, text.global_constant, text.initializer = "internal", True, text.value_type(data)
    error = _symbol(code.module, kind)
    _call(code, "PyErr_SetString", ir.VoidType(), error, code.bitcast(text, _OBJECT))


def _symbol(module: Any, name: str) -> Any:
    name = interpreter.PREFIX + name
    return module.globals.get(name) or ir.GlobalVariable(module, _BYTE, name)


def _call(code: Any, name: str, result: Any, *arguments: Any) -> Any:
    name = interpreter.PREFIX + name
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = code.module.globals.get(name) or ir.Function(code.module, signature, name)
    return code.call(function, arguments)
