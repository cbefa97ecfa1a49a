"""`@micropython.viper` for CPython: the kernel is narrowed to 32 bits and compiled by numba."""

import ast
import contextlib
import functools
import inspect
import operator
from collections.abc import Callable
from typing import Any

from cotside_firmware.hosted.rewrite import call, narrowed, variables

Function = Callable[..., Any]


class Kernel:
    """A kernel that compiles at its first call, so that importing the firmware stays quick."""

    def __init__(self, source: Function) -> None:
        self.source = source
        self.run: Function = self._compile_and_run

    __call__ = property(operator.attrgetter("run"))  # with no Python frame in between

    def rebuilt(self, narrow: Function, index: Function) -> Function:
        """The plain function, with `narrow` applied to wide values and `index` to subscripts."""
        path = inspect.getfile(self.source)
        kernel = narrowed(self._definition, call("_narrow"), call("_index"))
        kernel.decorator_list = []
        namespace = {**self.source.__globals__, "_narrow": narrow, "_index": index}
        exec(compile(ast.Module([kernel], []), path, "exec"), namespace)
        function: Function = namespace[kernel.name]
        return function

    @property
    def _definition(self) -> ast.FunctionDef:
        return _functions(inspect.getfile(self.source))[self.source.__name__]

    def _compile_and_run(self, *arguments: object) -> Any:
        self.run = self.compiled
        return self.run(*arguments)

    @functools.cached_property
    def compiled(self) -> Function:
        import numba

        # Unsigned subscripts spare numba its test for Python's negative indices.
        function = self.rebuilt(numba.int32, numba.uint64)
        kinds = {
            int: numba.int64,
            "ptr8": numba.types.Buffer(numba.uint8, 1, "C"),
            "ptr16": numba.types.Buffer(numba.uint16, 1, "C"),
            "ptr32": numba.types.Buffer(numba.int32, 1, "C"),
        }
        parameters = inspect.signature(self.source).parameters.values()
        signature = tuple(kinds[parameter.annotation] for parameter in parameters)
        # Every value has 32 bits, and more of them fit in a vector if numba knows it.
        words = variables(self._definition) - {parameter.name for parameter in parameters}
        options = {"locals": dict.fromkeys(words, numba.int32), "_nrt": False}
        try:
            self._dispatcher = numba.njit(cache=True, **options)(function)
            _load_lightly(self._dispatcher)
        except RuntimeError:  # No folder can be written, so there is no cache.
            self._dispatcher = numba.njit(**options)(function)
        # As in viper, a pointer takes any buffer. To look at its type would cost more than most
        # kernels do, so the entry point is called without numba's dispatcher.
        entry_point: Function = self._dispatcher.compile(signature)
        return entry_point


viper = Kernel


def _load_lightly(dispatcher: Any) -> None:
    """Before it loads a cached function, numba imports all that it can compile, and SciPy with it.

    A kernel calls nothing, so that third of a second is skipped, where this numba has the means.
    """
    cache: Any = getattr(dispatcher, "_cache", None)

    def load(signature: object, context: object) -> object:
        with contextlib.suppress(Exception):  # On failure, None makes numba compile it again.
            return cache._load_overload(signature, context)
        return None

    if hasattr(cache, "_load_overload"):
        cache.load_overload = load


@functools.cache
def _functions(path: str) -> dict[str, ast.FunctionDef]:
    with open(path, encoding="utf-8") as file:
        module = ast.parse(file.read())
    return {node.name: node for node in module.body if isinstance(node, ast.FunctionDef)}
