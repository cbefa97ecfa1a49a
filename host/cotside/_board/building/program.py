"""The firmware as one program: each top-level definition, and what each global name stands for."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass

from cotside._errors import CotsideError

_ON_A_BOARD = {"TYPE_CHECKING": False, "sys.implementation.name == 'micropython'": True}


@dataclass(frozen=True, eq=False)
class Definition:
    """A function, a class, an assignment to one name, or an import from outside the firmware."""

    module: str
    name: str
    node: ast.stmt
    order: int  # in which Python would run it


Meaning = Definition | str  # A string is the name of one of the firmware's modules.


class Program:
    """`sources` are the modules' texts, by name. At its top level a module may only define."""

    def __init__(self, sources: Mapping[str, str]) -> None:
        self.trees = {module: ast.parse(text) for module, text in sources.items()}
        self._scopes: dict[str, dict[str, Meaning]] = {}
        self._outside: dict[str, Definition] = {}
        self._count = 0

    def scope(self, module: str) -> dict[str, Meaning]:
        """What each of a module's global names stands for."""
        if module not in self._scopes:
            self._scopes[module] = {}
            self._run(module, self.trees[module].body)
        return self._scopes[module]

    def member(self, module: str, name: str) -> Meaning:
        """What `from module import name` gives."""
        if f"{module}.{name}" in self.trees:
            self.scope(f"{module}.{name}")
            return f"{module}.{name}"
        if name not in self.scope(module):
            raise CotsideError(f"{module} has no {name} on a board")
        return self.scope(module)[name]

    def meaning(self, module: str, node: ast.expr) -> Meaning | None:
        """Of a global name, or of a module's attribute. None for any other expression."""
        match node:
            case ast.Name(name):
                return self.scope(module).get(name)
            case ast.Attribute(value, name) if not name.startswith("__"):
                owner = self.meaning(module, value)
                return self.member(owner, name) if isinstance(owner, str) else None
        return None

    def _run(self, module: str, statements: list[ast.stmt]) -> None:
        scope = self._scopes[module]
        for node in statements:
            match node:
                case ast.Expr(ast.Constant()):
                    pass
                case ast.If(test, body, orelse) if ast.unparse(test) in _ON_A_BOARD:
                    self._run(module, body if _ON_A_BOARD[ast.unparse(test)] else orelse)
                case ast.ImportFrom(str(source), names, 0) if source in self.trees:
                    for alias in names:
                        scope[alias.asname or alias.name] = self.member(source, alias.name)
                case ast.Import(names) | ast.ImportFrom(_, names, 0):
                    for alias in names:
                        scope[alias.asname or alias.name] = self._import(node, alias.name)
                case ast.FunctionDef(name) | ast.ClassDef(name):
                    self._bind(module, name, self._define(module, name, node))
                case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
                    self._assign(module, target, value)
                case _:
                    raise _refusal(module, node)

    def _assign(self, module: str, target: ast.expr, value: ast.expr) -> None:
        match target:
            case ast.Name(name):
                node = ast.Assign([target], value, lineno=0)
                meaning = self.meaning(module, value) or self._define(module, name, node)
                self._bind(module, name, meaning)
            case ast.Tuple(parts):
                for place, part in enumerate(parts):
                    self._assign(
                        module, part, ast.Subscript(value, ast.Constant(place), ast.Load())
                    )
            case _:
                raise _refusal(module, target)

    def _bind(self, module: str, name: str, meaning: Meaning) -> None:
        if name in self._scopes[module]:
            raise CotsideError(f"{module} cannot be linked: it defines {name} twice")
        self._scopes[module][name] = meaning

    def _import(self, statement: ast.stmt, name: str) -> Definition:
        """One definition serves every module that imports the same thing."""
        node: ast.stmt = ast.Import([ast.alias(name)])
        if isinstance(statement, ast.ImportFrom):
            node = ast.ImportFrom(statement.module, [ast.alias(name)], 0)
        key = ast.unparse(node)
        if key not in self._outside:
            self._outside[key] = self._define("", name, node)
        return self._outside[key]

    def _define(self, module: str, name: str, node: ast.stmt) -> Definition:
        self._count += 1
        return Definition(module, name, node, self._count)


def _refusal(module: str, node: ast.AST) -> CotsideError:
    line = ast.unparse(node).splitlines()[0]
    return CotsideError(
        f"{module} cannot be linked: `{line}` is at its top level, and defines nothing"
    )
