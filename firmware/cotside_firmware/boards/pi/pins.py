"""How a Raspberry Pi is wired: the named profiles, and changes to them."""

import re
from dataclasses import dataclass, fields, replace
from typing import Any

from cotside_firmware.errors import Refused


@dataclass(frozen=True)
class Pins:
    """GPIO numbers, with None for what is not wired."""

    chip: str | None = None  # the GPIO chip's device; None finds the header's by its label
    spi: tuple[int, int] = (0, 0)  # bus and device: SPI0, with CE0 as the ADS1299's CS
    drdy: int = 25
    reset: int | None = 24
    green: int | None = 17  # Each output is on when high.
    yellow: int | None = 27
    red: int | None = 22
    buzzer: int | None = 23
    button: int | None = 16  # closes to ground


PROFILES = {"wired": Pins(), "pieeg": Pins(drdy=26, reset=None)}

_NAMES = [field.name for field in fields(Pins)]
_SPI0 = {8: "CE0", 9: "MISO", 10: "MOSI", 11: "SCLK"}


def choose(profile: str, changes: str = "") -> Pins:
    """A profile, with `changes` such as `drdy=26,reset=none,spi=0.1,chip=/dev/gpiochip4`.

    Raises `Refused` for a change that cannot be read, or two uses of one pin.
    """
    pins = PROFILES[profile]
    for change in filter(None, changes.split(",")):
        name, _, text = (part.strip() for part in change.partition("="))
        pins = replace(pins, **{name.lower(): _value(name.lower(), text)})
    uses = {pin: f"SPI0's {use}" for pin, use in _SPI0.items()} if pins.spi[0] == 0 else {}
    for name in _NAMES[2:]:
        pin = getattr(pins, name)
        if pin is not None and uses.setdefault(pin, name) != name:
            raise Refused(f"GPIO{pin} is both {uses[pin]} and {name}")
    return pins


def _value(name: str, text: str) -> Any:
    if name not in _NAMES:
        raise Refused(f"{name!r} is none of {', '.join(_NAMES)}")
    if name == "chip" and text:
        return f"/dev/gpiochip{text}" if text.isdecimal() else text
    if name == "spi":
        if match := re.fullmatch(r"(?:/dev/spidev)?(\d+)\.(\d+)", text):
            return int(match[1]), int(match[2])
        raise Refused(f"spi is a bus and a device, such as 0.1, not {text!r}")
    if text.lower() == "none" and name != "drdy":
        return None
    if match := re.fullmatch(r"(?:GPIO)?(\d{1,3})", text.upper()):
        return int(match[1])
    raise Refused(f"{name} needs a number, not {text!r}")
