"""`@micropython.viper` for CPython: LLVM compiles the kernel, with a 32-bit chip's arithmetic."""

import functools
import os
from collections.abc import Callable
from typing import Any

from cotside_firmware.hosted.interpreter import Builtin

Function = Callable[..., Any]


class Kernel:
    """It compiles at its first call, so that importing the firmware stays quick.

    The firmware calls `function`, a builtin, which CPython calls far sooner than any other object.
    That leads here until it has been compiled, and while there is a `stand_in`.
    """

    def __init__(self, source: Function) -> None:
        self.source = source
        self.path: str = source.__code__.co_filename
        self._stand_in: Function | None = None
        self._builtin, self._compiled = Builtin(source.__name__), Builtin(source.__name__)
        self.function = self._builtin.function(self)

    def __call__(self, *arguments: object) -> Any:
        if self._stand_in is not None:
            return self._stand_in(*arguments)
        compiled = self.compiled
        self._builtin.code = self._compiled.code
        return compiled(*arguments)

    def stand_in(self, function: Function | None) -> None:
        """Have `function` called in the kernel's place, or with None the kernel again."""
        self._stand_in = function
        self._builtin.call_owner()

    @functools.cached_property
    def compiled(self) -> Function:
        """As in viper, a pointer takes any buffer. Indices are checked only if the environment has
        COTSIDE_CHECK_INDICES."""
        from cotside_firmware.hosted.native import address

        checked = bool(os.environ.get("COTSIDE_CHECK_INDICES"))
        self._compiled.code = address(self.path, self.source.__name__, checked)
        if not self._compiled.code:
            raise RuntimeError(f"kernel {self.source.__name__} is not at the top of {self.path}")
        return self._compiled.function(self)


def viper(source: Function) -> Function:
    return Kernel(source).function
