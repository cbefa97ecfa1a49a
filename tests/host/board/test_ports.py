"""Finding the board, in a list of ports that the test makes up."""

from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from cotside_hil import EmulatedBoard
from support.commands import refuse, succeed

PICO, GADGET, MODEM, UART = (0x2E8A, 0x0005), (0x0525, 0xA4A7), (0x12D1, 0x1001), (None, None)


@pytest.fixture
def attach(monkeypatch):
    ports = []
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    return lambda path, usb: ports.append(SimpleNamespace(device=str(path), vid=usb[0], pid=usb[1]))


@pytest.mark.parametrize("usb", [PICO, GADGET])
def test_the_one_board_is_found_among_other_ports(attach, usb, tmp_path):
    with EmulatedBoard() as board:
        attach(tmp_path / "modem", MODEM)
        attach(board.port, usb)
        attach(tmp_path / "uart", UART)
        assert f"verified on {board.port}" in succeed("flash", "default").out


@pytest.mark.parametrize("command", ["info", "install", "repl"])
def test_no_board_and_two_boards_are_named(attach, command, tmp_path):
    attach(tmp_path / "modem", MODEM)
    assert "no board is attached" in refuse(command)
    attach(tmp_path / "a", PICO)
    attach(tmp_path / "b", GADGET)
    assert f"2 boards are attached ({tmp_path}/a, {tmp_path}/b)" in refuse(command)
