"""The alarms that staff see and hear: the board's own, and those that only the host can know."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from cotside._board.live import State

# Kinds of alarm, the most urgent first.
PROLONGED = "prolonged"
BURDEN = "burden"
SEIZURE = "seizure"
LINK = "link"
TECHNICAL = "technical"
UNSEEN = "unseen"  # a seizure that ended before anyone acknowledged it
DISK = "disk"

TONES = {
    PROLONGED: "escalated",
    BURDEN: "escalated",
    SEIZURE: "seizure",
    LINK: "technical",
    TECHNICAL: "technical",
    UNSEEN: "technical",
    DISK: "technical",
}


@dataclass(frozen=True)
class Limits:
    """In minutes: one seizure's length, and the seizures' sum within an hour."""

    seizure: float = 5
    burden: float = 30


@dataclass
class Alarm:
    kind: str
    text: str
    acknowledged: bool = False


class Alarms:
    """`tell` is given each change, as the log's entry and text."""

    def __init__(self, tell: Callable[[str, str], None]) -> None:
        self._tell = tell
        self._raised: dict[str, Alarm] = {}
        self._silent_until = 0.0

    def raised(self) -> list[Alarm]:
        return [self._raised[kind] for kind in TONES if kind in self._raised]

    def get(self, kind: str) -> Alarm | None:
        return self._raised.get(kind)

    def silence_left(self) -> int:
        return max(math.ceil(self._silent_until - time.monotonic()), 0)

    def tone(self) -> str | None:
        due = [TONES[alarm.kind] for alarm in self.raised() if not alarm.acknowledged]
        return due[0] if due and not self.silence_left() else None

    def set(self, kind: str, text: str | None) -> bool:
        """Raise an alarm, change its words, or with None clear it. True if it is new."""
        old = self._raised.get(kind)
        if text is None:
            if old is not None:
                self._tell("cleared", self._raised.pop(kind).text)
        elif old is None or old.text != text:
            self._raised[kind] = Alarm(kind, text, old is not None and old.acknowledged)
            self._tell("alarm", text)
        return old is None and text is not None

    def follow(self, state: State) -> None:
        """The board's word holds for its own alarms and for the silence: it has a button too."""
        for kind, done in (
            (SEIZURE, state.acknowledged),
            (TECHNICAL, state.technical_acknowledged),
        ):
            if (alarm := self._raised.get(kind)) is not None:
                if done and not alarm.acknowledged:
                    self._tell("acknowledged", alarm.text)
                alarm.acknowledged = done
        left = self.silence_left()
        if abs(state.silenced - left) > 2 or not state.silenced:
            self.silence(state.silenced, tell=max(state.silenced, left) > 2)

    def acknowledge(self) -> None:
        for alarm in self.raised():
            if not alarm.acknowledged:
                alarm.acknowledged = True
                self._tell("acknowledged", alarm.text)
        self._raised.pop(UNSEEN, None)

    def silence(self, seconds: int, *, tell: bool = True) -> None:
        self._silent_until = time.monotonic() + seconds if seconds else 0.0
        if tell:
            self._tell("silence", f"for {seconds} s" if seconds else "ended")
