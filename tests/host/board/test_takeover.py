"""A command that would take a board from its patient asks first. A slip of the hand is refused."""

import io

import pytest

from cotside import Board, CotsideError
from cotside._board import takeover
from cotside._input.signals.montages import wire_headset
from cotside_hil import EmulatedBoard
from support.commands import refuse, succeed
from support.live import wait_for
from support.recordings import electrodes, write_edf


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = write_edf(tmp_path_factory.mktemp("ward") / "x_eeg.edf", electrodes(20, []))
    path.with_name("x_events.tsv").write_text("onset\tduration\teventType\n0\t20\tbckg\n")
    return path


@pytest.fixture(scope="module")
def port(file):
    with EmulatedBoard(edf=file, loop=True, speed=4) as emulated:
        yield emulated.port


def info_once_watching(port):
    with Board(port) as board:
        wait_for(lambda: board.info()["health"]["probability"] is not None)
        return board.info()


@pytest.mark.parametrize("command", ["flash", "replay", "hil", "install", "repl"])
def test_a_terminal_is_asked_and_no_leaves_the_board_alone(command, port, file, monkeypatch):
    before, said = info_once_watching(port), Terminal()
    monkeypatch.setattr(takeover, "sys", type("sys", (), {"stdin": Terminal("\n"), "stderr": said}))
    monkeypatch.setattr(takeover, "complain", said.write)
    rest = {
        "flash": ["temko"],
        "replay": [file, "--out", file.parent / "out"],
        "hil": [file.parent],
    }
    assert "left as it was" in refuse(command, *rest.get(command, []), "--port", port)
    assert "is watching a patient" in said.getvalue()
    after = info_once_watching(port)
    assert (after["model"], after["boot"]["id"]) == (before["model"], before["boot"]["id"])
    assert after["health"]["unwatched_seconds"] == before["health"]["unwatched_seconds"]


def test_a_script_is_warned_and_goes_on_and_the_board_tells_of_the_time(port, file, tmp_path):
    info_once_watching(port)
    assert "is watching a patient" in succeed("replay", file, "--port", port, "--out", tmp_path).err
    assert info_once_watching(port)["health"]["unwatched_seconds"] > 0
    assert "not watched" in succeed("info", "--port", port).out


def test_a_board_on_the_bench_is_flashed_without_a_word():
    with EmulatedBoard() as emulated:
        assert not succeed("flash", "default", "--port", emulated.port).err


@pytest.mark.parametrize(
    ("slip", "meant"),
    [
        ("neonatal", "neonatal8"),
        ("Neonatal-8", "neonatal8"),
        ("neonate8", "neonatal8"),
        ("neo,ECG", "neonatal8"),
        ("central8", "central4"),
        ("hairlnie", "hairline8"),
    ],
)
def test_a_near_miss_of_a_montages_name_is_refused(slip, meant):
    with pytest.raises(CotsideError, match=f"did you mean {meant}"):
        wire_headset(slip)


@pytest.mark.parametrize("label", ["C3", "Cz", "Ch1", "EEG left", "Fp1-C3"])
def test_a_single_channel_is_still_a_montage(label):
    assert len(wire_headset(label).derivations) == 1
