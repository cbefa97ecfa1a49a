"""Give a kernel the arithmetic of a 32-bit chip on a 64-bit machine.

Viper on x64 does not wrap at 32 bits, and zero-extends `ptr32` loads. One rewrite mends both: each
load, and each operation that can leave 32 bits, is narrowed. It also refuses what the runtimes
would treat differently, or what would call into the interpreter.
"""

import ast
import copy
from collections.abc import Callable

Wrapper = Callable[[ast.expr], ast.expr]

_WIDENING = (ast.Add, ast.Sub, ast.Mult, ast.LShift)
_EXACT = (ast.RShift, ast.BitAnd, ast.BitOr, ast.BitXor)
_LITERAL_LIMIT = 1 << 30  # Larger literals compile for x64 and fail for ARM.


class KernelError(SyntaxError):
    """A kernel uses something outside the subset that every runtime agrees on."""


def is_kernel(node: ast.AST) -> bool:
    """Whether `node` defines a function under `@micropython.viper`."""
    return isinstance(node, ast.FunctionDef) and any(
        ast.unparse(decorator) == "micropython.viper" for decorator in node.decorator_list
    )


def call(name: str) -> Wrapper:
    """A wrapper that passes a value through the global function `name`."""
    return lambda value: ast.Call(ast.Name(name, ast.Load()), [value], [])


def narrowed(kernel: ast.FunctionDef, narrow: Wrapper, index: Wrapper | None) -> ast.FunctionDef:
    """Copy `kernel`, with `narrow` around wide values and `index` around subscripts."""
    result = copy.deepcopy(kernel)
    rewriter = _Narrower(kernel.name, narrow, index)
    result.body = [rewriter.visit(statement) for statement in result.body]
    return ast.fix_missing_locations(result)


def for_64_bit_micropython(source: str) -> str:
    """Rewrite each kernel in a module's source for MicroPython's 64-bit unix port."""

    def sign_extend(value: ast.expr) -> ast.expr:
        high = ast.BinOp(value, ast.LShift(), ast.Constant(32))
        return ast.BinOp(high, ast.RShift(), ast.Constant(32))

    module = ast.parse(source)
    if not any(is_kernel(node) for node in module.body):
        return source
    for position, node in enumerate(module.body):
        if isinstance(node, ast.FunctionDef) and is_kernel(node):
            module.body[position] = narrowed(node, sign_extend, None)
    return ast.unparse(module) + "\n"


class _Narrower(ast.NodeTransformer):
    def __init__(self, name: str, narrow: Wrapper, index: Wrapper | None) -> None:
        self._name = name
        self._narrow = narrow
        self._index = index

    def _refuse(self, node: ast.expr) -> KernelError:
        return KernelError(f"kernel {self._name} cannot use `{ast.unparse(node)}`")

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        if isinstance(node.value, float) or (
            isinstance(node.value, int) and node.value >= _LITERAL_LIMIT
        ):
            raise self._refuse(node)
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if ast.unparse(node.func) != "range":
            raise self._refuse(node)
        return self.generic_visit(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        if not isinstance(node.op, _WIDENING + _EXACT):
            raise self._refuse(node)
        self.generic_visit(node)
        return self._narrow(node) if isinstance(node.op, _WIDENING) else node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        negates = isinstance(node.op, ast.USub) and not isinstance(node.operand, ast.Constant)
        return self._narrow(node) if negates else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        current = copy.deepcopy(node.target)
        current.ctx = ast.Load()
        assignment = ast.Assign([node.target], ast.BinOp(current, node.op, node.value))
        return self.generic_visit(ast.copy_location(assignment, node))

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        node.slice = self.visit(node.slice)
        if self._index is not None:
            node.slice = self._index(node.slice)
        return self._narrow(node) if isinstance(node.ctx, ast.Load) else node
