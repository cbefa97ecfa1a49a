"""What differs from one Raspberry Pi to the next."""

import contextlib
import errno
import glob
import hashlib
from pathlib import Path

import gpiod

# Of the chip that drives the 40-pin header, on a Pi 5, a Pi 4 and the earlier ones. Its number
# differs between models, and between kernels.
_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
_IDENTITIES = ("/proc/device-tree/serial-number", "/etc/machine-id")


def header_chip() -> str:
    """The device of the header's GPIO chip. Raises `OSError` if there is none."""
    labels = []
    for path in sorted(glob.glob("/dev/gpiochip*")):
        with gpiod.Chip(path) as chip:
            labels.append(chip.get_info().label)
        if labels[-1] in _HEADER_LABELS:
            return path
    found = ", ".join(labels) or "none"
    raise OSError(errno.ENODEV, f"no GPIO chip is a Raspberry Pi's (found {found})")


def unique_id() -> bytes:
    """8 bytes from the processor's serial number, which a copied SD card does not share.

    A computer without one gives its installation's identity. Raises `OSError` if it has neither.
    """
    for path in _IDENTITIES:
        with contextlib.suppress(OSError):
            if text := Path(path).read_bytes().strip(b"\0\n"):
                return hashlib.sha256(text).digest()[:8]
    raise OSError(errno.ENOENT, "this computer has no identity")
