"""Find the one attached board by its USB identity. No port is opened to find it."""

from serial.tools import list_ports

from cotside._errors import BoardError

# vendor, product
_BOARDS = {
    (0x2E8A, 0x0005),  # MicroPython on a Pico or Pico 2
    (0x0525, 0xA4A7),  # Linux's serial gadget, on a Raspberry Pi
}


def find_port() -> str:
    found = sorted(port.device for port in list_ports.comports() if (port.vid, port.pid) in _BOARDS)
    if not found:
        raise BoardError("no board is attached by USB: plug one in, or name its port with --port")
    if len(found) > 1:
        raise BoardError(
            f"{len(found)} boards are attached ({', '.join(found)}): choose with --port"
        )
    return found[0]
