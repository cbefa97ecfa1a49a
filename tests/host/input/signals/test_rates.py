"""Sampling rates, the length of records, and hum."""

import edfio
import numpy as np
import pytest

import cotside
from cotside._input.signals import source
from support.commands import refuse
from support.forms import assert_tones, derived, patch, tones
from support.recordings import CENTRAL, electrodes, write_edf


def write(path, rates, record=1, seconds=20):
    made = [
        edfio.EdfSignal(tones(label, rate, seconds), rate, label=label, physical_dimension="uV")
        for label, rate in zip(CENTRAL, np.broadcast_to(rates, 4).tolist(), strict=True)
    ]
    edfio.Edf(made, data_record_duration=record).write(path)
    return path


@pytest.mark.parametrize(
    ("rates", "record"),
    [
        *((rate, 1) for rate in (100, 125, 128, 200, 256, 500, 512, 1000, 1024, 2000, 2048)),
        (199.8, 5),
        (256.25, 4),
        (487.5, 2),
        ((256, 512, 200, 250), 1),
        (250, 0.1),
        (250, 0.004),
        (256, 0.125),
        (200, 2.5),
        (256, 20),
    ],
)
def test_every_rate_gives_the_same_signal(tmp_path, rates, record):
    found = derived(write(tmp_path / "x.edf", rates, record))
    assert len(found["C3-P3"]) == 20 * 250
    assert_tones(found, edge=250)


def test_a_decimal_comma_in_the_length_of_a_record(tmp_path):
    assert_tones(derived(patch(write(tmp_path / "x.edf", 250, 0.5), seconds="0,5")))


def test_a_part_of_a_second_at_the_end_has_no_row(tmp_path):
    detection = cotside.detect(write(tmp_path / "x.edf", 256, 0.25, 10.75))
    assert (detection.duration, len(detection.probability)) == (10.75, 10)


def test_less_than_a_second_is_not_analysed(tmp_path):
    detection = cotside.detect(write(tmp_path / "x.edf", 256, 0.25, 0.5))
    assert (detection.duration, detection.analysed_seconds) == (0.5, 0)


def test_the_size_of_the_pieces_changes_nothing(tmp_path, monkeypatch):
    file = write(tmp_path / "x.edf", (256, 512, 200, 250), 0.5)
    whole = derived(file)
    monkeypatch.setattr(source, "PIECE_SECONDS", 1.5)
    np.testing.assert_equal(derived(file), whole)


def test_what_lies_above_125_hz_does_not_fold_into_the_signal():
    noise = 1000 * np.sin(2 * np.pi * 247 * np.arange(12 * 1024) / 1024)
    data = [tones(label, 1024) + noise * (label == "C3") for label in CENTRAL]
    assert_tones(derived(cotside.from_array(data, 1024, CENTRAL)), edge=250)


@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize("rate", [200, 512])
def test_hum_changes_no_event(tmp_path, mains, rate):
    signals = electrodes()
    (clean,) = cotside.detect(write_edf(tmp_path / "a.edf", signals, rate=rate)).events
    for gain, values in enumerate(signals.values(), start=1):
        values += 150 * gain * np.sin(2 * np.pi * mains * np.arange(len(values)) / 250)
    (hummed,) = cotside.detect(write_edf(tmp_path / "b.edf", signals, rate=rate)).events
    assert hummed.onset == pytest.approx(clean.onset, abs=1)
    assert hummed.duration == pytest.approx(clean.duration, abs=2)


def test_a_rate_too_low_for_eeg_is_named(tmp_path):
    line = refuse("detect", write(tmp_path / "x.edf", 32), "--out", tmp_path)
    assert "32 Hz is outside 50 to 32768 Hz" in line
