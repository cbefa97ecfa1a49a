"""Linked and shrunk, a program does what its source does."""

import builtins
import subprocess
import symtable
import sys

import pytest

from cotside import CotsideError
from cotside._board.building.linking import link
from cotside._board.firmware_files import linked

PARTS = """
import struct
from array import array
TYPE_CHECKING = False
if TYPE_CHECKING:
    import never
LOW, HIGH = -3, 1 << 4
WORDS = ("it's", 'a "b"')
TABLE = array("i", [n * n for n in range(HIGH)])
SHARED = []
class Fault(Exception):
    pass
def unused_function():
    pass
def scale(value, *, factor=HIGH):
    return value * factor
class Counter:
    LOW = HIGH
    def __init__(self, start):
        self._hidden_total, self._peeked = start, struct.calcsize("<I")
    def _add(self, LOW):
        self._hidden_total += LOW
    def run(self, values):
        [self._add(value) for value in values]
        return self._hidden_total, LOW, self.LOW
"""
LATER = """
from top import parts
START = 1
def late():
    parts.SHARED.append(parts.TABLE[3])
    raise parts.Fault(__name__)
"""
ENTRY = """
from top import parts
from top.parts import HIGH, LOW, WORDS, Counter, scale
def shadow(scale, parts):
    def inner(value):
        return scale + value + parts.real
    HIGH = [LOW for LOW in range(LOW, 0)]
    return inner(1), HIGH, (lambda WORDS: WORDS + scale)(1), LOW**2
def main():
    from top.later import late
    try:
        late()
    except parts.Fault as fault:
        name = type(fault).__name__, str(fault)
    from top import later
    counter = Counter(later.START)
    text = f"{WORDS[0]}{{{WORDS[1]!r}}} {HIGH:04x} 'q'"
    scaled = scale(2, factor=3), scale(2)
    return name, parts.SHARED, counter.run([2, 3]), counter._peeked, scaled, shadow(5, 7), text
"""
SOURCES = {"top": "", "top.parts": PARTS, "top.later": LATER, "top.entry": ENTRY}


def result(folder, modules):
    (folder / "top").mkdir(parents=True)
    for name, text in modules.items():
        (folder / "top" / f"{name[4:] or '__init__'}.py").write_text(text)
    script = "from top.entry import main; print(main())"
    return subprocess.check_output([sys.executable, "-c", script], cwd=folder, text=True)


def test_it_gives_the_same_results_with_less(tmp_path):
    modules = link(SOURCES, "top", {"top.entry": {"main"}}, [])
    assert result(tmp_path / "linked", modules) == result(tmp_path / "source", SOURCES)
    assert set(modules) == {"top", "top.entry", "top.later"}
    assert not any(name in modules["top"] for name in ("unused", "_hidden_total", "WORDS"))
    assert "225" in modules["top.later"]  # The table goes with the only code that reads it.
    assert "225" not in modules["top"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("print(1)\ndef main(): pass", "defines nothing"),
        ("A = 1\nA = 2\ndef main(): pass", "defines A twice"),
        ("A = 1\ndef main():\n global A", "global A"),
        ("from top import parts\ndef main(): parts.LOW = 1", "changes parts.LOW"),
        ("from top.parts import absent\ndef main(): pass", "has no absent"),
    ],
)
def test_what_it_could_not_keep_the_same_is_refused(text, cause):
    with pytest.raises(CotsideError, match=cause):
        link({**SOURCES, "top.entry": text}, "top", {"top.entry": {"main"}}, [])


def test_a_pico_holds_no_other_boards_code_and_a_detector_only_while_it_runs():
    modules = {name.as_posix(): text for name, text in linked("pico").items()}
    core = modules["cotside_firmware/__init__.py"]
    assert "StateMachine" in core
    assert "POLLHUP" not in core
    assert "4096, 4096, 4095" not in core  # the FFT's table
    assert "4096, 4096, 4095" in modules["cotside_firmware/detectors/temko.py"]


@pytest.mark.parametrize("board", ["pico", "emulated"])
def test_each_global_that_the_linked_firmware_uses_is_defined(board):
    def used(table):
        own = {each.get_name() for each in table.get_symbols() if each.is_global()}
        return own.union(*map(used, table.get_children()))

    known = {*dir(builtins), "micropython", "ptr8", "ptr16", "ptr32", "word"}  # `word` is PIO's.
    for name, text in linked(board).items():
        table = symtable.symtable(text, name.name, "exec")
        defined = {s.get_name() for s in table.get_symbols() if s.is_assigned() or s.is_imported()}
        assert used(table) - defined - known == set()
