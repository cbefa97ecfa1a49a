import json
import struct
from binascii import crc32

import pytest

from cotside._input.signals.counts import pack
from cotside_firmware.link import frames, messages
from cotside_firmware.montage import built_in
from cotside_firmware.report import BLIND, NO_MODEL, NO_SAMPLES
from cotside_firmware.settings import Settings
from support.firmware import Bench, constant_image, counts_of
from support.recordings import electrodes

COUNTS = counts_of(electrodes(20, []))
SETTINGS = Settings(built_in("central4")).encode()


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    bench.flash_model(constant_image(5, "always"))
    return bench


def info(bench):
    return json.loads(bench.request(messages.HELLO)[1])


def samples(index, count=50):
    return struct.pack(messages.SAMPLES_HEAD, index, count, 0, 0) + pack(COUNTS[:count])


def test_a_board_without_a_model_raises_a_technical_alarm(tmp_path):
    assert Bench(tmp_path).outputs == [(False, BLIND | NO_MODEL)]


def test_the_board_decides_with_no_host(bench):
    bench.samples.append((0, COUNTS, 0))
    bench.device.step()
    assert bench.outputs[-1] == (True, 0)


def test_a_silent_converter_is_a_technical_alarm(bench):
    bench.samples.append((0, COUNTS, 0))
    bench.device.step()
    bench.now += 2500
    bench.device.step()
    assert bench.outputs[-1][1] == BLIND | NO_SAMPLES


def test_a_jump_in_the_sample_counter_is_counted_past_32_bits(bench):
    start = 250 * 2**25
    bench.samples += [(start, COUNTS[:500], 0)]
    before = info(bench)["health"]["lost_samples"]
    bench.samples += [(start + 700, COUNTS[:50], 0)]
    health = info(bench)["health"]
    assert health["lost_samples"] - before == 200
    assert health["samples"] == start + 750
    assert "no signal" in health["technical"]


def test_a_repeated_request_is_answered_again_and_carried_out_once(bench):
    bench.request(messages.REPLAY_BEGIN, SETTINGS)
    request = frames.frame(messages.SAMPLES, bench.sequence + 1, samples(0))
    first, second = bench.send(request + request)
    assert first == second == (messages.SAMPLES | messages.REPLY, bench.sequence + 1, b"")
    assert info(bench)["health"]["samples"] == 50


def test_sequence_numbers_wrap(bench):
    bench.sequence = 0xFFFE
    bench.request(messages.HELLO)
    assert bench.request(messages.REPLAY_END)[0] == messages.REPLAY_END | messages.REPLY


def test_a_skipped_request_is_refused(bench):
    bench.sequence += 1
    assert bench.request(messages.REPLAY_END)[1][0] == messages.OUT_OF_SEQUENCE


@pytest.mark.parametrize(
    ("kind", "payload", "cause"),
    [
        (0x55, b"", b"request 85 is unknown"),
        (messages.SAMPLES, samples(100), b"from 0, not 50 from 100"),
        (messages.SAMPLES, samples(0)[:-1], b"take 600 bytes"),
        (messages.SAMPLES, b"\0", b"cut off"),
        (messages.REPLAY_BEGIN, SETTINGS[:9], b"do not name"),
        (messages.REPLAY_BEGIN, SETTINGS[:5] + b"\x07" + SETTINGS[6:], b"channel 7"),
        (messages.MODEL_BEGIN, struct.pack("<I", 1 << 30) + SETTINGS, b"does not fit"),
        (messages.MODEL_DATA, bytes(8), b"no model update is open"),
    ],
    ids=range(8),
)
def test_a_bad_request_gets_its_cause_and_the_board_goes_on(bench, kind, payload, cause):
    bench.request(messages.REPLAY_BEGIN, SETTINGS)
    answer, reply = bench.request(kind, payload)
    assert answer == messages.ERROR
    assert cause in reply
    assert bench.request(messages.SAMPLES, samples(0))[0] == messages.SAMPLES | messages.REPLY


def test_another_protocol_version_is_refused_by_name(bench):
    head = frames.SYNC + struct.pack("<BBHH", 9, messages.HELLO, 1, 0)
    head += struct.pack("<H", crc32(head) & 0xFFFF)
    ((_, _, reply),) = bench.send(head + struct.pack("<I", crc32(head)))
    assert b"version 9" in reply


def test_a_replay_whose_host_has_gone_ends(bench):
    bench.request(messages.REPLAY_BEGIN, SETTINGS)
    bench.now += messages.REPLAY_TIMEOUT_MS + 1
    bench.device.step()
    assert info(bench)["health"]["mode"] == "idle"


def test_a_model_is_kept_over_a_restart(bench, tmp_path):
    bench.flash_model(constant_image(-5, "never"), "hairline8")
    described = info(Bench(tmp_path))
    assert (described["model"]["name"], described["montage"]["name"]) == ("never", "hairline8")


def test_a_damaged_image_is_refused_and_the_old_model_runs_on(bench):
    image = bytearray(constant_image(-5, "never"))
    image[-8] ^= 1
    bench.samples.append((0, COUNTS[:1000], 0))
    assert b"damaged" in bench.flash_model(bytes(image))[1]
    bench.samples.append((1000, COUNTS[1000:], 0))
    described = info(bench)
    assert described["model"]["name"] == "always"
    assert described["health"]["alarm"]
