"""The lights, the buzzer and the silence button of a headset.

A timer calls `tick`, so that the patterns keep their rhythm while the loop analyses a second.
"""

from cotside_firmware.alarms import BURDEN, PROLONGED, SEIZURE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cotside_firmware.alarms import Alarms

TICK_MS = 50

# Outputs, a bit each
GREEN = 1
YELLOW = 2
RED = 4
BUZZER = 8

# A character lasts 100 ms. A seizure is quick and insistent, and a technical alarm slow.
_WATCHING_LIGHT = b"#" + b"." * 19
_SEIZURE_LIGHT = b"###.."
_TECHNICAL_LIGHT = b"#" * 10 + b"." * 10
_SEIZURE_SOUND = b"#.#.#...#.#......" * 2 + b"." * 26
_URGENT_SOUND = _SEIZURE_SOUND[:34] + b"#" * 20 + b"." * 6  # A long tone fills the pause.
_TECHNICAL_SOUND = b"##..##..##" + b"." * 110
_ON = ord("#")
_CYCLE = 240  # ticks, in which each pattern fits a whole number of times

_SEIZURE_BITS = SEIZURE | PROLONGED | BURDEN
_PRESS_TICKS = 2  # A shorter press is taken for contact bounce.


class Panel:
    def __init__(self) -> None:
        self._raised = self._sounding = 0
        self._tick = 0
        self._closed = 0  # ticks for which the button has been down
        self._pressed = False
        self._forced: int | None = None

    def show(self, alarm: bool, technical: int) -> None:
        self._raised = technical | (SEIZURE if alarm else 0)

    def attend(self, alarms: "Alarms") -> None:
        if self._pressed:
            self._pressed = False
            alarms.press()
        self._forced = alarms.forced
        sounding = alarms.sounding()
        # A new sound starts at once, but a fault that comes and goes does not cut into a seizure's.
        if sounding & ~self._sounding & (_SEIZURE_BITS if self._sounding else -1):
            self._tick = 0
        self._sounding = sounding

    def tick(self, button: bool) -> int:
        """Take the button's state, and give the outputs. It allocates nothing, and calls no
        other function, as it may run on top of the deepest stack."""
        if button and self._closed == _PRESS_TICKS - 1:
            self._pressed = True  # once, so that a stuck button silences only once
        self._closed = min(self._closed + 1, _PRESS_TICKS) if button else 0
        step, outputs = self._tick // 2, 0
        if not self._raised and _WATCHING_LIGHT[step % len(_WATCHING_LIGHT)] == _ON:
            outputs |= GREEN
        if self._raised & SEIZURE and _SEIZURE_LIGHT[step % len(_SEIZURE_LIGHT)] == _ON:
            outputs |= RED
        if self._raised & ~SEIZURE and _TECHNICAL_LIGHT[step % len(_TECHNICAL_LIGHT)] == _ON:
            outputs |= YELLOW
        if self._sounding:
            sound = _SEIZURE_SOUND if self._sounding & SEIZURE else _TECHNICAL_SOUND
            if self._sounding & (PROLONGED | BURDEN):
                sound = _URGENT_SOUND
            if sound[step % len(sound)] == _ON:
                outputs |= BUZZER
        self._tick = (self._tick + 1) % _CYCLE
        return outputs if self._forced is None else self._forced
