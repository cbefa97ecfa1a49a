"""A Raspberry Pi Pico (RP2040) or Pico 2 (RP2350) with an ADS1299. `pins` has the wiring."""

import sys
import time

import machine
from machine import Pin

from cotside_firmware.boards import panel
from cotside_firmware.boards.converter import Converter
from cotside_firmware.boards.pico import pins
from cotside_firmware.boards.pico.bus import PicoBus
from cotside_firmware.boards.pico.usb import Usb

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from cotside_firmware.alarms import Alarms
    from cotside_firmware.monitor import Monitor
    from cotside_firmware.montage import Montage

_WATCHDOG_MS = 4000
_NAP_MS = 50  # at most. The core sleeps meanwhile, and samples do not wake it.


def is_held() -> bool:
    """Whether the button is down at power-up, which leaves the board at MicroPython's prompt.

    After any other restart it is ignored, so that a stuck button cannot keep the firmware off.
    """
    button = Pin(pins.BUTTON, Pin.IN, Pin.PULL_UP)
    time.sleep_ms(10)
    held = machine.reset_cause() == machine.PWRON_RESET and not button.value()
    Pin(pins.YELLOW, Pin.OUT, value=1)  # Technical alarm, until detection starts.
    return bool(held)


class Pico:
    flash = ""

    def __init__(self) -> None:
        second = "RP2350" in sys.implementation._machine
        self.name = "pico2" if second else "pico"
        self.backlog = (64 if second else 8) * 1024
        powered = machine.reset_cause() == machine.PWRON_RESET
        self.cause = "power on" if powered else "watchdog or reset"
        self.wiring: Montage | None = None
        self._watchdog_control = 0x400D8000 if second else 0x40058000
        self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        self._usb = Usb()
        # 1.3 s on a Pico: a second's analysis, and the 0.4 s that a slow flash erase can take.
        self._bus = PicoBus(1000 if second else 325)
        self._converter = Converter(self._bus, self)
        self._button = Pin(pins.BUTTON, Pin.IN, Pin.PULL_UP)
        self._outputs = [Pin(n, Pin.OUT) for n in (pins.GREEN, pins.YELLOW, pins.RED, pins.BUZZER)]
        self._panel = panel.Panel()
        self._timer = machine.Timer(-1, period=panel.TICK_MS, callback=self._tick)

    def wait(self, ms: int) -> bool:
        self._watchdog.feed()
        self._usb.wait(min(ms, _NAP_MS))
        return True

    def read(self, buffer: memoryview) -> int:
        return self._usb.read(buffer)

    def write(self, data: "bytearray | memoryview") -> None:
        self._usb.write(data)

    def acquire(self, monitor: "Monitor") -> None:
        self._converter.acquire(monitor)

    def show(self, alarm: bool, technical: int) -> None:
        self._panel.show(alarm, technical)

    def attend(self, alarms: "Alarms") -> None:
        self._panel.attend(alarms)

    def unique_id(self) -> bytes:
        return machine.unique_id()

    def ticks(self) -> "Any":
        return time.ticks_ms()

    def since(self, ticks: int) -> int:
        return time.ticks_diff(time.ticks_ms(), ticks)

    def restart(self, cause: str) -> None:
        machine.reset()

    def halt(self) -> None:
        self._timer.deinit()
        self._bus.stop()
        self._drive(panel.YELLOW)
        # MicroPython cannot stop the watchdog, so clear its enable bit through the clearing alias.
        machine.mem32[self._watchdog_control + 0x3000] = 1 << 30

    def _tick(self, timer: object) -> None:
        self._drive(self._panel.tick(not self._button.value()))

    def _drive(self, outputs: int) -> None:
        for bit in range(len(self._outputs)):
            self._outputs[bit].value(outputs >> bit & 1)
