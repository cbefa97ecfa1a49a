"""Hosts and boards of release 9efd53d work with today's, both ways round."""

import contextlib
import io
import os
import subprocess
import sys
import tarfile

import pytest

import cotside
from cotside_firmware.link import messages
from cotside_firmware.montage import built_in
from cotside_firmware.settings import Settings
from cotside_hil import EmulatedBoard
from support.bedside import PATIENCE, monitoring, until
from support.commands import succeed
from support.recordings import read_table, write_edf
from support.shared import ROOT

RELEASE = "9efd53d"
PACKAGES = ("firmware", "models", "host", "hil")

# The release compiles its kernels for the host with numba, which today's does not install.
WITHOUT_NUMBA = """
Kernel.compiled = functools.cached_property(
    lambda self: self.rebuilt(lambda value: (value + 2**31) % 2**32 - 2**31, int)
)
Kernel.compiled.__set_name__(Kernel, "compiled")
"""

BOARD = """
import sys, cotside_hil
with cotside_hil.EmulatedBoard(edf=sys.argv[1], speed=10, loop=True) as board:
    print(board.port, flush=True)
    sys.stdin.read()
"""


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """The environment in which Python imports the release."""
    try:
        command = ["git", "-C", ROOT, "archive", RELEASE, *PACKAGES]
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"needs git, and commit {RELEASE} in this checkout's history")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder)
    with (folder / "firmware/cotside_firmware/hosted/jit.py").open("a") as kernels:
        kernels.write(WITHOUT_NUMBA)
    return {"PYTHONPATH": os.pathsep.join(str(folder / name) for name in PACKAGES)}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return write_edf(tmp_path_factory.mktemp("signal") / "x.edf")


def logged(folder, entry):
    rows = (row for path in folder.glob("*_log.tsv") for row in read_table(path))
    return [row for row in rows if row["entry"] == entry]


def test_an_old_host_flashes_replays_and_monitors_a_new_board(released, file, tmp_path):
    def old(*arguments):
        command = [sys.executable, "-m", "cotside", *map(str, arguments), "--port", board.port]
        done = subprocess.run(command, env=os.environ | released, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    with EmulatedBoard(edf=file, speed=10, loop=True) as board:
        old("replay", file, "--model", "default", "--out", tmp_path / "replayed")
        with monitoring(board, tmp_path / "cot", env=released) as monitor:
            until(lambda: monitor.said("  seizure: at"))
            assert "patient" not in monitor.get("state")  # so it is the release that runs
        with monitoring(board, tmp_path / "cot") as monitor:  # Today's goes on in its folder.
            monitor.wait_for("watching")
            assert monitor.get("record")["seizures"]
    assert read_table(tmp_path / "replayed" / "x_events.tsv")[0]["eventType"] == "sz"
    fetched = max(int(row["value"]) for row in logged(tmp_path / "cot", "fetched"))
    assert len(logged(tmp_path / "cot", "seizure")) == fetched  # None was taken twice.


@contextlib.contextmanager
def old_board(released, file):
    command, pipe = [sys.executable, "-c", BOARD, file], subprocess.PIPE
    with subprocess.Popen(command, env=os.environ | released, stdin=pipe, stdout=pipe) as process:
        try:
            yield type("Emulated", (), {"port": process.stdout.readline().decode().strip()})
        finally:
            process.communicate(timeout=PATIENCE)


def test_a_new_host_flashes_replays_and_monitors_an_old_board(released, file, tmp_path):
    with old_board(released, file) as board:
        assert "older firmware" in succeed("info", "--port", board.port).out
        succeed("flash", "default", "--port", board.port)
        succeed("replay", file, "--port", board.port, "--out", tmp_path / "replayed")
        with cotside.Board(board.port) as opened:  # as a replay that was killed leaves it
            opened._request(messages.REPLAY_BEGIN, Settings(built_in("central4")).encode())
        with monitoring(board, tmp_path / "cot", "--threshold", 0.4) as monitor:
            until(lambda: monitor.said("  seizure: at"))
            assert "firmware is old" in monitor.get("state")["notices"][0]
            monitor.post("start", name="next")
            state = until(lambda: (one := monitor.get("state"))["probability"] and one)
            assert state["threshold"] == 0.5
            assert all(one["end"] > state["start"] for one in monitor.get("record")["seizures"])
    assert read_table(tmp_path / "replayed" / "x_events.tsv")[0]["eventType"] == "sz"
    assert logged(tmp_path / "cot", "seizure")
