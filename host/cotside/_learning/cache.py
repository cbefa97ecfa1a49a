"""Features on disk, named by all that they depend on, so that a stale file is never used."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import numpy.typing as npt

from cotside._errors import CotsideError, reason
from cotside_firmware import __version__, detectors

Shape = tuple[int, int, int]  # seconds, derivations, features


def fingerprint(path: Path) -> tuple[str, int, int]:
    status = path.stat()
    return os.path.realpath(path), status.st_size, status.st_mtime_ns


def entry(folder: Path, detector: str, *key: object) -> Path:
    code = (__version__, detector, detectors.package(detector).FEATURE_VERSION)
    digest = hashlib.sha256(repr((code, key)).encode()).hexdigest()
    return folder / f"{digest[:32]}.npy"


def store(path: Path, shape: Shape, pieces: Iterable[npt.NDArray[np.int16]]) -> None:
    """Write features a piece at a time, whole or not at all."""
    draft = path.with_suffix(f".{os.getpid()}.part")
    header = {"descr": "<i2", "fortran_order": False, "shape": shape}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                np.lib.format.write_array_header_1_0(file, header)
                for piece in pieces:
                    file.write(piece.astype("<i2").tobytes())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise CotsideError(f"{path.parent}: cannot hold the cache: {reason(error)}") from error


def is_whole(path: Path, shape: Shape) -> bool:
    try:
        return bool(np.load(path, mmap_mode="r").shape == shape)
    except (OSError, ValueError, EOFError):
        return False
