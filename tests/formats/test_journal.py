"""A board's journal, patient and serial, as version 1 left them in its flash."""

import shutil
from pathlib import Path

from cotside._board.live import Unwatched
from support.ward import Ward

BOOT = 0x3C3883CF


def test_a_later_firmware_reads_them(tmp_path):
    ward = Ward(shutil.copytree(Path(__file__).with_name("v2") / "journal", tmp_path / "flash"))
    info, journal = ward.board.info(), ward.live.journal()
    assert (info["serial"], info["patient"]) == ("506ac45152b0346a", "391a19df")
    assert info["limits"] == [120, 1800]
    found = [(one.number, one.onset, one.end, one.peak) for one in journal.seizures[BOOT]]
    assert found == [(0, 8, 43, 0.95), (1, 78, 103, 0.95)]
    assert journal.fetched == {BOOT: 1}
    assert journal.unwatched == [Unwatched(BOOT, 70, 73, "new model")]
