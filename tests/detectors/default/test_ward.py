"""The alarm among machines, body rhythms, lost samples and long seizures. Simulated signal."""

from binascii import crc32

import numpy as np
import pytest
from scipy import signal

import cotside
from cotside._detection.features import extract
from cotside._detection.model import load_model
from cotside._input.signals.counts import Block, pack
from cotside_firmware import quality
from cotside_firmware.detectors.default import features
from cotside_firmware.frontend import MAX_BRIDGED
from cotside_firmware.pipeline import Pipeline
from cotside_firmware.report import BLIND, ELECTRODES
from cotside_firmware.settings import Settings
from cotside_models.training import simulation
from rigs import signals as rig
from support.firmware import counts_of, run_pipeline
from support.recordings import electrodes, read_table

SECONDS = 150
TIME = np.arange(SECONDS * 250) / 250
DURING = (TIME >= 40) & (TIME < 120)
MACHINES = {
    "tone": 600 * np.sin(2 * np.pi * 7.8125 * TIME),
    "ventilator": 90 * np.sin(2 * np.pi * 11.3 * TIME) + 30 * np.sin(2 * np.pi * 22.6 * TIME),
    "square wave": 100 * signal.square(2 * np.pi * 0.73 * TIME),
    "pump": 300 * np.exp(5 * np.cos(2 * np.pi * 2.17 * TIME) - 5),
}


def detect(signals):
    source = cotside.from_array(np.array(list(signals.values())), 250, list(signals))
    return cotside.detect(source, montage="central4")


@pytest.mark.parametrize("machine", MACHINES)
def test_a_machine_is_interference_and_no_seizure_and_the_others_go_on(machine, tmp_path):
    signals = electrodes(SECONDS, [])
    signals["C3"] += MACHINES[machine] * DURING
    found = detect(signals)
    assert not found.events
    assert {one.channels[0] for one in found.interference} == {"C3-P3", "C3-C4"}
    assert np.isnan(found.derivation_probability[50:120, 0]).all()
    assert not np.isnan(found.probability[4:]).any()
    assert not np.isnan(found.derivation_probability[135:]).any()
    assert any("C3-P3 had a machine's interference" in line for line in found.warnings)
    cotside.write_tables(found, tmp_path)
    first = read_table(tmp_path / "array_interference.tsv")[0]
    assert 40 < float(first["onset"]) < 50
    cotside.write_tables(detect(electrodes(20, [])), tmp_path)
    assert not (tmp_path / "array_interference.tsv").exists()


def test_a_machine_on_every_derivation_is_a_technical_alarm():
    signals = electrodes(SECONDS, [])
    for gain, name in enumerate(signals):
        signals[name] += gain * MACHINES["ventilator"]
    seconds = []
    source = cotside.from_array(np.array(list(signals.values())), 250, list(signals))
    cotside.detect(source, progress=seconds.append)
    assert {second.technical for second in seconds[12:]} == {("not analysed", "interference")}


@pytest.mark.parametrize("on", ["C4", "C3"], ids=["beside", "under"])
def test_a_seizure_is_found_with_a_machine_running(on):
    signals = electrodes(SECONDS, [(60, 110)])
    signals[on] += 3 * MACHINES["ventilator"]
    (event,) = detect(signals).events
    assert 55 <= event.onset <= 75
    assert "C3-P3" in event.channels


@pytest.mark.parametrize(("kind", "hertz"), [("ECG", 2.4), ("RESP", 1.1)])
def test_a_rhythm_that_is_locked_to_the_body_is_taken_away_and_a_seizure_is_not(kind, hertz):
    turn = 2 * np.pi * simulation.phase(np.random.default_rng(0), SECONDS, hertz, hertz, 0.05)
    source = 500 * (np.exp(60 * np.cos(turn) - 60) if kind == "ECG" else np.sin(turn))
    signals = electrodes(SECONDS, [])
    signals["C3"] += 150 * np.exp(3 * np.cos(turn + 1) - 3) * DURING
    alone, wired = detect(signals), detect(signals | {kind: source})
    assert not wired.events
    assert wired.probability[60:120].mean() < alone.probability[60:120].mean() / 2
    assert detect(electrodes(SECONDS, [(60, 110)]) | {kind: source}).events


@pytest.mark.parametrize("mains", [50, 60])
def test_hum_alone_is_a_fault_but_a_suppressed_eeg_with_hum_is_not(mains):
    rng, hum = np.random.default_rng(0), np.sin(2 * np.pi * (mains + 0.03) * TIME[:7500])
    names = list(electrodes())
    off = {name: 700 * n * hum + rng.normal(0, 0.7, 7500) for n, name in enumerate(names, 1)}
    reports = run_pipeline(counts_of(off))[5:]
    assert {(report.technical, report.qualities[0]) for report in reports} == {
        (BLIND | ELECTRODES, quality.FLAT)
    }
    low = {name: 20 * n * hum + simulation.background(rng, 30, 1.5) for n, name in enumerate(names)}
    assert not any(report.technical for report in run_pipeline(counts_of(low)))


@pytest.mark.parametrize("lost", [1, 100, 500])
@pytest.mark.parametrize("where", [["C3"], ["C3", "C4", "P3", "P4"]])
def test_an_alarm_outlasts_a_loss(lost, where):
    signals = electrodes(SECONDS, [(40, 120)])
    for name in where:
        signals[name][70 * 250 + 60 :][:lost] = np.nan
    found = detect(signals)
    assert len(found.events) == 1
    assert found.alarm[65:120].all()
    assert np.isnan(found.derivation_probability[70, 0]) == (lost > MAX_BRIDGED)


def test_the_board_bridges_a_few_lost_samples_without_a_trace_of_the_hum():
    signals = electrodes(30, [])
    signals["C3"] += 2000 * np.sin(2 * np.pi * 50 * TIME[:7500])
    data, windows = pack(counts_of(signals)), []
    for lost in (0, MAX_BRIDGED, MAX_BRIDGED + 1):
        pipeline = Pipeline()
        pipeline.start(load_model("default"), Settings(rig.headset("central4")))
        for second in range(22):
            skipped = lost if second == 20 else 0
            if skipped:
                pipeline.skip(skipped)
            pipeline.feed(data, 12 * (250 * second + skipped), 250 - skipped)
        first = pipeline.front_end.derivations[0]
        windows.append(np.array(first.window)[-first.length :])
    whole, bridged, broken = windows
    assert np.abs(bridged - whole).max() < np.abs(whole).max()
    assert len(broken) < 70


def test_a_baseline_outlasts_a_break_but_not_a_long_one():
    def rise_after(gap):
        signals = electrodes(200, [])
        counts = counts_of(signals)
        counts[80 * 250 :] *= 4
        counts[80 * 250 : (80 + gap) * 250] = 0
        (rows,) = extract(rig.headset("central4"), [Block(pack(counts), 200)])
        return rows[80 + gap + 6, 0, features.NAMES.index("amplitude_rise_64s")] / features.ONE

    assert rise_after(5) > 1.5
    assert abs(rise_after(60)) < 0.5


def test_the_alarm_falls_within_30_s_of_a_long_seizures_end():
    (event,) = detect(electrodes(800, [(60, 700)])).events
    assert 700 <= event.onset + event.duration <= 730


def test_the_features_of_version_2_stay_as_they_are():
    """A change to any bit needs a new feature version, beside this one."""
    noise = np.random.RandomState(0).randint(-900, 900, (7500, 4))  # This generator never changes.
    counts = noise + np.arange(7500)[:, None] % [90, 90, 130, 40] * [60, -40, 0, 0]
    (rows,) = extract(rig.headset("central4"), [Block(pack(counts), 30)], version=2)
    assert rows[-1, :, features.NAMES.index("cleaned")].tolist() == [256, 256, 256, 0]
    assert f"{crc32(rows.astype('<i2').tobytes()):08x}" == "87e1e6b3"
