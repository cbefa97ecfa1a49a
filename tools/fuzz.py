"""Fuzz the firmware's parsers: `python tools/fuzz.py [--rounds N] [--seed N] [TARGET...]`.

Every index is checked here, so a kernel that leaves its buffer raises. A failure names its target
and seed, and `--rounds 1 --seed N TARGET` repeats it.
"""

import argparse
import collections
import functools
import os
import random
import struct
import tempfile
from binascii import crc32
from collections.abc import Callable
from pathlib import Path

import numpy as np

from cotside._detection.model import model_image
from cotside._input.signals.counts import pack, to_counts
from cotside_firmware.device import Device
from cotside_firmware.errors import Refused
from cotside_firmware.link import frames, messages
from cotside_firmware.montage import built_in
from cotside_firmware.pipeline import Pipeline
from cotside_firmware.settings import Settings
from cotside_firmware.store import SLOTS, Store
from cotside_firmware.units import CERTAIN, NOT_ANALYSED, SAMPLE_RATE
from cotside_models.compiling.images import load
from cotside_models.shipped import shipped_models
from cotside_models.training.simulation import background, discharge

SECONDS = 40
SETTINGS = Settings(built_in("central4"))
EXTREMES = (0, 1, 2, 0x7F, 0x1FF, 0x7FFF, 0x8000, 0xFFFF, 2**30, 2**31 - 1, 2**31, 2**32 - 1)
IMPORTED = [
    Path(__file__).parents[1] / "tests" / "formats" / "v2" / "classifiers" / f"{name}.onnx"
    for name in ("forest", "network")
]

image_of = functools.cache(model_image)


@functools.cache
def seizure() -> bytearray:
    rng = np.random.default_rng(0)
    signals = [background(rng, SECONDS, 10) for _ in SETTINGS.montage.channels]
    signals[0][10 * SAMPLE_RATE :] += discharge(rng, SECONDS - 10, amplitude=200)
    return pack(to_counts(np.column_stack(signals)))


def mutate(rng: random.Random, original: bytes) -> bytes:
    """A few changes, as often near the start, where the headers are, as anywhere else."""
    data = bytearray(original)
    for _ in range(rng.choice((1, 1, 2, 5))):
        at = rng.randrange(rng.choice((min(len(data), 128), len(data))) + 1)
        kind = rng.randrange(8)
        if kind < 3 and at < len(data):
            data[at] ^= 1 << rng.randrange(8)
        elif kind < 6:
            word = struct.pack("<I", rng.choice((*EXTREMES, rng.getrandbits(32))))
            data[at - at % 4 : at - at % 4 + 4] = word
        elif kind == 6:
            del data[at : at + rng.choice((1, 4, 8, len(data)))]
        else:
            data[at:at] = rng.randbytes(rng.choice((1, 4, 8)))
    return bytes(data)


def with_good_crc(data: bytes) -> bytes:
    return data + struct.pack("<I", crc32(data))


def hostile_image(rng: random.Random, image: bytes) -> bytes:
    """A damaged image whose length and CRC are right."""
    body = mutate(rng, image[:-4]).ljust(16, b"\0")
    body += bytes(-len(body) % 4)
    return with_good_crc(body[:8] + struct.pack("<I", len(body) + 4) + body[12:])


def fuzz_frames(rng: random.Random) -> str:
    """Whatever lies between them and however they are split, the whole frames are found."""
    line, sent = b"", []
    for sequence in range(20):
        payload = rng.randbytes(rng.choice((0, 1, 50, frames.MAX_PAYLOAD)))
        whole = bytes(frames.frame(rng.randrange(256), sequence, payload))
        piece = whole if rng.random() < 0.5 else mutate(rng, whole)
        line += rng.choice((b"", frames.SYNC, whole[: rng.randrange(len(whole) - 4)])) + piece
        if whole in line:
            sent.append((sequence, payload))
    reader, found = frames.FrameReader(), []
    while line:
        space = reader.space()
        count = min(rng.choice((1, 7, 64, 4096)), len(space), len(line))
        assert count, "the reader is stuck"
        space[:count], line = line[:count], line[count:]
        reader.added(count)
        while reader.next(idle=not line):
            found.append((reader.sequence, reader.payload()))
    assert found == sent
    return "passed"


def fuzz_images(rng: random.Random) -> str:
    """An image is refused, or else it runs within its buffers and gives probabilities."""
    try:
        model = load(hostile_image(rng, image_of(rng.choice([*shipped_models(), *IMPORTED]))))
    except Refused:
        return "refused"
    pipeline, data = Pipeline(), seizure()
    pipeline.start(model, SETTINGS)
    for at in range(0, len(data), len(data) // SECONDS):
        pipeline.feed(data, at, SAMPLE_RATE)
        assert all(0 <= p <= CERTAIN or p == NOT_ANALYSED for p in pipeline.report.probabilities)
        pipeline.report.encode_into(bytearray(frames.MAX_PAYLOAD), 0)
    return "ran"


def fuzz_slots(rng: random.Random) -> str:
    """Whatever one slot holds, the board boots with a model."""
    with tempfile.TemporaryDirectory() as flash:
        store, image = Store(flash), image_of("default")
        for _ in SLOTS:
            store.begin(len(image), SETTINGS)
            store.append(0, image)
            store.commit()
        slot = Path(flash, rng.choice(SLOTS))
        slot.write_bytes(with_good_crc(mutate(rng, slot.read_bytes()[:-4])))
        assert Store(flash).model is not None
    return "passed"


class Line:
    """As much of a board as requests need."""

    name, wiring = "fuzzed", None

    def __init__(self, flash: str) -> None:
        self.flash, self.request, self.replies = flash, b"", list[bytes]()
        self.acquire = self.show = self.ticks = self.since = lambda *ignored: 0

    def read(self, buffer: memoryview) -> int:
        buffer[: len(self.request)] = self.request
        return len(self.request)

    def write(self, data: memoryview) -> None:
        self.replies.append(bytes(data))


def fuzz_requests(rng: random.Random) -> str:
    """Each request in a sound frame gets one reply, and none raises an exception."""
    image, settings, word = image_of("default"), SETTINGS.encode(), struct.Struct("<I").pack
    head = functools.partial(struct.pack, messages.SAMPLES_HEAD)
    session = [
        (messages.MODEL_BEGIN, word(len(image)) + settings),
        *((messages.MODEL_DATA, word(n) + image[n : n + 2000]) for n in range(0, len(image), 2000)),
        (messages.MODEL_COMMIT, b""),
        (messages.SET_SETTINGS, settings),
        (messages.REPLAY_BEGIN, settings),
        *((messages.SAMPLES, head(n, 50, 0, 0) + seizure()[:600]) for n in range(0, 300, 50)),
        *((kind, word(1)) for kind in range(messages.LIVE_BEGIN, messages.SILENCE + 1)),
    ]
    with tempfile.TemporaryDirectory() as flash:
        line = Line(flash)
        device = Device(line)  # type: ignore[arg-type]
        for kind, payload in session:
            tries = [(messages.HELLO, b""), (kind, payload)]
            if rng.random() < (0.02 if kind == messages.MODEL_DATA else 0.5):
                other = rng.choice((kind, kind, kind, rng.choice(session)[0], rng.randrange(128)))
                tries.insert(rng.choice((1, 2)), (other, mutate(rng, payload)))
            for sequence, request in enumerate(tries):
                line.request = bytes(frames.frame(request[0], sequence, request[1]))
                device.step()
                assert len(line.replies) == 1
                assert line.replies.pop()[3] in (request[0] | messages.REPLY, messages.ERROR)
    return "passed"


TARGETS: dict[str, Callable[[random.Random], str]] = {
    "frames": fuzz_frames,
    "requests": fuzz_requests,
    "images": fuzz_images,
    "slots": fuzz_slots,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    parser.add_argument("--rounds", type=int, default=5000, help="for each target")
    parser.add_argument("--seed", type=int, default=0, help="of the first round")
    arguments = parser.parse_args()
    if unknown := set(arguments.targets) - set(TARGETS):
        parser.error(f"no such target: {', '.join(unknown)}")
    os.environ["COTSIDE_CHECK_INDICES"] = "1"  # before the first kernel is compiled
    for name in arguments.targets or TARGETS:
        outcomes = collections.Counter[str]()
        for seed in range(arguments.seed, arguments.seed + arguments.rounds):
            try:
                outcomes[TARGETS[name](random.Random(seed))] += 1
            except Exception as error:
                error.add_note(f"{name} failed with seed {seed}")
                raise
        print(f"{name}: {', '.join(f'{n} {outcome}' for outcome, n in sorted(outcomes.items()))}")


if __name__ == "__main__":
    main()
