"""Keep the firmware running: after a failure, note why and restart the board."""

import gc
import os

from cotside_firmware.device import Device

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cotside_firmware.boards import Board

NOTE = "restart.txt"  # in flash, from a failure until the next boot
_MAX_NOTE = 100  # characters


def supervise(board: "Board") -> None:
    """Returns only when the host has stopped the firmware."""
    path = board.flash + "/" + NOTE
    gc.collect()  # so that the large buffers do not fall among what the imports left
    try:
        Device(board, board.backlog, _take_note(path) or board.cause).run()
    except Exception as error:
        cause = type(error).__name__
        try:
            gc.collect()
            cause = f"{cause}: {error}"
            _leave_note(path, cause)
        finally:
            board.restart(cause)
    else:
        board.halt()
        _leave_note(path, "stopped by the host")


def _leave_note(path: str, cause: str) -> None:
    try:
        with open(path, "wb") as file:
            file.write(cause[:_MAX_NOTE].encode())
    except OSError:
        pass  # With no note, the chip's reset cause is reported.


def _take_note(path: str) -> str:
    try:
        with open(path, "rb") as file:
            note = file.read(_MAX_NOTE)
        os.remove(path)
    except OSError:
        return ""
    return "".join([chr(byte) for byte in note if 32 <= byte < 127])
