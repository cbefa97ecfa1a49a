"""The heap that a Pico needs to run a model, measured on a 32-bit MicroPython.

The unix port has 64-bit words, so this uses the WebAssembly port, from npm, under Node.js. It has a
Pico's words and heap blocks, but no viper: each kernel is loaded as an empty function, and the size
of its armv6m machine code, which a Pico keeps on the heap, is added.
"""

import ast
import json
import shutil
import subprocess
from pathlib import Path

from cotside._board.firmware_files import MAIN, board_files, compile_module
from cotside_firmware.hosted.rewrite import is_kernel
from cotside_firmware.settings import Settings
from cotside_firmware.store import Store
from rigs import mpy

PACKAGE = "@micropython/micropython-webassembly-pyscript"
VERSION = "1.27.0"

_BLOCK = 16  # bytes

# This port collects garbage only between scripts.
_NODE = f"""
import fs from "node:fs";
import {{loadMicroPython}} from "{PACKAGE}/micropython.mjs";
process.on("uncaughtException", error => {{ console.error(error.message); process.exit(1); }});
const board = await loadMicroPython({{heapsize: 4 << 20}});
for (const name of fs.readdirSync("board", {{recursive: true}}).sort()) {{
    if (fs.statSync("board/" + name).isDirectory()) board.FS.mkdir("/" + name);
    else board.FS.writeFile("/" + name, fs.readFileSync("board/" + name));
}}
for (const script of JSON.parse(process.argv[2])) board.runPython(script + "\\ngc.collect()");
"""
_SCRIPTS = (
    """
import gc, json, sys
class Nothing:
    write = 0
    def __call__(self, *arguments, **options): return self
    def __getattr__(self, name): return self
    def __setattr__(self, name, value): pass
sys.modules["machine"] = sys.modules["rp2"] = sys.modules["select"] = Nothing()
sys.path[:] = ["/"]
""",
    "before = gc.mem_alloc()",
    """
from cotside_firmware import device
from cotside_firmware.boards.pico import Pico, usb
from cotside_firmware.supervisor import Device
usb.sys = device.os = Nothing()
Nothing.urandom = bytes
board = Pico()
board.flash = "/flash"
running = Device(board, board.backlog)
running._monitor.rehearse()
""",
    "print(json.dumps([gc.mem_alloc() - before, list(sys.modules)]))",
)


class Heap:
    def __init__(self, folder: Path) -> None:
        if shutil.which("npm") is None:
            raise SystemExit("the heap is measured under Node.js: install node and npm")
        install = ["npm", "install", "--silent", "--prefix", str(folder), f"{PACKAGE}@{VERSION}"]
        subprocess.run(install, check=True)
        (folder / "run.mjs").write_text(_NODE, encoding="utf-8")
        self._folder = folder
        self._machine_code: dict[str, int] = {}  # bytes, by module
        for name, source in board_files().items():
            if name != MAIN:
                self._add(name, source)

    def needed(self, image: bytes, settings: Settings) -> int:
        """Bytes in use once the model has started: all code, buffers and the model itself."""
        flash = self._folder / "board" / "flash"
        shutil.rmtree(flash, ignore_errors=True)
        flash.mkdir()
        store = Store(str(flash))
        store.begin(len(image), settings)
        store.append(0, image)
        store.commit()
        command = ["node", "run.mjs", json.dumps(_SCRIPTS)]
        used, modules = json.loads(subprocess.check_output(command, cwd=self._folder))
        return int(used) + sum(self._machine_code.get(module, 0) for module in modules)

    def _add(self, name: Path, source: Path) -> None:
        module = ast.parse(source.read_text(encoding="utf-8"))
        for place, node in enumerate(module.body):
            if isinstance(node, ast.FunctionDef) and is_kernel(node):
                module.body[place] = ast.parse(f"def {node.name}(*_): return 1").body[0]
        target = self._folder / "board" / name.with_suffix(".mpy")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(compile_module(ast.unparse(module), name, "armv6m"))
        kernels = mpy.kernels_in(source)
        key = ".".join(name.with_suffix("").parts).removesuffix(".__init__")
        self._machine_code[key] = sum(len(code) + -len(code) % _BLOCK for code in kernels.values())
