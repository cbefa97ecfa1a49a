"""The Pico's PIO program and DMA chain, on rp2040py's models of those two blocks."""

import importlib
import sys
from types import SimpleNamespace

import pytest
from rp2040py.rp2040 import RP2040

import cotside_firmware.boards
from cotside_hil._ads1299 import slot

PIO, DMA, PADS, RAM = 0x50200000, 0x50000000, 0x4001C000, 0x20000000
CTRL_FIELDS = {"enable": 0, "size": 2, "inc_read": 4, "inc_write": 5}
CTRL_FIELDS |= {"chain_to": 11, "treq_sel": 15, "irq_quiet": 21, "bswap": 22}


def hardware(chip, places):
    """MicroPython's `rp2` and `machine`, as far as the bus uses them, over the chip's registers."""
    channels = iter(range(12))

    def address(thing):
        if isinstance(thing, range | int):
            return thing if isinstance(thing, int) else thing[0]
        at = places.setdefault(id(thing), RAM + 0x1000 * len(places) + 16)
        for offset, byte in enumerate(bytes(thing)):
            chip.write_uint8(at + offset, byte)
        return at

    class Channel:
        def __init__(self):
            self.channel = next(channels)
            self.registers = range(DMA + 64 * self.channel, DMA + 64 * self.channel + 64, 4)

        write = property(
            lambda self: chip.read_uint32(self.registers[1]),
            lambda self, to: chip.write_uint32(self.registers[1], address(to)),
        )
        ctrl = property(None, lambda self, value: chip.write_uint32(self.registers[4], value))

        def pack_ctrl(self, **fields):
            usual = dict(enable=1, size=2, inc_read=1, inc_write=1, treq_sel=0x3F, irq_quiet=1)  # noqa: C408
            fields = {**usual, "chain_to": self.channel, **fields}
            return sum(int(value) << CTRL_FIELDS[name] for name, value in fields.items())

        def config(self, *, read, write, count, ctrl, trigger=False):
            for register, value in enumerate((address(read), address(write), count)):
                chip.write_uint32(self.registers[register], value)
            chip.write_uint32(self.registers[3 if trigger else 4], ctrl)

        def active(self, on):
            assert not on
            chip.write_uint32(DMA + 0x444, 1 << self.channel)

    def asm_pio(*, sideset_init, autopush):
        def assemble(emit):
            words = []
            emit.__globals__["word"] = lambda code: SimpleNamespace(
                side=lambda level: words.append(code | level << 12)
            )
            emit()
            return words, autopush

        return assemble

    class StateMachine:
        def __init__(self, number):
            self.model = chip.pio[0].machines[number]

        def init(self, program, *, freq, in_base, sideset_base):
            words, autopush = program
            chip.pio[0].instructions[: len(words)] = words
            self.model.reset()
            chip.write_uint32(PIO + 0xCC, (len(words) - 1) << 12)
            chip.write_uint32(PIO + 0xD0, autopush << 16)
            chip.write_uint32(
                PIO + 0xDC, 1 << 29 | in_base.number << 15 | sideset_base.number << 10
            )

        def put(self, word):
            chip.write_uint32(PIO + 0x10, word)

        def active(self, on):
            self.model.enabled = bool(on)

    class Pin:
        IN = OUT = PULL_UP = None

        def __init__(self, number, *mode, value=None):
            self.number, self.value = number, lambda level: None
            chip.write_uint32(PADS + 4 + 4 * number, 0x40)  # input enable

    rp2 = SimpleNamespace(
        DMA=Channel, StateMachine=StateMachine, asm_pio=asm_pio, PIO=SimpleNamespace(OUT_LOW=2)
    )
    return rp2, SimpleNamespace(Pin=Pin, SPI=lambda *arguments, **options: None)


@pytest.fixture
def rp2040(monkeypatch):
    chip, places = RP2040(), {}
    for name, module in zip(("rp2", "machine"), hardware(chip, places), strict=True):
        monkeypatch.setitem(sys.modules, name, module)
    package = "cotside_firmware.boards.pico"
    yield chip, places, importlib.import_module(f"{package}.bus")
    for name in [name for name in sys.modules if name.startswith(package)]:
        del sys.modules[name]
    del cotside_firmware.boards.pico


def convert(chip, pins, frame):
    """Lower DRDY, and shift a bit out at each rise of SCLK. Returns how many rises there were."""
    bits = [byte >> shift & 1 for byte in frame for shift in range(7, -1, -1)]
    pio, rises, clock = chip.pio[0], 0, 0
    for step in range(900):
        if step in (0, 10):  # DRDY is high for a moment before each sample, read or not.
            chip.gpio[pins.DRDY].set_input_value(step == 0)
        pio.machines[0].step()
        chip.clock.tick(250)
        before, clock = clock, pio.pin_values >> pins.SCLK & 1
        if clock > before:
            chip.gpio[pins.DOUT].set_input_value(bool(bits[rises:] and bits[rises]))
            rises += 1
    assert clock == 0
    return rises


def test_samples_reach_the_ring_numbered_lap_after_lap_with_no_help_from_the_cpu(rp2040):
    chip, places, module = rp2040
    bus = module.PicoBus(3)
    for _ in range(2):  # and again after a stop
        bus.stop()
        bus.start()
        for number in range(1, 9):
            frame = bytes((0xC0, *range(number * 9, number * 9 + 26)))
            assert convert(chip, module.pins, frame) == 224
            assert bus.head() == number % 3
            at = places[id(bus.ring)] + (number - 1) % 3 * 32
            assert bytes(chip.read_uint8(at + i) for i in range(32)) == slot(frame, number)
