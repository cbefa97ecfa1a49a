"""The ADS1299's wires on a Pico.

Writing flash turns interrupts off, so no handler could keep every sample. Instead a PIO state
machine clocks each one out of the chip, and DMA carries it to the ring, with no help from the CPU.
"""

import time
from array import array

import rp2
from machine import SPI, Pin

from cotside_firmware.boards.converter import SLOT
from cotside_firmware.boards.pico import pins
from cotside_firmware.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SCLK_HZ = const(1_000_000)
_BITS = const(224)  # of a slot, before its number. The chip pads its sample.
_RX_FIFO = 0x50200020  # of state machine 0, on both chips
_RX_REQUEST = const(4)
_WRITE_ADDRESS_AND_TRIGGER = const(11)  # among a DMA channel's registers


def _program() -> "Any":
    instructions = (  # each with the level of SCLK
        (0x80A0, 0),  # 0: pull; the bit count, less one
        (0xE020, 0),  # 1: set x, 0
        (0x2080 | pins.DRDY, 0),  # 2: wait 1 gpio DRDY
        (0x2000 | pins.DRDY, 0),  # 3: wait 0 gpio DRDY
        (0xA047, 0),  # 4: mov y, osr
        (0xA142, 1),  # 5: nop [1]; the chip shifts a bit out
        (0x4001, 0),  # 6: in pins, 1
        (0x0085, 0),  # 7: jmp y--, 5
        (0x0049, 0),  # 8: jmp x--, 9
        (0x4020, 0),  # 9: in x, 32
        (0x0002, 0),  # 10: jmp 2
    )

    def emit() -> None:
        for code, clock in instructions:
            word(code).side(clock)  # type: ignore[name-defined]  # noqa: F821 - from asm_pio

    return rp2.asm_pio(sideset_init=rp2.PIO.OUT_LOW, autopush=True)(emit)


class PicoBus:
    def __init__(self, slots: int) -> None:
        self.ring = bytearray(slots * SLOT)
        self._select = Pin(pins.CS, Pin.OUT, value=1)
        self._reset = Pin(pins.RESET, Pin.OUT, value=1)
        Pin(pins.DRDY, Pin.IN, Pin.PULL_UP)
        self._program = _program()
        self._machine = rp2.StateMachine(0)
        claim: Any = rp2.DMA  # The stubs lack a channel's registers.
        self._filler = claim()
        self._rewinder = claim()  # sends the filler back to the start of the ring
        self._filler.write = self.ring
        self._address = array("I", (self._filler.write,))

    def hold_reset(self, held: bool) -> None:
        self._reset.value(not held)

    def exchange(self, data: bytes) -> bytes:
        reply = bytearray(len(data))
        self._select.value(0)
        self._spi.write_readinto(data, reply)
        time.sleep_us(4)  # The chip needs 4 of its clocks before CS rises, and 2 after.
        self._select.value(1)
        time.sleep_us(2)
        return bytes(reply)

    def start(self) -> None:
        filler, rewinder, machine = self._filler, self._rewinder, self._machine
        Pin(pins.DIN, Pin.OUT, value=0)  # Hold DIN low: the chip ignores zeros.
        dout = Pin(pins.DOUT, Pin.IN)
        machine.init(self._program, freq=4 * _SCLK_HZ, in_base=dout, sideset_base=Pin(pins.SCLK))
        rewinder.config(
            read=self._address,
            write=filler.registers[_WRITE_ADDRESS_AND_TRIGGER:],
            count=1,
            ctrl=rewinder.pack_ctrl(inc_read=False, inc_write=False),
        )
        control = filler.pack_ctrl(
            inc_read=False, bswap=True, treq_sel=_RX_REQUEST, chain_to=rewinder.channel
        )
        filler.config(
            read=_RX_FIFO, write=self.ring, count=len(self.ring) // 4, ctrl=control, trigger=True
        )
        self._select.value(0)
        machine.put(_BITS - 1)
        machine.active(1)

    def stop(self) -> None:
        """Give the pins back to the SPI block."""
        self._machine.active(0)
        for channel in (self._rewinder, self._filler):
            channel.ctrl = channel.pack_ctrl(enable=False)  # or an abort may set off the chain
            channel.active(0)
        self._select.value(1)
        clock, mosi, miso = Pin(pins.SCLK), Pin(pins.DIN), Pin(pins.DOUT)
        self._spi = SPI(0, _SCLK_HZ, polarity=0, phase=1, sck=clock, mosi=mosi, miso=miso)

    def head(self) -> int:
        return int(self._filler.write - self._address[0]) % len(self.ring) // SLOT
