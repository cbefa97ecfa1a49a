"""The firmware's files, as a MicroPython board holds them."""

import subprocess
import tempfile
from pathlib import Path

import cotside_firmware
from cotside._errors import CotsideError
from cotside_firmware.hosted.rewrite import for_64_bit_micropython

PACKAGE = Path(cotside_firmware.__file__).parent
MAIN = Path("main.py")

_CPYTHON_ONLY = (PACKAGE / "hosted", PACKAGE / "boards" / "pi")


def main_script() -> Path:
    """`main.py`: beside the package in a checkout, and inside it in a wheel."""
    inside = PACKAGE / MAIN
    return inside if inside.exists() else PACKAGE.parent / MAIN


def board_files() -> dict[Path, Path]:
    """The source of each file on a board, by its path there."""
    files = {
        path.relative_to(PACKAGE.parent): path
        for path in sorted(PACKAGE.rglob("*.py"))
        if path.parent not in _CPYTHON_ONLY and path != PACKAGE / MAIN
    }
    return {MAIN: main_script(), **files}


def cross_compile(architecture: str) -> dict[Path, bytes]:
    """The package as `.mpy` files, for one of mpy-cross's architectures."""
    return {
        name.with_suffix(".mpy"): compile_module(path.read_text("utf-8"), name, architecture)
        for name, path in board_files().items()
        if name != MAIN  # MicroPython runs it only as source.
    }


def compile_module(text: str, name: Path, architecture: str) -> bytes:
    import mpy_cross

    mpy_cross.fix_perms()
    # Code that is only for type checkers, and line numbers, would take a board's heap.
    text = text.replace("if TYPE_CHECKING:", "if False:")
    text = for_64_bit_micropython(text) if architecture == "x64" else text
    with tempfile.TemporaryDirectory(prefix="cotside-") as scratch:
        source, result = Path(scratch) / "module.py", Path(scratch) / "module.mpy"
        source.write_text(text, encoding="utf-8")
        options = [f"-march={architecture}", "-O3", "-s", name.name, "-o", str(result)]
        run = subprocess.run(
            [mpy_cross.mpy_cross, *options, str(source)], capture_output=True, text=True
        )
        if run.returncode:
            raise CotsideError(f"{name} does not compile: {' '.join(run.stderr.split())}")
        return result.read_bytes()
