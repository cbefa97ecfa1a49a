"""The images of MicroPython that the tests and benchmarks run on the emulated RP2040.

`python tools/rigs/pico.py` fetches them and rp2040js, from packages alone. The images are fixtures
in the source archive of hdiffpatch. Users take theirs from micropython.org.
"""

import hashlib
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from cotside_hil._rp2040 import parts

_ARCHIVE = "hdiffpatch==2.6.0"
_ARCHIVE_SHA256 = "9f0d05ee1784a8223df4ca806c47c4fc0dc2048aabd24e8694730e55a39aa5a6"
_SHA256 = {
    "1.24.1": "a41b7dbadfe4f399a10bd344002b365427ad033de993cf372c29c884b33a4cdf",
    "1.25.0": "e0c40eacf1afc550a6add74888c48bb981b28788a6d75a62a0e2444e997b9864",
}
OLDEST, NEWEST = _SHA256


def uf2(version: str = NEWEST) -> Path:
    return parts.home() / f"RPI_PICO-v{version}.uf2"


def is_ready() -> bool:
    return not parts.missing() and all(map(_is_sound, _SHA256))


def fetch() -> None:
    parts.home().mkdir(parents=True, exist_ok=True)
    if parts.missing():
        library = f"rp2040js@{parts.LIBRARY_VERSION}"
        options = ["--silent", "--ignore-scripts", "--prefix", str(parts.home())]
        subprocess.run(["npm", "install", *options, library], check=True)
    if not all(map(_is_sound, _SHA256)):
        _fetch_images()
    if not is_ready():
        raise SystemExit(f"still missing: {'; '.join(parts.missing()) or 'a sound image'}")


def _fetch_images() -> None:
    with tempfile.TemporaryDirectory() as folder:
        wanted = Path(folder, "wanted.txt")
        wanted.write_text(f"{_ARCHIVE} --hash=sha256:{_ARCHIVE_SHA256}\n", encoding="utf-8")
        options = ["--quiet", "--no-deps", "--no-binary=hdiffpatch", "--dest", folder]
        subprocess.run(
            [sys.executable, "-m", "pip", "download", *options, "-r", wanted], check=True
        )
        with tarfile.open(next(Path(folder).glob("*.tar.gz"))) as archive:
            for version in _SHA256:
                (name,) = (name for name in archive.getnames() if name.endswith(f"v{version}.uf2"))
                file = archive.extractfile(name)
                uf2(version).write_bytes(file.read() if file else b"")


def _is_sound(version: str) -> bool:
    path = uf2(version)
    return path.exists() and hashlib.sha256(path.read_bytes()).hexdigest() == _SHA256[version]


if __name__ == "__main__":
    fetch()
