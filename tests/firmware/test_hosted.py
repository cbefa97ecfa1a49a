"""Kernels on CPython and on the unix port, with a 32-bit chip's arithmetic."""

import ast
import sys
from array import array

import numpy as np
import pytest

from cotside_firmware.hosted import native
from cotside_firmware.hosted.jit import Kernel
from cotside_firmware.hosted.rewrite import KernelError, call, narrowed
from cotside_firmware.viper import micropython, ptr32


@micropython.viper
def square_and_shift(values: ptr32) -> int:
    value = values[0]
    value *= value
    return value >> 16


def test_a_product_wraps_as_it_would_on_the_chip():
    assert square_and_shift(array("i", [-50_000])) == (50_000**2 - 2**32) >> 16


@micropython.viper
def copy_up(values: ptr32, count: int, out: ptr32):
    for i in range(count):
        out[i] = values[i] + 1


def test_a_pointer_takes_any_buffer_even_one_that_overlaps_another():
    words = np.zeros(101, np.int32)
    assert copy_up(words, np.int64(100), words[1:]) is None
    assert words.tolist() == list(range(101))


def test_a_call_keeps_no_reference_and_no_view():
    data = bytearray(8)
    before = sys.getrefcount(data)
    for _ in range(3):
        copy_up(data, 2, data)
    assert sys.getrefcount(data) == before
    data.clear()  # which a view would forbid


@pytest.mark.parametrize(
    "arguments", [(bytearray(4), 1), (bytearray(4), 1.0, bytearray(4)), (None, 1, bytearray(4))]
)
def test_wrong_arguments_raise(arguments):
    with pytest.raises(TypeError):
        copy_up(*arguments)


@pytest.mark.parametrize("count", [3, 4])
def test_on_request_each_index_is_checked(count, monkeypatch):
    monkeypatch.setenv("COTSIDE_CHECK_INDICES", "1")
    checked, words = Kernel(copy_up.__self__.source).function, array("i", [0] * 4)
    checked(words, 2, memoryview(words)[:2])
    with pytest.raises(IndexError, match="copy_up left its buffer"):
        checked(words, count, memoryview(words)[:2])
    assert list(words) == [2, 2, 0, 0]


def test_a_damaged_or_unwritable_cache_is_done_without(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    native._store("name", b"code")
    assert native._stored("name") == b"code"
    (file,) = tmp_path.rglob("name*")
    file.write_bytes(file.read_bytes()[:-1])
    assert native._stored("name") is None
    monkeypatch.setenv("XDG_CACHE_HOME", str(file))
    assert native._store("name", b"code") == b"code"


@pytest.mark.parametrize("expression", ["a // 2", "a % 2", "abs(a)", "a * 0.5", "a & 0x40000000"])
def test_what_the_runtimes_would_differ_on_is_refused(expression):
    kernel = ast.parse(f"def kernel(a): return {expression}").body[0]
    with pytest.raises(KernelError, match="kernel kernel cannot use"):
        narrowed(kernel, call("narrow"), None)
