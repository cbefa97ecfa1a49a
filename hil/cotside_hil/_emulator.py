"""The emulated board: the real firmware, in its own process, behind a pty."""

import contextlib
import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Self

from cotside import CotsideError
from cotside._rig.commands import PathLike
from cotside_firmware.link.frames import frame
from cotside_hil import _runtimes
from cotside_hil._line_faults import LineFaults

if TYPE_CHECKING:
    from cotside._rig.parts import Recorded
    from cotside_hil._electrodes import Electrodes
    from cotside_hil._processor import OnOutputs


class EmulatedBoard:
    """A running board. Open `port` like any serial port; use a `with` block, or call `close`.

    `runtime` is "micropython" or "cpython"; by default MicroPython where it is installed.
    `flash_dir` keeps the board's flash between runs. A board whose flash is new gets the `default`
    model, unless it is `blank`; a `bare` one has nothing but MicroPython. `edf` is played as its
    electrodes, with `montage`, at `speed` times real time, and over again with `loop`. `faults`
    damage the serial line. `on_outputs` is called from another thread when an alarm light changes,
    with the seizure alarm and the causes of the technical alarm.
    """

    def __init__(
        self,
        runtime: str | None = None,
        *,
        flash_dir: PathLike | None = None,
        blank: bool = False,
        bare: bool = False,
        edf: "Recorded | None" = None,
        montage: str | None = None,
        speed: float = 1.0,
        loop: bool = False,
        faults: LineFaults | None = None,
        on_outputs: "OnOutputs | None" = None,
    ) -> None:
        if os.name != "posix":
            raise CotsideError("the emulated board needs a POSIX system, such as Linux or macOS")
        from cotside._rig.parts import prepare_flash
        from cotside_firmware.settings import Settings
        from cotside_hil._cable import Cable
        from cotside_hil._processor import Processor

        self.runtime = _runtimes.choose(runtime)
        if bare and self.runtime != _runtimes.MICROPYTHON:
            raise CotsideError("a bare board needs MicroPython")
        self._electrodes = None
        arguments = []
        if edf is not None:
            from cotside_hil._electrodes import Electrodes

            self._electrodes = Electrodes(edf, montage, speed, loop)
            arguments.append(Settings(self._electrodes.montage).encode().hex())
        with contextlib.ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cotside-")))
            flash = scratch / "flash" if flash_dir is None else Path(flash_dir)
            prepare_flash(flash, blank or bare)
            firmware = None if bare else _runtimes.board_command(self.runtime, scratch / "firmware")
            self._cable = stack.enter_context(contextlib.closing(Cable(scratch / "port", faults)))
            self._cable.plug()
            self.port = str(self._cable.port)
            self._processor = Processor(firmware, arguments, flash, self._cable, on_outputs)
            stack.callback(os.close, self._processor.pipe)
            if self._electrodes is not None:
                stack.callback(self._electrodes.close)
            stack.callback(self._processor.close)
            self._processor.start()
            if self._electrodes is not None:
                self._electrodes.start(self._processor.pipe)
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Cut the board's power."""
        self._cleanup.close()

    def check(self) -> None:
        """Raise `CotsideError` if the firmware, or the file that it was playing, has failed."""
        self._processor.check()
        if self._electrodes is not None and self._electrodes.failure is not None:
            raise self._electrodes.failure

    @property
    def sounding(self) -> bool:
        """Whether the buzzer is playing an alarm."""
        return self._processor.sounding

    @property
    def line_faults(self) -> int:
        """How many faults the serial line has had so far."""
        return sum(damage.count for damage in self._cable.damage)

    def unplug(self) -> None:
        """Pull the cable out. The board runs on, and `port` is gone until `plug`."""
        self._cable.unplug()

    def plug(self) -> None:
        """Put the cable back in. `port` returns, under the same path."""
        self._cable.plug()

    def press(self) -> None:
        """Press the silence button."""
        from cotside_firmware.boards.emulated import PRESS

        os.write(self._processor.pipe, frame(PRESS, 0))

    def reset(self) -> None:
        """Kill the firmware wherever it is, and wait for it to boot again."""
        self._processor.reset()

    def crash(self, message: str = "injected by the rig") -> None:
        """Raise an exception with this `message` in the firmware's loop."""
        from cotside_firmware.boards.emulated import CRASH

        os.write(self._processor.pipe, frame(CRASH, 0, message[:200].encode()))

    def lead_off(self, inputs: int) -> None:
        """Take off the electrodes with a bit in `inputs`, and put the others on."""
        self._playing().off = inputs & 0xFFFF

    def rail(self, inputs: int) -> None:
        """Drive the inputs with a bit in `inputs` to full scale, and release the others."""
        self._playing().railed = inputs

    def stall(self, stalled: bool = True) -> None:
        """Stop the converter, or let it go on if not `stalled`. The samples between are lost."""
        self._playing().stalled = stalled

    def _playing(self) -> "Electrodes":
        if self._electrodes is None:
            raise CotsideError("this emulated board has no electrodes: give it an `edf`")
        return self._electrodes
