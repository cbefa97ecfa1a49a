"""Run the emulated chip from one boot to the next, and answer for the parts on its pins."""

import contextlib
import hashlib
import json
import os
import runpy
import subprocess
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cotside import BoardError, CotsideError
from cotside_firmware import boards
from cotside_hil._ads1299 import PERIOD, Misuse
from cotside_hil._cable import Cable
from cotside_hil._electrodes import Electrodes
from cotside_hil._processor import OnOutputs
from cotside_hil._rp2040 import flash, parts
from cotside_hil._rp2040.converter import Converter

_BOOT_SECONDS = 120
_FORCED = 2  # the watchdog's reason for a reset that was asked for

# In microseconds of the chip's time. An output counts as on through its pattern's pauses.
_PRESS = 300_000
_LIGHT_PAUSE = 1_200_000
_SOUND_PAUSE = 3_500_000


@dataclass(frozen=True)
class Usage:
    """What an emulated RP2040 did in `seconds` of its own time.

    `cycles` leaves out its sleep. `longest_awake` is in seconds, and `stack` is the C stack's
    greatest depth in bytes.
    """

    seconds: float = 0.0
    cycles: int = 0
    longest_awake: float = 0.0
    stack: int = 0

    def __add__(self, other: "Usage") -> "Usage":
        return Usage(
            self.seconds + other.seconds,
            self.cycles + other.cycles,
            max(self.longest_awake, other.longest_awake),
            max(self.stack, other.stack),
        )


class Pico:
    """Runs the image `uf2` on the file system in `image`, at up to `speed` times real time."""

    def __init__(
        self,
        uf2: Path,
        image: Path,
        scratch: Path,
        speed: float,
        cable: Cable,
        electrodes: Electrodes | None,
        on_outputs: OnOutputs | None,
    ) -> None:
        self._pins = pins = _pins()
        outputs = [pins["YELLOW"], pins["RED"], pins["BUZZER"]]
        (scratch / "rom").write_bytes(parts.boot_rom())
        identity = list(hashlib.sha256(bytes(image)).digest()[:8])
        self._options: dict[str, object] = {
            "library": str(parts.library()),
            "rom": str(scratch / "rom"),
            "uf2": str(uf2),
            "flash": {"path": str(image), "start": flash.START, "identity": identity},
            "pins": {**pins, "outputs": outputs},
            "serial": cable.board_end,
            "speed": speed,
            "reason": 0,
            "scratch": [],
        }
        self._serial, self._on_outputs = cable.board_end, on_outputs
        self._now = self._origin = 0.0  # us since the power first came on; the same at this boot
        self._converter = Converter(lambda: self._now, electrodes)
        self._last_high = dict.fromkeys(outputs, float("-inf"))
        self._lights = (False, False)
        self._released = 0.0  # when the button comes up
        self._writes_left: int | None = None  # before the power is cut
        self._usage = Usage()
        self._before = (0.0, 0, 0.0)  # at the last report: the time, cycles, and time asleep
        self._failure = ""
        self._booted = threading.Event()
        self._switch = threading.Lock()  # over the process, the usage, and what ends a boot
        self._process: subprocess.Popen[bytes] | None = None
        self._ending: tuple[int, list[int]] | None = None  # the watchdog's reason and scratch
        self._off = False
        self._thread = threading.Thread(target=self._run, daemon=True)

    def start(self) -> None:
        os.set_blocking(self._serial, False)
        self._thread.start()
        self._await_boot()

    def close(self) -> None:
        with self._switch:
            self._off = True
            self._kill()
        self._thread.join()

    def check(self) -> None:
        if self._failure:
            raise BoardError(f"the emulated RP2040 stopped: {self._failure}")

    @property
    def sounding(self) -> bool:
        return self._is_on("BUZZER", _SOUND_PAUSE)

    def press(self) -> None:
        self._released = self._now + _PRESS

    def crash(self, message: str) -> None:
        raise CotsideError("nothing can raise an exception in an emulated RP2040: use `reset`")

    def reset(self) -> None:
        self._restart(_FORCED)

    def cut_power(self, writes: int | None) -> None:
        if writes is None:
            self._restart(0)
        else:
            self._writes_left = writes

    def usage(self) -> Usage:
        with self._switch:
            usage, self._usage = self._usage, Usage()
        return usage

    def _restart(self, reason: int) -> None:
        self.check()
        with self._switch:
            self._ending = reason, []
            self._kill()
        self._await_boot()

    def _kill(self) -> None:
        self._booted.clear()
        if self._process is not None:
            self._process.kill()

    def _await_boot(self) -> None:
        if not self._booted.wait(_BOOT_SECONDS):
            raise BoardError(f"the emulated RP2040 did not start within {_BOOT_SECONDS} s")
        self.check()

    def _run(self) -> None:
        try:
            while self._boot():
                pass
        except Misuse as misuse:
            self._failure = f"its ADS1299 was misused: {misuse}"
        except Exception as error:  # This thread has no caller, so `check` reports it.
            self._failure = str(error)
        finally:
            self._booted.set()

    def _boot(self) -> bool:
        """Run until the chip is reset. False if it is to stay off."""
        with self._switch:
            if self._off:
                return False
            if self._ending is not None:
                self._options["reason"], self._options["scratch"] = self._ending
                if not self._ending[0]:
                    self._converter.chip.power_cycle()
            self._ending = None
            self._process = process = subprocess.Popen(
                ["node", Path(__file__).with_name("board.mjs"), json.dumps(self._options)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=[self._serial],
                start_new_session=True,  # Ctrl-C is for the rig, which then stops the board.
            )
        self._origin = self._now = -(-self._now // PERIOD) * PERIOD
        self._before = (self._now, 0, 0.0)
        said = ""
        assert process.stdin is not None
        assert process.stdout is not None
        with process, contextlib.suppress(BrokenPipeError):
            for line in process.stdout:
                if not (line.startswith(b'["') and line.endswith(b"]\n")):
                    said += line.decode(errors="replace")
                    continue
                what, micros, *details = json.loads(line)
                self._now = self._origin + micros
                reply = json.dumps(self._answer(what, details))
                os.write(process.stdin.fileno(), reply.encode() + b"\n")
        if self._ending is None and not self._off:
            raise BoardError(" ".join(said.split()) or "Node.js ended")
        return True

    def _answer(self, what: str, details: list[Any]) -> object:
        chip = self._converter.chip
        match what:
            case "frames":
                return self._converter.frames()
            case "spi":
                return list(chip.transfer(bytes(details[0]), *details[1:]))
            case "reset":
                chip.set_reset(details[0])
            case "state":
                self._take_state(*details)
                return self._now < self._released
            case "flash" if self._writes_left is not None:
                self._writes_left -= 1
                return self._writes_left > 0
            case "flash":
                return True
            case "power cut":
                self._ending, self._writes_left = (0, []), None
            case "watchdog":
                self._ending = details[0], details[1]
            case _:
                raise BoardError(details[0])
        return None

    def _take_state(
        self, usb: bool, high: list[int], cycles: int, asleep: float, awake: float, stack: int
    ) -> None:
        (then, cycles_then, asleep_then), self._before = self._before, (self._now, cycles, asleep)
        with self._switch:
            self._usage += Usage((self._now - then) / 1e6, cycles - cycles_then, awake / 1e6, stack)
            # It has booted once it is on USB, and sleeps for want of work.
            if usb and self._ending is None and asleep - asleep_then > (self._now - then) / 2:
                self._booted.set()
        self._last_high.update(dict.fromkeys(high, self._now))
        lights = self._is_on("RED", _LIGHT_PAUSE), self._is_on("YELLOW", _LIGHT_PAUSE)
        if lights != self._lights and self._on_outputs is not None:
            self._on_outputs(lights[0], ("yellow light",) if lights[1] else ())
        self._lights = lights

    def _is_on(self, pin: str, pause: int) -> bool:
        return self._now - self._last_high[self._pins[pin]] < pause


def _pins() -> dict[str, int]:
    """The firmware's own table, whose package only a Pico can import."""
    names = runpy.run_path(str(Path(boards.__file__).with_name("pico") / "pins.py"))
    return {name: value for name, value in names.items() if name.isupper()}
