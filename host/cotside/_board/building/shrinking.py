"""Rewrite one definition so that it takes less of a board's heap, and runs sooner.

Constants are written in place. Parameters and private attributes get short names that many share,
as MicroPython keeps each distinct name on the heap. A global becomes a label, for the linker.
"""

import ast
import copy
import itertools
import string
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

from cotside._board.building.program import Definition, Program
from cotside._errors import CotsideError
from cotside_firmware.hosted.rewrite import is_kernel

_UNKNOWN = object()  # the value of what only a board can compute
_PURE = {"array": array, "const": int}  # what may be called from outside, to compute a constant


def label(definition: Definition) -> str:
    return f"GLOBAL_{definition.order}_"


@dataclass
class Shrunk:
    """A definition of `label`, with those that it `needs`, and what it imports when it is run."""

    text: str = ""
    value: object = _UNKNOWN
    needs: set[Definition] = field(default_factory=set)
    imports: set[tuple[str, str]] = field(default_factory=set)  # module, name


class Shrinker:
    def __init__(self, program: Program) -> None:
        self.program = program
        self._done: dict[Definition, Shrunk] = {}
        self.mentioned: set[str] = set()  # names that may be looked up from anywhere
        self.keywords: set[str | None] = {"self"}  # parameters that must keep their names
        self.bases: set[str] = set()
        self._taken: set[str] = set()
        for node in itertools.chain(*map(ast.walk, program.trees.values())):
            match node:
                case ast.Attribute(ast.Name("self"), name) | ast.Name(name) | ast.arg(name):
                    self._taken.add(name)
                case ast.Attribute(_, name) | ast.Constant(str(name)):
                    self.mentioned.add(name)
                case ast.keyword(name):
                    self.keywords.add(name)
                case ast.ClassDef(_, bases):
                    self.bases.update(ast.unparse(base).rpartition(".")[2] for base in bases)

    def short_names(self) -> Iterator[str]:
        """Two letters, a capital and a small one, that are no name in the source."""
        names = map("".join, itertools.product(string.ascii_uppercase, string.ascii_lowercase))
        return (name for name in names if name not in self._taken and name not in self.mentioned)

    def shrunk(self, definition: Definition) -> Shrunk:
        if definition not in self._done:
            self._done[definition] = result = Shrunk()
            node = copy.deepcopy(definition.node)
            rewriter = _Rewriter(self, definition.module, result)
            match node:
                case ast.Import(names) | ast.ImportFrom(_, names):
                    names[0].asname = label(definition)
                    if isinstance(node, ast.ImportFrom):
                        result.value = _PURE.get(definition.name, _UNKNOWN)
                case ast.FunctionDef() | ast.ClassDef():
                    rewriter.visit(node).name = label(definition)
                case ast.Assign():
                    node.targets = [ast.Name(label(definition))]
                    node.value = self._computed(rewriter.visit(node.value), result)
            result.text = ast.unparse(node)
        return self._done[definition]

    def _computed(self, expression: ast.expr, result: Shrunk) -> ast.expr:
        """Find an assignment's value, if the host can. A table is then written out in full."""
        values = {label(need): self.shrunk(need).value for need in result.needs}
        if any(value is _UNKNOWN for value in values.values()):
            return expression
        result.value = value = eval(ast.unparse(expression), values)
        maker = next((need for need in result.needs if self.shrunk(need).value is array), None)
        if not isinstance(value, array) or maker is None:
            return expression
        result.needs = {maker}
        # From a list, as a board would keep a tuple beside the array that was made of it.
        return _parsed(f"{label(maker)}({value.typecode!r}, {value.tolist()})")


def is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(is_constant, value))
    return value is None or isinstance(value, int | str | bytes)


def _parsed(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


class _Rewriter(ast.NodeTransformer):
    def __init__(self, shrinker: Shrinker, module: str, result: Shrunk) -> None:
        self._shrinker, self._module, self._result = shrinker, module, result
        self._locals: dict[str, str] = {}  # what each name in scope becomes
        self._private: dict[str, str] = {}  # the same, for the attributes of the class
        self._imported: dict[str, str] = {}  # the modules that a function imports, by local name

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self._locals:
            return ast.Name(self._locals[node.id], node.ctx)
        return ast.Constant(self._module) if node.id == "__name__" else self._global(node) or node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        root: ast.expr = node
        while isinstance(root, ast.Attribute):
            root = root.value
        if (
            isinstance(root, ast.Name)
            and root.id not in self._locals
            and (new := self._global(node))
        ):
            return new
        if module := self._imported.get(ast.unparse(node.value)):
            self._result.imports.add((module, node.attr))
        if ast.unparse(node.value) == "self":
            node.attr = self._private.get(node.attr, node.attr)
        return self.generic_visit(node)

    def _global(self, node: ast.Name | ast.Attribute) -> ast.expr | None:
        meaning = self._shrinker.program.meaning(self._module, node)
        if meaning is None:
            return None
        if not isinstance(node.ctx, ast.Load):
            raise CotsideError(f"{self._module} cannot be linked: it changes {ast.unparse(node)}")
        if isinstance(meaning, str):
            return _package(meaning)
        if isinstance(meaning.node, ast.Assign):
            value = self._shrinker.shrunk(meaning).value
            if is_constant(value):
                return _parsed(repr(value))
        self._result.needs.add(meaning)
        return ast.Name(label(meaning), ast.Load())

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if ast.unparse(node) == "globals()":
            return ast.Attribute(_package(self._module), "__dict__", ast.Load())
        return self.generic_visit(node)

    def visit_Global(self, node: ast.Global | ast.Nonlocal) -> ast.AST:
        raise CotsideError(f"{self._module} cannot be linked: it has `{ast.unparse(node)}`")

    visit_Nonlocal = visit_Global

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        for alias in node.names:
            if (whole := f"{node.module}.{alias.name}") in self._shrinker.program.trees:
                self._imported[alias.asname or alias.name] = whole
            elif node.module in self._shrinker.program.trees:
                self._result.imports.add((str(node.module), alias.name))
        return node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.stmt:
        if node.value is None:
            return ast.Pass()
        return ast.Assign([self.visit(node.target)], self.visit(node.value), lineno=0)

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.expr:
        """As MicroPython would, whose parser cannot take a string inside an f-string."""
        template, values = "", []
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                values.append(self.visit(part.value))
                part.value = ast.Name("")
            template += eval(ast.unparse(ast.JoinedStr([part])).removeprefix("f"))
        return ast.Call(ast.Attribute(ast.Constant(template), "format", ast.Load()), values, [])

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        shrinker, outer = self._shrinker, (self._private, self._locals)
        fields = _bound([part for part in node.body if not isinstance(part, ast.FunctionDef)])
        names = [part.attr for part in ast.walk(node) if isinstance(part, ast.Attribute)]
        private = [
            name
            for name in dict.fromkeys(names)
            if name[0] == "_" != name[1] and name not in shrinker.mentioned and name not in fields
        ]
        related = node.bases or node.name in shrinker.bases
        self._private = {} if related else dict(zip(private, shrinker.short_names(), strict=False))
        node.bases = [self.visit(base) for base in node.bases]
        for place, part in enumerate(node.body):
            if isinstance(part, ast.FunctionDef):
                part.name, self._locals = self._private.get(part.name, part.name), outer[1]
            else:
                self._locals = outer[1] | {name: name for name in fields}
            node.body[place] = self.visit(part)
        self._private, self._locals = outer
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if not is_kernel(node):  # A kernel's annotations and decorator are for the compiler.
            node.decorator_list = [self.visit(decorator) for decorator in node.decorator_list]
            node.returns = None
            for parameter in _parameters(node.args):
                parameter.annotation = None
        outer = self._enter(node.args, node.body)
        node.body = [self.visit(statement) for statement in node.body]
        self._locals = outer
        return node

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        outer = self._enter(node.args, [])
        node.body = self.visit(node.body)
        self._locals = outer
        return node

    def _enter(self, arguments: ast.arguments, body: list[ast.stmt]) -> dict[str, str]:
        """Begin a function's scope. Returns the one around it."""
        arguments.defaults = [self.visit(value) for value in arguments.defaults]
        arguments.kw_defaults = [value and self.visit(value) for value in arguments.kw_defaults]
        outer = self._locals
        self._locals = outer | {name: name for name in _bound(body)}
        free = (f"_{number}" for number in itertools.count() if f"_{number}" not in outer.values())
        for parameter in _parameters(arguments):
            name = parameter.arg
            parameter.arg = name if name in self._shrinker.keywords else next(free)
            self._locals[name] = parameter.arg
        return outer

    def _visit_comprehension(
        self, node: ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
    ) -> ast.AST:
        outer, first = self._locals, node.generators[0]
        source, first.iter = self.visit(first.iter), ast.Constant(None)  # It is read outside.
        targets = _bound([generator.target for generator in node.generators])
        self._locals = outer | {name: name for name in targets}
        self.generic_visit(node)
        self._locals, first.iter = outer, source
        return node

    visit_ListComp = visit_SetComp = visit_DictComp = visit_GeneratorExp = _visit_comprehension


def _package(name: str) -> ast.expr:
    """A package itself, which on a board holds only the modules that were imported later."""
    return _parsed(f"__import__({name!r}, None, None, ('',))")


def _parameters(arguments: ast.arguments) -> list[ast.arg]:
    return [node for node in ast.iter_child_nodes(arguments) if isinstance(node, ast.arg)]


def _bound(nodes: list[ast.stmt] | list[ast.expr]) -> set[str]:
    """The names that this code binds in its own scope."""
    names: set[str] = set()
    waiting: list[ast.AST] = [*nodes]
    while waiting:
        match node := waiting.pop():
            case ast.FunctionDef(name) | ast.ClassDef(name):
                names.add(name)
                continue
            case ast.Lambda() | ast.comprehension():
                continue
            case ast.Name(name, ast.Store()) | ast.ExceptHandler(_, str(name)):
                names.add(name)
            case ast.alias(name, other):
                names.add(other or name)
        waiting.extend(ast.iter_child_nodes(node))
    return names
