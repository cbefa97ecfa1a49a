"""What compiled kernels use of CPython's C interface, and how CPython comes to call them."""

import ctypes
from array import array
from collections.abc import Callable
from typing import Any

PREFIX = "cotside."  # of each symbol, as LLVM's table of them is shared by the whole process
POINTER_BYTES = ctypes.sizeof(ctypes.c_void_p)
# In pointers from an object's start: its type, and an array's items, which follow their count.
TYPE_AT = object.__basicsize__ // POINTER_BYTES - 1
ITEMS_AT = TYPE_AT + 2

_FUNCTIONS = (
    "PyBuffer_Release",
    "PyErr_Occurred",
    "PyErr_SetString",
    "PyLong_AsLongLong",
    "PyLong_FromLongLong",
    "PyObject_GetBuffer",
    "Py_IncRef",
)
_FASTCALL_WITH_KEYWORDS = 0x82


def symbols() -> dict[str, int]:
    """The address of each. Where arrays are laid out otherwise, nothing is taken for one."""
    probe = array("i", [0])
    words = ctypes.cast(id(probe), ctypes.POINTER(ctypes.c_size_t))
    known = (words[TYPE_AT], words[ITEMS_AT]) == (id(array), probe.buffer_info()[0])
    objects = {"None": None, "IndexError": IndexError, "TypeError": TypeError}
    found = {name: id(value) for name, value in objects.items()}
    found |= {name: _address(name) for name in _FUNCTIONS}
    found["array"] = id(array if known else None)
    return {PREFIX + name: address for name, address in found.items()}


class Builtin(ctypes.Structure):
    """A `PyMethodDef`. Its `function` runs the C code at `code`, which can be changed at any time.

    At first, and after `call_owner`, that code is CPython's own, and calls `owner`.
    """

    _fields_ = (
        ("name", ctypes.c_char_p),
        ("code", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("documentation", ctypes.c_char_p),
    )

    def __init__(self, name: str) -> None:
        super().__init__(name.encode(), None, _FASTCALL_WITH_KEYWORDS, None)
        self.call_owner()

    def call_owner(self) -> None:
        self.code = _address("PyObject_Vectorcall")

    def function(self, owner: object) -> Callable[..., Any]:
        """`owner` becomes its `__self__`, and must keep this structure alive."""
        made: Callable[..., Any] = _new_function(ctypes.addressof(self), owner, None)
        return made


def _address(name: str) -> int:
    return ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value or 0


_new_function = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p
)(_address("PyCFunction_NewEx"))
