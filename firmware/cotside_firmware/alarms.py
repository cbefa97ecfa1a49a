"""The alarms, and what staff have done to quieten them."""

from cotside_firmware.errors import Refused

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cotside_firmware.boards import Board

SEIZURE = 0x80  # beside the causes of the technical alarm, in `raised` and `acknowledged`
MAX_SILENCE = 900  # s
BUTTON_SILENCE = 120  # s


class Alarms:
    """Acknowledging quietens what is raised now, until it clears. Silence quietens everything for
    a time, but ends when a seizure begins. Neither puts out a light."""

    def __init__(self, board: "Board") -> None:
        self.seizure = False
        self.technical = 0
        self.acknowledged = 0
        self.forced: int | None = None  # the lights and buzzer that a hardware test has turned on
        self._board = board
        self._silence_ms = 0
        self._silenced = board.ticks()

    def raised(self) -> int:
        return self.technical | (SEIZURE if self.seizure else 0)

    def sounding(self) -> int:
        """The alarms that are to be heard."""
        return 0 if self._silence_ms else self.raised() & ~self.acknowledged

    def show(self, seizure: bool, technical: int) -> None:
        if seizure == self.seizure and technical == self.technical:
            return
        if seizure and not self.seizure:
            self._silence_ms = 0
        self.seizure = seizure
        self.technical = technical
        self.acknowledged &= self.raised()
        self._board.show(seizure, technical)

    def acknowledge(self) -> None:
        self.acknowledged = self.raised()

    def silence(self, seconds: int) -> None:
        """0 ends a silence."""
        if seconds > MAX_SILENCE:
            raise Refused(f"a silence lasts up to {MAX_SILENCE} s, not {seconds}")
        self._silenced = self._board.ticks()
        self._silence_ms = 1000 * seconds

    def press(self) -> None:
        """The button. With nothing raised it does nothing, so that a knock hides no later alarm."""
        if self.raised():
            self.silence(BUTTON_SILENCE)

    def silence_left(self) -> int:
        """Seconds, rounded up."""
        if not self._silence_ms:
            return 0
        return max(self._silence_ms - self._board.since(self._silenced) + 999, 0) // 1000

    def rearm(self) -> None:
        """End a silence whose time is up."""
        if not self.silence_left():
            self._silence_ms = 0
