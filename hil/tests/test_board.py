"""What any board must do. `pytest hil/tests/test_board.py --cotside-port PORT` asks a real one."""

import random
import struct
from binascii import crc32

import numpy as np
import pytest

import cotside
from cotside._detection.model import model_image
from cotside_firmware.link import frames
from support.recordings import electrodes, write_edf


@pytest.fixture
def file(tmp_path):
    return write_edf(tmp_path / "x.edf", electrodes(45, [(10, 35)]))


def assert_same_as_detect(board, file):
    replayed, detected = board.replay(file), cotside.detect(file)
    assert replayed.events == detected.events != ()
    np.testing.assert_array_equal(replayed.derivation_probability, detected.derivation_probability)


def test_it_gives_the_same_bits_as_detect(board, file):
    assert_same_as_detect(board, file)


def test_it_takes_a_montage_and_a_threshold(board):
    board.flash(montage="central4", threshold=0.3)
    assert (board.info()["montage"]["name"], board.info()["threshold"]) == ("central4", 0.3)


def test_junk_ctrl_c_and_a_modem_probe_do_not_stop_it(board):
    boot = board.info()["boot"]["id"]
    cut_short = frames.frame(1, 1, bytes(2000))[:64]
    for junk in (b"\r\x03\x03\x01\x04", b"AT+GCAP\r", random.Random(0).randbytes(3000), cut_short):
        board._link._serial.write(junk)
        assert board.info()["boot"]["id"] == boot
    assert board.info()["health"]["junk_bytes"] >= 3000


def test_hostile_images_with_good_crcs_are_refused_and_the_old_model_runs_on(
    board, file, monkeypatch
):
    image, model = model_image("default"), board.info()["model"]
    trees = image.index(b"TREE")
    for at, word, cause in (
        (4, 0x00630001, "detector 99"),
        (trees + 4, 2**31, "cut-off section"),
        (trees + 12, 2**31 - 1, "trees"),  # a tree longer than the image
        (trees + 16, 0x1FF, "trees"),  # a child beyond its tree
        (trees + 16, 0xFE01, "trees"),  # a feature that does not exist
    ):
        body = image[:at] + struct.pack("<I", word) + image[at + 4 : -4]
        hostile = body + struct.pack("<I", crc32(body))
        monkeypatch.setattr("cotside._board.client.model_image", lambda model, image=hostile: image)
        with pytest.raises(cotside.BoardError, match=f"refused: .*{cause}"):
            board.flash()
    assert board.info()["model"] == model
    assert_same_as_detect(board, file)
