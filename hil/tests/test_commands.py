"""`demo`, `emulate`, `flash` and `info`."""

import json
import os
import subprocess
import sys

import onnx
import pytest
import serial

from cotside._board import link
from cotside_firmware.events import Rules
from cotside_hil import EmulatedBoard, _runtimes
from cotside_models.compiling.forest import Forest, Leaf
from cotside_models.compiling.onnx_export import to_onnx
from support.commands import refuse, succeed
from support.recordings import electrodes, read_table, write_edf


def info(port):
    return json.loads(succeed("info", "--port", port, "--json").out)


@pytest.fixture
def always(tmp_path):
    onnx.save(to_onnx(Forest((Leaf(5.0),)), "always", Rules(1, 3, 2, 3)), tmp_path / "always.onnx")
    return tmp_path / "always.onnx"


def test_the_demo_says_simulated_and_shows_the_alarm_rise_and_fall():
    said = succeed("demo").out
    assert "simulated" in said
    assert "not an approved medical device" in said
    assert 0 < said.index("SEIZURE ALARM RAISED") < said.index("seizure alarm cleared")


def test_emulate_prints_its_port_first_and_keeps_its_flash(tmp_path, always):
    command = [sys.executable, "-m", "cotside", "emulate", "--flash-dir", tmp_path / "flash"]
    names = []
    for _ in range(2):
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                port = process.stdout.readline().strip()
                names.append(info(port)["model"]["name"])
                succeed("flash", always, "--port", port)
            finally:
                process.terminate()
        assert process.returncode == 0
    assert names == ["default", "always"]


def test_a_board_keeps_the_model_montage_and_threshold_that_were_flashed(tmp_path, always):
    file = write_edf(tmp_path / "x.edf", electrodes(30, []))
    with EmulatedBoard() as board:
        options = ("--montage", "Fp1-C3,Fp2-C4", "--threshold", "0.7", "--port", board.port)
        succeed("flash", always, *options)
        described = info(board.port)
        assert "always" in succeed("info", "--port", board.port).out
        succeed("replay", file, "--port", board.port, "--out", tmp_path / "out")
    assert described["montage"]["derivations"] == ["Fp1-C3", "Fp2-C4"]
    assert described["threshold"] == 0.7
    assert read_table(tmp_path / "out" / "x_events.tsv")[0]["eventType"] == "sz"


def test_a_damaged_model_is_refused_and_the_board_keeps_its_own(always):
    always.write_bytes(always.read_bytes()[:200])
    with EmulatedBoard() as board:
        assert "always.onnx: is not an ONNX" in refuse("flash", always, "--port", board.port)
        assert info(board.port)["model"]["name"] == "default"


def test_the_link_finds_its_place_after_junk():
    with EmulatedBoard() as board:
        with serial.Serial(board.port) as line:
            line.write(b"\x03\x04AT+GMM\r\n\xc5\x1d\x01" + bytes(range(256)))
        assert info(board.port)["health"]["junk_bytes"] == 269


def test_a_port_in_use_is_named():
    with EmulatedBoard() as board, serial.Serial(board.port, exclusive=True):
        assert "another program" in refuse("info", "--port", board.port)


def test_a_missing_port_and_a_file_are_named(tmp_path, always):
    assert "no such port" in refuse("info", "--port", tmp_path / "gone")
    assert "is not a serial port" in refuse("info", "--port", always)


def test_a_dead_port_is_given_up_and_leaves_no_output(tmp_path, monkeypatch):
    monkeypatch.setattr(link, "PATIENCE_SECONDS", 0.3)
    file, ends = write_edf(tmp_path / "x.edf"), os.openpty()
    try:
        line = refuse("replay", file, "--port", os.ttyname(ends[1]), "--out", tmp_path / "out")
    finally:
        for end in ends:
            os.close(end)
    assert "no answer" in line
    assert not (tmp_path / "out").exists()


def test_without_micropython_the_firmware_runs_on_cpython_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(_runtimes, "has_micropython", lambda: False)
    file = write_edf(tmp_path / "x.edf", electrodes(10, []))
    assert "on CPython" in succeed("replay", file, "--emulate", "--out", tmp_path / "out").out
    assert "use --runtime cpython" in refuse("emulate", "--runtime", "micropython")
