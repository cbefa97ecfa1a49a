"""Link the firmware's modules into a few, each with only the definitions that it needs.

On a board each module costs a table of globals, a table of names, and C stack while it imports
others. So all that always runs becomes the package's own module, the *core*. Each detector, and
each module that is imported inside a function, keeps its name and brings what the core lacks.
Two of those each get their own copy of what both use, so only the core can hold shared state.
"""

import ast
import re
from collections.abc import Iterable, Mapping

from cotside._board.building.program import Definition, Program
from cotside._board.building.shrinking import Shrinker, is_constant, label
from cotside._errors import CotsideError

_BUILTINS = ("abs", "bool", "bytes", "int", "len", "max", "memoryview", "min", "range", "sum")

Exports = dict[str, set[str]]  # by module, the names that are taken from it by name


def link(
    sources: Mapping[str, str], package: str, entries: Exports, optional: Iterable[str]
) -> dict[str, str]:
    """The linked modules' texts, from the source's, both by name.

    What `entries` need is the core, which goes in `package`. `optional` are the modules that the
    program imports by a name that it computes.
    """
    linker = _Linker(sources, package)
    core = linker.reach(
        root for module in entries for root in linker.roots(module, entries[module])
    )
    exports = {module: set(names) for module, names in entries.items()}
    exports |= {module: linker.offered(module) for module in optional}
    while True:
        units = {module: linker.reach(linker.roots(module, exports[module])) for module in exports}
        later = {pair for unit in units.values() for pair in linker.imports(unit)}
        if all(name in exports.get(module, ()) for module, name in later):
            break
        for module, name in later:
            exports.setdefault(module, set()).add(name)
    texts = {
        module: linker.text(unit - core, core, module, exports[module])
        for module, unit in units.items()
    }
    return {package: linker.text(core, set(), package, set()), **texts}


class _Linker:
    def __init__(self, sources: Mapping[str, str], package: str) -> None:
        self._package = package
        self._program = Program(sources)
        self._shrinker = Shrinker(self._program)

    def offered(self, module: str) -> set[str]:
        """Those of a module's names that the program could look up in it."""
        scope = self._program.scope(module).items()
        own = {
            name for name, meaning in scope if isinstance(meaning, Definition) and meaning.module
        }
        return own & self._shrinker.mentioned

    def roots(self, module: str, names: set[str]) -> list[Definition]:
        found = [self._exported(module, name) for name in sorted(names)]
        return [meaning for meaning in found if isinstance(meaning, Definition)]

    def reach(self, roots: Iterable[Definition]) -> set[Definition]:
        found, waiting = set(), list(roots)
        while waiting:
            if (definition := waiting.pop()) not in found:
                found.add(definition)
                waiting.extend(self._shrinker.shrunk(definition).needs)
        return found

    def imports(self, unit: set[Definition]) -> set[tuple[str, str]]:
        return {pair for definition in unit for pair in self._shrinker.shrunk(definition).imports}

    def text(
        self, own: set[Definition], core: set[Definition], module: str, names: set[str]
    ) -> str:
        ordered = [*_in_order(core), *_in_order(own)]
        lines = [self._shrinker.shrunk(definition).text for definition in _in_order(own)]
        for name in sorted(names):
            meaning = self._exported(module, name)
            lines.append(f"{name} = {meaning if isinstance(meaning, str) else label(meaning)}")
        body = "\n".join(lines)
        if borrowed := [label(each) for each in _in_order(core) if label(each) in body]:
            body = f"from {self._package} import {', '.join(borrowed)}\n{body}"
        # A builtin is found only after a search of all the globals, unless it is one of them.
        body = "".join(f"{name} = {name}\n" for name in _BUILTINS if f"{name}(" in body) + body
        short = dict(zip(map(label, ordered), self._shrinker.short_names(), strict=False))
        for definition in ordered:  # An exception's name is reported, so it stays.
            is_derived = isinstance(definition.node, ast.ClassDef) and definition.node.bases
            if is_derived and definition.name not in short.values():
                short[label(definition)] = definition.name
        return re.sub(r"GLOBAL_\d+_", lambda found: short[found[0]], body) + "\n"

    def _exported(self, module: str, name: str) -> Definition | str:
        """Its definition, or the text of its value."""
        definition = self._program.member(module, name)
        if isinstance(definition, str):
            raise CotsideError(f"{definition} cannot be linked: it is reached through its package")
        value = self._shrinker.shrunk(definition).value
        if name == "FEATURES" and isinstance(value, tuple):  # A board only counts them.
            return f"range({len(value)})"
        return repr(value) if is_constant(value) else definition


def _in_order(definitions: set[Definition]) -> list[Definition]:
    return sorted(definitions, key=lambda definition: definition.order)
