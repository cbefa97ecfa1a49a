"""An emulated board's processor: whatever it runs, from one boot to the next."""

import contextlib
import os
import subprocess
import threading
import tty
from collections.abc import Callable
from pathlib import Path

from cotside import BoardError
from cotside_firmware.boards.emulated import BUZZER, CRASH, OUTPUTS, PRESS, RESTART
from cotside_firmware.link.frames import frame
from cotside_firmware.report import causes
from cotside_hil import _runtimes
from cotside_hil._cable import Cable

OnOutputs = Callable[[bool, tuple[str, ...]], None]

_BOOT_SECONDS = 120  # CPython may have to compile the kernels first.


class Processor:
    """Runs the firmware, and runs it again after a failure or a reset.

    When there is no firmware or it has been stopped, it runs MicroPython's prompt. An installed
    `main.py` in `flash` comes before the `firmware` command. `pipe` leads to the firmware.
    """

    def __init__(
        self,
        firmware: list[str] | None,
        arguments: list[str],
        flash: Path,
        cable: Cable,
        on_outputs: OnOutputs | None,
    ) -> None:
        self.sounding = False
        self._signs_of_life = 0
        self._firmware, self._arguments = firmware, arguments
        self._flash, self._cable, self._on_outputs = flash.resolve(), cable, on_outputs
        self._far_end, self.pipe = os.pipe()
        os.set_blocking(self._far_end, False)
        self._last_words = "it said nothing"
        self._cause = "power on"
        self._booted = threading.Event()
        self._switch = threading.Lock()  # over the process, and the two flags that end it
        self._process: subprocess.Popen[bytes] | None = None
        self._resetting = self._off = self._failed = False
        self._thread = threading.Thread(target=self._run, daemon=True)

    def start(self) -> None:
        self._thread.start()
        self._await_boot()

    def reset(self) -> None:
        self.check()
        with self._switch:
            self._resetting = True
            self._kill()
        self._await_boot()

    def close(self) -> None:
        """Cut the power. The caller closes `pipe`, once nothing writes to it."""
        with self._switch:
            self._off = True
            self._kill()
        self._thread.join()
        os.close(self._far_end)

    def check(self) -> None:
        if self._failed:
            raise BoardError(f"the emulated board stopped: {self._last_words}")

    def press(self) -> None:
        os.write(self.pipe, frame(PRESS, 0))

    def crash(self, message: str) -> None:
        os.write(self.pipe, frame(CRASH, 0, message[:200].encode()))

    def _kill(self) -> None:
        self._booted.clear()
        if self._process is not None:
            self._process.kill()

    def _await_boot(self) -> None:
        if not self._booted.wait(_BOOT_SECONDS):
            raise BoardError(f"the emulated board did not start within {_BOOT_SECONDS} s")
        self.check()

    def _run(self) -> None:
        try:
            while not self._off:
                signs, status = self._signs_of_life, self._run_firmware()
                if status == 0:
                    self._run_prompt()
                elif not self._resetting and (status != RESTART or self._signs_of_life == signs):
                    return
                with self._switch:
                    self._cause, self._resetting = "watchdog or reset", False
        finally:
            self._failed = True
            self._booted.set()

    def _run_firmware(self) -> int:
        installed = self._flash / "main.py"
        command = self._firmware
        if installed.exists() and (command is None or _runtimes.is_micropython(command)):
            command = [*_runtimes.micropython_command(), str(installed)]
        if command is None:
            return 0
        with contextlib.suppress(BlockingIOError):
            while os.read(self._far_end, 1 << 16):
                pass  # samples from before this boot
        os.set_blocking(self._cable.board_end, False)
        return self._execute([*command, self._cause, str(self._far_end), *self._arguments])

    def _run_prompt(self) -> None:
        """The unix port ends at a soft reset. As on a chip, one from the raw prompt comes back to
        that prompt, and one from the plain prompt runs `main.py`."""
        os.set_blocking(self._cable.board_end, True)
        self._cable.at_raw_prompt = False
        while self._execute(_runtimes.prompt_command(self._flash)) == 0:
            self._cable.say(b"MPY: soft reboot\r\n")
            if not self._cable.at_raw_prompt:
                break
        tty.setraw(self._cable.board_end)  # A killed prompt leaves its own settings.

    def _execute(self, command: list[str]) -> int:
        with self._switch:
            if self._off or self._resetting:
                return 1
            self._process = process = subprocess.Popen(
                command,
                stdin=self._cable.board_end,
                stdout=self._cable.board_end,
                stderr=subprocess.PIPE,
                cwd=self._flash,
                env=_runtimes.environment(),
                pass_fds=[self._far_end],
                start_new_session=True,  # Ctrl-C is for the rig, which then stops the board.
            )
        assert process.stderr is not None
        with process:
            for line in process.stderr:
                self._hear(line.decode(errors="replace").split())
        self.sounding = False
        return process.returncode

    def _hear(self, words: list[str]) -> None:
        if words[:1] == [OUTPUTS]:
            if self._on_outputs is not None:
                self._on_outputs(words[1] == "1", tuple(causes(int(words[2]))))
        elif words[:1] == [BUZZER]:
            self.sounding = words[1] != "0"
        elif words == [_runtimes.PROMPT]:
            if self._cable.at_raw_prompt:
                self._cable.send_to_board(b"\x01")
        elif words:
            self._last_words = " ".join(words)
            return
        with self._switch:
            if not self._resetting:
                self._signs_of_life += words[:1] == [OUTPUTS]
                self._booted.set()
