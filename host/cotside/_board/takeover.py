"""Do not take a board from its patient unawares."""

import sys
from typing import TYPE_CHECKING, Any

from cotside._console import complain
from cotside._errors import CotsideError

if TYPE_CHECKING:
    from cotside._board.client import Board


def check_takeover(board: "Board", action: str) -> None:
    """If the board is on a patient, ask before `action`, such as "a replay"; a script is warned.

    Raises `CotsideError` if the answer is not yes.
    """
    warn_of_takeover(board.port, board.info(), action)


def warn_of_takeover(port: str, info: dict[str, Any], action: str) -> None:
    """As `check_takeover`, from the board's description."""
    if is_on_a_patient(info):
        alarm = ", and its SEIZURE ALARM IS RAISED" if info["health"]["alarm"] else ""
        confirm(
            f"{port}: the board is watching a patient{alarm}; {action} interrupts that",
            "the board was left as it was",
        )


def is_on_a_patient(info: dict[str, Any]) -> bool:
    """Whether it has signal that can be EEG, or a patient whose electrodes may only be loose."""
    health = info["health"]
    signal = any(verdict in ("good", "settling") for verdict in health["quality"])
    return bool(health["alarm"] or (health["mode"] == "live" and (signal or info.get("patient"))))


def confirm(warning: str, refusal: str) -> None:
    """Warn, and on a terminal ask whether to go on. Raises `CotsideError(refusal)` for a no."""
    complain(f"warning: {warning}")
    if all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr)):
        print("Go on? [y/N] ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise CotsideError(refusal)
