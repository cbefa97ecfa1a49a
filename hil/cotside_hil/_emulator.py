"""The emulated board: the real firmware, in its own process, behind a pty."""

import contextlib
import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Self

from cotside import CotsideError
from cotside._rig.commands import PathLike
from cotside_hil import _runtimes
from cotside_hil._line_faults import LineFaults

if TYPE_CHECKING:
    from cotside._rig.parts import Recorded
    from cotside_hil._electrodes import Electrodes
    from cotside_hil._processor import OnOutputs, Processor
    from cotside_hil._rp2040.pico import Pico, Usage


class EmulatedBoard:
    """A running board. Open `port` like any serial port; use a `with` block, or call `close`.

    `runtime` is "micropython" or "cpython"; by default MicroPython where it is installed.
    `flash_dir` keeps the board's flash between runs. A board whose flash is new gets the `default`
    model, unless it is `blank`; a `bare` one has nothing but MicroPython. `edf` is played as its
    electrodes, with `montage`, at `speed` times real time, and over again with `loop`. `faults`
    damage the serial line. `on_outputs` is called from another thread when an alarm light changes,
    with the seizure alarm and the causes of the technical alarm.

    The runtime "rp2040" is a whole Pico, which runs the MicroPython image `uf2`. There `speed` is
    the most at which the chip's clock may run, and the alarms are read from the pins.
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
        uf2: PathLike | None = None,
    ) -> None:
        if os.name != "posix":
            raise CotsideError("the emulated board needs a POSIX system, such as Linux or macOS")
        from cotside_hil._cable import Cable

        self.runtime = _runtimes.choose(runtime)
        whole_chip = self.runtime == _runtimes.RP2040
        if bare and self.runtime == _runtimes.CPYTHON:
            raise CotsideError("a bare board needs MicroPython")
        if uf2 is not None and not whole_chip:
            raise CotsideError("a UF2 file goes with the rp2040 runtime")
        if not speed > 0:
            raise CotsideError(f"the speed must be above 0, not {speed:g}")
        self._electrodes = None
        if edf is not None:
            from cotside_hil._electrodes import Electrodes

            self._electrodes = Electrodes(edf, montage, loop, auxiliary=not whole_chip)
        wiring = None if self._electrodes is None else self._electrodes.montage
        with contextlib.ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cotside-")))
            flash = scratch / "flash" if flash_dir is None else Path(flash_dir)
            self._cable = stack.enter_context(contextlib.closing(Cable(scratch / "port", faults)))
            self._cable.plug()
            self.port = str(self._cable.port)
            self._processor: Processor | Pico
            if whole_chip:
                from cotside_hil._rp2040 import flash as file_system
                from cotside_hil._rp2040 import parts, pico

                micropython = parts.check(uf2)
                image = file_system.prepare(flash, bare, blank, wiring)
                self._processor = pico.Pico(
                    micropython, image, scratch, speed, self._cable, self._electrodes, on_outputs
                )
                stack.callback(self._processor.close)
                self._processor.start()
            else:
                from cotside._rig.parts import prepare_flash

                prepare_flash(flash, blank or bare)
                command = None if bare else _runtimes.board_command(self.runtime, scratch / "code")
                self._processor = self._start_process(stack, command, flash, speed, on_outputs)
            self._cleanup = stack.pop_all()

    def _start_process(
        self,
        stack: contextlib.ExitStack,
        command: list[str] | None,
        flash: Path,
        speed: float,
        on_outputs: "OnOutputs | None",
    ) -> "Processor":
        from cotside_firmware.settings import Settings
        from cotside_hil._processor import Processor

        electrodes = self._electrodes
        arguments = [] if electrodes is None else [Settings(electrodes.montage).encode().hex()]
        processor = Processor(command, arguments, flash, self._cable, on_outputs)
        stack.callback(os.close, processor.pipe)
        if electrodes is not None:
            stack.callback(electrodes.close)
        stack.callback(processor.close)
        processor.start()
        if electrodes is not None:
            electrodes.start(processor.pipe, speed)
        return processor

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
        self._processor.press()

    def reset(self) -> None:
        """Kill the firmware wherever it is, and wait for it to boot again."""
        self._processor.reset()

    def crash(self, message: str = "injected by the rig") -> None:
        """Raise an exception with this `message` in the firmware's loop."""
        self._processor.crash(message)

    def cut_power(self, writes: int | None = None) -> None:
        """Cut an RP2040's power and restore it: now, and wait for the boot; or else halfway through
        the last of its next `writes` erases and writes of flash."""
        self._chip().cut_power(writes)

    def usage(self) -> "Usage":
        """An RP2040's `seconds`, `cycles`, `longest_awake` and `stack`, since the last call."""
        return self._chip().usage()

    def lead_off(self, inputs: int) -> None:
        """Take off the electrodes with a bit in `inputs`, and put the others on."""
        self._playing().off = inputs & 0xFFFF

    def rail(self, inputs: int) -> None:
        """Drive the inputs with a bit in `inputs` to full scale, and release the others."""
        self._playing().railed = inputs

    def stall(self, stalled: bool = True) -> None:
        """Stop the converter, or let it go on if not `stalled`. The samples between are lost."""
        self._playing().stalled = stalled

    def _chip(self) -> "Pico":
        from cotside_hil._rp2040.pico import Pico

        if not isinstance(self._processor, Pico):
            raise CotsideError(f"that needs the rp2040 runtime, not {self.runtime}")
        return self._processor

    def _playing(self) -> "Electrodes":
        if self._electrodes is None:
            raise CotsideError("this emulated board has no electrodes: give it an `edf`")
        return self._electrodes
