"""The firmware as `install` builds it, on MicroPython's own image and an emulated RP2040."""

import shutil
import subprocess
import time
from pathlib import Path

import pytest

import cotside
from cotside._board import link
from cotside_hil import EmulatedBoard
from cotside_hil._rp2040 import flash, parts
from rigs import pico
from support.commands import refuse, succeed
from support.recordings import contents, electrodes, write_edf
from support.shared import EEG, needs_shared, seizure_file

needs_chip = pytest.mark.skipif(not pico.is_ready(), reason="needs `make rp2040`")
STACK = 8192  # bytes


@pytest.fixture(autouse=True)
def _patient_host(monkeypatch):
    monkeypatch.setattr(link, "PATIENCE_SECONDS", 60)  # The emulator may be far slower than a chip.


def whole_pico(version=pico.NEWEST, **options):
    return EmulatedBoard("rp2040", uf2=pico.uf2(version), **options)


def until(chip, condition, seconds):
    """Wait for up to `seconds` of the chip's time."""
    chip.usage()
    while not condition():
        chip.check()
        time.sleep(0.02)
        seconds -= chip.usage().seconds
        assert seconds > 0


@needs_chip
def test_the_oldest_micropython_takes_the_firmware_and_models_without_a_restart(tmp_path):
    file = write_edf(tmp_path / "x.edf", electrodes(20, []))
    with whole_pico(pico.OLDEST, bare=True, edf=file, loop=True) as chip:
        assert "default" in succeed("install", "--port", chip.port).out
        with cotside.Board(chip.port) as board:
            boot = board.info()["boot"]
            assert boot["cause"] == "power on"
            for name in ("hassanpour", "default"):
                board.flash(name, montage="central4")
                info = board.info()
                assert (info["model"]["name"], info["boot"]["id"]) == (name, boot["id"])
        assert (info["board"], info["runtime_version"]) == ("pico", pico.OLDEST)
        assert STACK / 2 < chip.usage().stack < STACK - 1024


@needs_chip
@needs_shared
def test_a_real_seizure_replays_to_the_bytes_that_detect_writes(tmp_path):
    file = seizure_file("helsinki")
    succeed("detect", file, "--out", tmp_path / "detect")
    with whole_pico() as chip:
        succeed("replay", file, "--port", chip.port, "--out", tmp_path / "replay")
    assert contents(tmp_path / "replay") == contents(tmp_path / "detect")
    assert cotside.detect(file).events


@needs_chip
@needs_shared
def test_a_real_seizure_on_the_converter_sounds_the_buzzer_until_the_button_is_pressed():
    lights, file = [(False, ())], next((EEG / "helsinki" / "sub-eeg09").glob("*.edf"))
    options = {"edf": file, "loop": True, "speed": 20}
    with whole_pico(**options, on_outputs=lambda *new: lights.append(new)) as chip:
        until(chip, lambda: not chip.sounding and len(lights) > 2, 15)  # once it has started
        until(chip, lambda: lights[-1] == (True, ()) and chip.sounding, 60)
        chip.press()
        until(chip, lambda: not chip.sounding, 6)
        chip.lead_off(1)
        until(chip, lambda: lights[-1][1], 5)
        with cotside.Board(chip.port) as board:
            health = board.info()["health"]
    assert health["silenced_seconds"] or health["seizures"]
    assert health["lost_samples"] == 0
    assert "off" in health["quality"]


@needs_chip
def test_a_power_cut_during_an_update_leaves_the_old_model_or_the_new(tmp_path):
    found = []
    with whole_pico(flash_dir=tmp_path) as chip:
        for writes in (1, 3, 6, 10, 1000):
            with cotside.Board(chip.port) as board:
                before = board.info()
                chip.cut_power(writes)
                try:
                    board.flash("hassanpour", threshold=0.3)
                except cotside.BoardError as error:
                    assert "restarted (power on)" in str(error)  # noqa: PT017 - unless it is whole
                else:
                    chip.cut_power()
                after = board.info()
            assert after["boot"]["id"] != before["boot"]["id"]
            assert after["serial"] == before["serial"]
            assert after["health"]["damaged_slots"] == 0
            found.append((after["model"]["name"], after["threshold"]))
        chip.reset()
        with cotside.Board(chip.port) as board:
            assert board.info()["boot"]["cause"] == "watchdog or reset"
    assert (found[0], found[-1]) == (("default", 0.5), ("hassanpour", 0.3))
    assert set(found) == {found[0], found[-1]}


@needs_chip
def test_the_quick_core_does_what_rp2040js_does_with_each_instruction():
    script = Path(__file__).with_name("compare_cores.mjs")
    compared = subprocess.check_output(["node", script, parts.library()], text=True)
    assert int(compared) > 100_000


def test_what_is_missing_is_named_with_the_way_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "home", lambda: tmp_path)
    monkeypatch.setattr(shutil, "which", lambda name: None)
    said = refuse("emulate", "--runtime", "rp2040")
    assert all(part in said for part in ("Node.js", f"npm install --prefix {tmp_path}", "--uf2"))
    assert "goes with the rp2040 runtime" in refuse("emulate", "--uf2", tmp_path)


@needs_chip
def test_a_wrong_image_or_flash_is_refused(tmp_path):
    image, wrong = pico.uf2().read_bytes(), tmp_path / "x.uf2"
    options = ("emulate", "--runtime", "rp2040", "--uf2", wrong, "--flash-dir", tmp_path)
    assert "cannot be read" in refuse(*options)
    wrong.write_bytes(image[:-1])
    assert "not a whole UF2" in refuse(*options)
    wrong.write_bytes(image[:28] + b"\x59" + image[29:])
    assert "not for an RP2040" in refuse(*options)
    wrong.write_bytes(image)
    (tmp_path / flash.NAME).write_bytes(bytes(flash.SIZE))
    assert "is damaged" in refuse(*options)
    assert (tmp_path / flash.NAME).read_bytes() == bytes(flash.SIZE)
