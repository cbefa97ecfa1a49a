"""The Raspberry Pi's board in this process, with fake SPI and GPIO, on a pty of its own."""

import contextlib
import importlib
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

import cotside
from cotside._board.live import Live, LostSamples, Samples
from cotside._input.signals.counts import unpack
from cotside_firmware.boards.pi import pins
from cotside_firmware.supervisor import supervise
from cotside_hil._ads1299 import PERIOD, Chip
from cotside_hil._cable import Cable
from support.commands import refuse, succeed
from support.firmware import Bench, constant_image
from support.live import read_until

gpiod = pytest.importorskip("gpiod", reason="gpiod is for Linux")


class Header:
    """The 40 pins. A sample is due every 4 ms, but waits for a reader that the tests hold up."""

    def __init__(self):
        self.chip = Chip(lambda: time.monotonic() * 1e6)
        self.levels, self.beeps = {pins.BUTTON: 1}, 0
        self.number = self.edges = self.missed = 0
        self.mode = None

    def open(self, bus, device):
        assert (bus, device) == (0, 0)

    def xfer2(self, data, hz, delay):
        assert delay >= 2
        if any(data):
            self.number = int(self.chip.now() // PERIOD) + 5
            return list(self.chip.transfer(bytes(data), hz, self.mode))
        return list(self.chip.frame(self.number).ljust(len(data), b"\0"))

    def wait_edge_events(self, timeout):
        if timeout:
            time.sleep(max(min((self.number + 1) * PERIOD / 1e6 - time.monotonic(), timeout), 0))
        return bool(timeout) and self.chip.converts(self.number + 1)

    def read_edge_events(self):
        step, self.missed = 1 + self.missed, 0
        self.number += step
        self.edges += step
        return [SimpleNamespace(line_seqno=(self.edges - 100) % 2**32)]

    def set_value(self, pin, value):
        assert pin == pins.RESET
        self.chip.set_reset(value.value)

    def set_values(self, values):
        self.levels |= {pin: value.value for pin, value in values.items()}
        self.beeps += self.levels[pins.BUZZER]

    def get_value(self, pin):
        return gpiod.line.Value(self.levels[pin])


@pytest.fixture
def pi(tmp_path, monkeypatch):
    header = Header()
    monkeypatch.setitem(sys.modules, "spidev", SimpleNamespace(SpiDev=lambda: header))
    monkeypatch.setattr(gpiod, "request_lines", lambda chip, config, consumer: header)
    monkeypatch.setattr(os, "sched_setscheduler", lambda *arguments: None)
    module = importlib.import_module("cotside_firmware.boards.pi.board")
    Bench(tmp_path).flash_model(constant_image(-5), "neonatal8")
    with contextlib.ExitStack() as stack:
        systemd = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        systemd.bind(f"\0cotside-test-{os.getpid()}")
        monkeypatch.setenv("NOTIFY_SOCKET", f"@cotside-test-{os.getpid()}")
        cable = stack.enter_context(contextlib.closing(Cable(tmp_path / "host", None)))
        cable.plug()
        board = module.Pi(os.ttyname(cable.board_end), str(tmp_path))
        loop = threading.Thread(target=supervise, args=(board,))
        loop.start()
        stack.callback(loop.join)
        stack.callback(board._halted.set)
        host = stack.enter_context(cotside.Board(str(cable.port)))
        yield SimpleNamespace(header=header, host=host, systemd=systemd)
    for name in ("board", "bus"):  # They hold the fake.
        del sys.modules[f"cotside_firmware.boards.pi.{name}"]


def test_it_streams_counts_missed_edges_sounds_and_feeds_systemds_watchdog(pi):
    live = Live(pi.host)
    items = read_until(live, lambda got: len(got) > 12)
    data = b"".join(item.data for item in items if isinstance(item, Samples))
    assert set(np.diff(unpack(bytearray(data), 8)[:, 7]) % 400_000) == {400}
    assert pi.host.info()["board"] == "pi"

    pi.header.missed = 3
    items = read_until(live, lambda got: any(isinstance(item, LostSamples) for item in got))
    assert [item.count for item in items if isinstance(item, LostSamples)] == [3]

    read_until(live, lambda got: not live.state.technical)
    pi.header.chip.loose, pi.header.beeps = 1, 0
    read_until(live, lambda got: pi.header.beeps and pi.header.levels[pins.YELLOW])
    pi.header.levels[pins.BUTTON] = 0
    read_until(live, lambda got: live.state.silenced)
    assert pi.systemd.recv(200).startswith(b"READY=1\nWATCHDOG=1\n")
    assert "has no MicroPython prompt" in refuse_stop(pi.host)


def refuse_stop(host):
    host.close()
    return refuse("repl", "--port", host.port)


def test_a_line_that_hangs_up_is_opened_again(tmp_path):
    from cotside_firmware.boards.pi.line import Line

    line, buffer = Line(str(tmp_path / "gadget")), memoryview(bytearray(8))
    with contextlib.closing(Cable(tmp_path / "gadget", None)) as cable:
        for _ in range(2):
            while not line.trouble:
                line.wait(0.01)
                line.read(buffer)
            line.write(b"to nobody")
            cable.plug()
            while line.trouble:
                line.wait(0.01)
            cable.say(b"x")
            line.wait(30)
            assert buffer[: line.read(buffer)] == b"x"
            cable.unplug()
    line.close()


def test_without_its_libraries_it_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "spidev", None)
    line = refuse("pi", "--port", tmp_path / "none", "--flash-dir", tmp_path)
    assert "spidev is missing: install Cotside with [pi]" in line


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "cotside.service"
    unit.write_text(succeed("pi", "--unit", "--port", "/dev/ttyGS0").out)
    checked = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (checked.returncode, "cotside" in checked.stderr) == (0, False)
    assert f'ExecStart="{sys.executable}" -m cotside pi --port "/dev/ttyGS0"' in unit.read_text()
