"""Hardware, behind one small interface."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from cotside_firmware.alarms import Alarms
    from cotside_firmware.monitor import Monitor
    from cotside_firmware.montage import Montage

    class Clock(Protocol):
        def ticks(self) -> int:
            """A moment, for `since`."""

        def since(self, ticks: int) -> int:
            """Milliseconds since that moment, which must be less than six days ago."""

    class Board(Clock, Protocol):
        """One whose chip has an identity also has `unique_id()`, which gives it as bytes."""

        name: str
        flash: str  # the folder that keeps the model
        backlog: int  # bytes of the live stream that may wait for the host
        cause: str  # of this boot, as far as the hardware knows
        wiring: Montage | None  # a montage that the converter dictates, over the stored one

        def wait(self, ms: int) -> bool:
            """Feed the watchdog, and sleep until there is work, for up to `ms`. False to stop."""

        def read(self, buffer: memoryview) -> int:
            """Take what has come over the serial line, without waiting."""

        def write(self, data: bytearray | memoryview) -> None:
            """Send without waiting. What the line cannot take is dropped."""

        def acquire(self, monitor: Monitor) -> None:
            """Pass the converter's new samples to `monitor.acquire`."""

        def show(self, alarm: bool, technical: int) -> None:
            """Set the seizure and technical alarm lights."""

        def attend(self, alarms: Alarms) -> None:
            """Act on the silence button, and sound what is to be heard."""

        def restart(self, cause: str) -> None:
            """Boot again, and log the cause where there is a log. It does not return."""

        def halt(self) -> None:
            """Let go of the hardware, with the technical alarm's light on."""

    class Bus(Protocol):
        """The wires to an ADS1299."""

        ring: bytearray  # of slots, as `converter` lays them out

        def hold_reset(self, held: bool) -> None: ...

        def exchange(self, data: bytes) -> bytes:
            """One SPI transaction, in mode 1 and at up to 4 MHz, so that a command has time to be
            decoded before the next byte ends."""

        def start(self) -> None:
            """Read each sample into the ring, from slot 0 and number 1, whatever the loop does."""

        def stop(self) -> None: ...

        def head(self) -> int:
            """The slot that is to be filled next."""
