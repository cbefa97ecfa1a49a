"""Write a sample of each format: `PYTHONPATH=tests python tests/formats/make_samples.py FOLDER`.

A released version's folder is never written again: a new version of a format gets a new one.
The signal is simulated, and the model is two made-up trees that know only this recording.
`monitor/` is not made here: it is what `cotside monitor` wrote as an emulated board played it.
"""

import argparse
import datetime
import struct
from pathlib import Path

import edfio
import numpy as np

import cotside
from cotside._board.client import sample_payloads
from cotside._detection.features import extract
from cotside._detection.model import model_image
from cotside._input.signals.counts import blocks
from cotside._input.signals.montages import wire_headset
from cotside._input.signals.wiring import wire_file
from cotside_firmware.events import Rules
from cotside_firmware.link import frames, messages
from cotside_firmware.settings import Settings
from cotside_models.compiling.forest import Forest, Leaf, Split
from cotside_models.compiling.onnx_export import to_onnx
from support.firmware import Bench
from support.recordings import electrodes, write_edf

LABEL = "C3-P3"


def write_recording(path):
    signals = electrodes(48, [(12, 32)], [LABEL], focus=LABEL)
    signals[LABEL][-500:] = 0  # so that the last seconds are not analysed
    day = edfio.Recording(startdate=datetime.date(2021, 3, 4))
    return cotside.from_file(
        write_edf(path, signals, recording=day, starttime=datetime.time(5, 6, 7))
    )


def write_model(path, file, wiring):
    """One split on each of the two features that the seizure raises most clearly."""
    features = np.concatenate(list(extract(wiring.montage, blocks(file, wiring))))[:, 0]
    calm, seizure = features[np.r_[7:12, 43:45]].astype(int), features[20:32].astype(int)
    low, high = calm.max(axis=0), seizure.min(axis=0)
    best = np.argsort((low - high) / (np.ptp(calm, axis=0) + np.ptp(seizure, axis=0) + 1))[:2]
    trees = tuple(Split(int(i), int(low[i] + high[i]) // 2, Leaf(-1.5), Leaf(1.25)) for i in best)
    path.write_bytes(to_onnx(Forest(trees, 0.25), "sample", Rules(2, 3, 2, 3)).SerializeToString())


def requests(image, file, wiring):
    """Flash the model, replay the recording, change the settings, and make one mistake."""
    yield messages.HELLO, b"sample"
    settings = Settings(wire_headset("central4")).encode()
    yield messages.MODEL_BEGIN, struct.pack(messages.WORD, len(image)) + settings
    yield messages.MODEL_DATA, struct.pack(messages.WORD, 0) + image
    yield messages.MODEL_COMMIT, b""
    yield messages.REPLAY_BEGIN, Settings(wiring.montage).encode()
    for _, payload in sample_payloads(blocks(file, wiring)):
        yield messages.SAMPLES, bytes(payload)
    yield messages.REPLAY_END, b""
    yield messages.SET_SETTINGS, Settings(wire_headset("C3-P3,C4-P4,ECG"), 4000).encode()
    yield 0x7F, b""
    yield messages.HELLO, b"sample"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir()
    file = write_recording(folder / "simulated_eeg.edf")
    wiring = wire_file(file, LABEL)
    write_model(folder / "model.onnx", file, wiring)
    image = model_image(folder / "model.onnx")
    (folder / "image.bin").write_bytes(image)
    detection = cotside.detect(file, model=folder / "model.onnx", montage=LABEL)
    cotside.write_tables(detection, folder)

    (folder / "flash").mkdir()
    bench = Bench(folder / "flash")
    asked = [frames.frame(k, n, data) for n, (k, data) in enumerate(requests(image, file, wiring))]
    answered = [frames.frame(*reply) for request in asked for reply in bench.send(request)]
    (folder / "requests.bin").write_bytes(b"".join(asked))
    (folder / "replies.bin").write_bytes(b"".join(answered))


if __name__ == "__main__":
    main()
