"""EDF files through the emulated board's serial port."""

import time

import pytest

import cotside
from cotside._input.signals.edf import EdfFile
from cotside._input.signals.wiring import wire_every_way
from cotside_hil import EmulatedBoard
from cotside_hil._runtimes import has_micropython
from support.commands import succeed
from support.recordings import NEONATAL, contents, electrodes, write_edf
from support.shared import needs_shared, seizure_file

SETS = (
    "ambulatory",
    "anaesthesia",
    "chbmit",
    "chbmit-onsets",
    "guinea-bissau",
    "helsinki",
    "siena",
)


def first_records(source, target, count):
    """A copy of a recording, cut short."""
    data = source.read_bytes()
    header, records = int(data[184:192]), int(data[236:244])
    count = min(count, records)
    end = header + (len(data) - header) // records * count
    target.write_bytes(data[:236] + b"%-8d" % count + data[244:end])
    return target


@needs_shared
@pytest.mark.parametrize("collection", SETS)
def test_replay_and_detect_write_the_same_bytes_for_real_eeg(collection, tmp_path):
    file = first_records(seizure_file(collection), tmp_path / "x.edf", 120)
    montages = {"ambulatory": ["Pz-Oz"], "anaesthesia": ["Forehead"]}.get(collection) or [
        wiring.montage.name for wiring in wire_every_way(EdfFile(file), None)
    ]
    for montage in montages:
        succeed("detect", file, "--montage", montage, "--out", tmp_path / "d")
        succeed("replay", file, "--montage", montage, "--out", tmp_path / "r", "--emulate")
        assert contents(tmp_path / "r") == contents(tmp_path / "d")
        assert b"\t0." in contents(tmp_path / "r")["x_probability.tsv"]


@pytest.mark.parametrize("runtime", ["micropython", "cpython"])
def test_each_runtime_gives_the_same_bytes_file_after_file(runtime, tmp_path):
    if runtime == "micropython" and not has_micropython():
        pytest.skip("MicroPython has no wheel for this platform")
    faulty = electrodes(60, [(0, 30)], NEONATAL, seed=1)
    faulty["T4"][2000:5000] = 0
    faulty["O1"][4000:9000] = 9999
    files = write_edf(tmp_path / "a.edf"), write_edf(tmp_path / "b.bdf", faulty, rate=256)
    succeed("detect", *files, "--threshold", "0.3", "--out", tmp_path / "d")
    with EmulatedBoard(runtime) as board:
        options = ("--threshold", "0.3", "--out", tmp_path / "r", "--port", board.port)
        assert f"on {runtime}" in succeed("replay", *files, *options).out.lower()
    assert contents(tmp_path / "r") == contents(tmp_path / "d")
    assert b"\tsz\t" in contents(tmp_path / "r")["b_events.tsv"]


def test_the_boards_alarm_output_rises_and_falls(tmp_path):
    outputs = []
    with (
        EmulatedBoard(on_outputs=lambda *state: outputs.append(state)) as emulated,
        cotside.Board(emulated.port) as board,
    ):
        board.replay(write_edf(tmp_path / "x.edf"))
    assert [alarm for alarm, technical in outputs if not technical] == [False, True, False]


def test_a_replay_can_be_paced(tmp_path):
    file = write_edf(tmp_path / "x.edf", electrodes(10, []))
    with EmulatedBoard() as emulated, cotside.Board(emulated.port) as board:
        start = time.monotonic()
        board.replay(file, speed=10)
        assert time.monotonic() - start >= 1


def test_a_board_that_dies_in_a_replay_is_an_error(tmp_path):
    with (
        EmulatedBoard() as emulated,
        cotside.Board(emulated.port) as board,
        pytest.raises(cotside.BoardError, match="disconnected"),
    ):
        board.replay(write_edf(tmp_path / "x.edf"), progress=lambda now: emulated.close())
