"""The `hassanpour` detector as a whole, on simulated signal."""

import numpy as np
import pytest

import cotside
from cotside_firmware import quality
from cotside_models.compiling.compiler import compile_model
from cotside_models.compiling.onnx_export import wrap
from cotside_models.detectors.hassanpour.compiling import build
from cotside_models.detectors.hassanpour.training import RULES
from cotside_models.training.simulation import background
from support.commands import succeed
from support.recordings import read_table, write_edf, write_events
from support.signals import Signal

# Spikes 0.26 to 0.38 s apart are a seizure.
IMAGE = compile_model(wrap(build(5, np.eye(16)[10], 0.2), "hassanpour", "test", RULES))


def spiking(seconds, spans, seed=0, period=80):
    microvolts = np.random.default_rng(seed).normal(0, 2, seconds * 250)
    for start, end in spans:
        microvolts[start * 250 : end * 250 : period] += 150
    return microvolts


def test_only_spikes_at_the_reference_rate_raise_the_alarm():
    for period, expected in ((80, True), (200, False)):
        signal = Signal.of({"C3": spiking(40, [(8, 32)], period=period)})
        assert any(p.report.alarm for p in signal.run(IMAGE)) == expected


def test_the_track_follows_a_seizure_that_migrates_and_spreads():
    spans = {"C3": [(4, 12)], "C4": [(12, 28)], "O2": [(20, 28)], "O1": []}
    signal = Signal.of({name: spiking(40, own) for name, own in spans.items()})
    track = {
        p.report.time: [name for name, value in zip(spans, p.report.track, strict=False) if value]
        for p in signal.run(IMAGE)
    }
    assert [track[time] for time in (4, 8, 12, 20, 28, 36)] == [
        *([], ["C3"], ["C3"], ["C4"], ["C4", "O2"], []),
    ]
    assert not any(names for time, names in track.items() if time % 4)


def test_a_score_is_held_between_epochs_and_not_over_lost_signal():
    signal = Signal.of({"C3": spiking(20, [(0, 20)])})
    verdicts = [p.report.qualities[0] for p in signal.run(IMAGE, lost=[9])]
    analysed = [time for time, verdict in enumerate(verdicts, 1) if verdict == quality.GOOD]
    assert analysed == [*range(4, 10), *range(16, 21)]


@pytest.mark.parametrize(
    ("rate", "low_pass", "warned"), [(256, 125, False), (128, 125, True), (256, 40, True)]
)
def test_the_user_is_told_when_there_is_nothing_at_75_hz(tmp_path, rate, low_pass, warned):
    rng = np.random.default_rng(0)
    spectrum = np.fft.rfft(background(rng, 30, 30) + rng.normal(0, 1, 7500))
    microvolts = np.fft.irfft(spectrum * (np.fft.rfftfreq(7500, 1 / 250) <= low_pass))
    file = write_edf(tmp_path / "x.edf", {"C3-P3": microvolts}, rate=rate)
    warnings = cotside.detect(file, model="hassanpour").warnings
    assert any("nothing at 75 Hz" in line for line in warnings) == warned


def test_a_trained_model_finds_and_tracks_a_new_subjects_seizure(tmp_path):
    for subject in range(3):
        stem = tmp_path / ("data" if subject else "new") / f"sub-{subject}" / f"sub-{subject}"
        signals = {"C3-P3": spiking(80, [(20, 60)], subject), "C4-P4": spiking(80, [], subject + 5)}
        file = write_edf(stem.with_name(f"{stem.name}_eeg.edf"), signals)
        write_events(stem.with_name(f"{stem.name}_events.tsv"), [(20, 60)], 80)
    model, file = tmp_path / "m.onnx", tmp_path / "new" / "sub-0" / "sub-0_eeg.edf"
    options = "--detector", "hassanpour", "--jobs", 1, "--cache", tmp_path / "cache"
    succeed("train", tmp_path / "data", "--out", model, *options)
    succeed("detect", file, "--model", model, "--out", tmp_path)
    (event,) = read_table(tmp_path / "sub-0_events.tsv")
    assert (event["onset"], event["channels"]) == ("20.00", "C3-P3")
    track = read_table(tmp_path / "sub-0_track.tsv")
    assert {(row["derivation"], row["best"]) for row in track} == {("C3-P3", "1")}
