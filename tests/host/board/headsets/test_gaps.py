"""Lost samples against late ones, on times that the test writes."""

import numpy as np
import pytest

from cotside._board.headsets.cyton import Packets
from cotside._board.headsets.gaps import GapFinder
from cotside_firmware.units import FULL_SCALE, FULL_SCALE_UV

ALL = np.arange(5000)
ROWS = {"package_num_channel": 0, "timestamp_channel": 1, "eeg_channels": [2]}


def in_bursts(sent, seconds):
    return np.ceil(sent / 250 / seconds) * seconds


def placed(sent, times, chunk=7):
    """Each sample's true number, by the number that it was given."""
    finder, found = GapFinder(250, 0.1), {}
    for at in range(0, len(sent), chunk):
        part = slice(at, at + chunk)
        for first, rows in finder.add(np.arange(len(sent))[part], times[part], sent[part, None]):
            found |= dict(enumerate(rows[:, 0].tolist(), first))
    return found


def from_cyton(sent, times, counters=None):
    counters = sent % 256 if counters is None else counters
    table = np.array([counters, times, -sent * FULL_SCALE_UV / FULL_SCALE])
    packets, found = Packets(ROWS), {}
    for at in range(0, len(sent), 5):
        for first, counts in packets.add(table[:, at : at + 5]):
            found |= dict(enumerate(counts[:, 0].tolist(), first))
    return found


@pytest.mark.parametrize(
    "times",
    [
        ALL / 250 * 1.015,
        ALL / 250 * 0.985,
        in_bursts(ALL, 0.4),
        ALL / 250 + np.random.default_rng(0).exponential(0.03, len(ALL)),
        np.where((ALL > 1000) & (ALL < 1500), 6, ALL / 250),
        ALL / 250 - 60 * (ALL > 2000),
    ],
    ids=["slow clock", "fast clock", "bursts", "jitter", "a stall", "a clock set back"],
)
def test_late_samples_are_not_lost(times):
    found = placed(ALL, times)
    assert len(found) > 4850
    assert all(number == true for number, true in found.items())


@pytest.mark.parametrize("chunk", [1, 7, 250])
@pytest.mark.parametrize("lost", [30, 250, 2000])
def test_a_loss_keeps_its_place_and_length(lost, chunk):
    sent = np.delete(ALL, range(1003, 1003 + lost))
    assert placed(sent, sent / 250, chunk) == {number: number for number in sent}


@pytest.mark.parametrize("lost", [1, 255, 256, 257, 300, 512, 700])
@pytest.mark.parametrize("burst", [0.004, 0.12, 0.45])
def test_a_cytons_counter_may_wrap_during_a_dropout(lost, burst):
    sent = np.delete(ALL, range(1003, 1003 + lost))
    found = from_cyton(sent, in_bursts(sent, burst))
    assert len(found) >= len(sent) - 3
    assert {true - number for number, true in found.items()} == {1}


def test_a_cyton_whose_usb_stalls_for_one_turn_of_the_counter_loses_nothing():
    found = from_cyton(ALL, np.where((ALL >= 1000) & (ALL < 1256), 1256, ALL) / 250)
    assert list(found) == list(range(4998))


def test_a_packet_made_of_noise_is_dropped_and_a_repeated_one_is_taken_once():
    sent = np.insert(ALL, 3000, 3000)
    counters = sent % 256
    counters[1000] = 7
    found = from_cyton(sent, sent / 250, counters)
    assert found == {n - 1: n for n in range(1, 4999) if n != 1000}
