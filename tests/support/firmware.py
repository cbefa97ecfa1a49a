"""Drive the firmware in this process."""

import copy
import struct

import numpy as np

from cotside._detection.model import model_image
from cotside._input.signals.counts import pack, to_counts
from cotside_firmware.device import Device
from cotside_firmware.events import Rules
from cotside_firmware.link import frames, messages
from cotside_firmware.montage import built_in
from cotside_firmware.pipeline import Pipeline
from cotside_firmware.settings import Settings
from cotside_models.compiling.forest import Forest, Leaf, Split
from cotside_models.compiling.images import encode, load


def constant_image(logit, name="constant"):
    return encode(Forest((Leaf(float(logit)),)), name, Rules(1, 3, 2, 3))


def forest_image(trees, leaves, name="n" * 48):
    """Trees of that size, which never find a seizure."""
    tree = Leaf(0.0)
    for _ in range(leaves - 1):
        tree = Split(0, 0, Leaf(0.0), tree)
    return encode(Forest((tree,) * trees, -5.0), name, Rules(1, 1, 1, 1))


def counts_of(signals):
    """Counts of shape (samples, channels), from microvolts by label."""
    return to_counts(np.column_stack(list(signals.values())))


def run_pipeline(counts, image=None, montage="central4", off=lambda second: 0, lost=()):
    """A copy of each second's report."""
    pipeline = Pipeline()
    pipeline.start(load(image or model_image("default")), Settings(built_in(montage)))
    reports = []
    for second in range(len(counts) // 250):
        if second in lost:
            pipeline.skip(250)
        else:
            pipeline.feed(pack(counts[second * 250 : second * 250 + 250]), 0, 250, off(second))
        reports.append(copy.deepcopy(pipeline.report))
    return reports


class Bench:
    """A `Device` on a board whose line, converter and clock the test holds."""

    name = "bench"
    wiring = None

    def __init__(self, flash):
        self.flash = str(flash)
        self.now = 0
        self.outputs = []
        self.incoming, self.outgoing, self.samples = bytearray(), bytearray(), []
        self.sequence = 0
        self.device = Device(self)

    def read(self, buffer):
        count = min(len(buffer), len(self.incoming))
        buffer[:count] = self.incoming[:count]
        del self.incoming[:count]
        return count

    def write(self, data):
        self.outgoing += data

    def acquire(self, monitor):
        while self.samples:
            index, counts, off = self.samples.pop(0)
            monitor.acquire(index, pack(counts), 0, len(counts), off)

    def show(self, alarm, technical):
        self.outputs.append((alarm, technical))

    def ticks(self):
        return self.now

    def since(self, ticks):
        return self.now - ticks

    def send(self, data):
        """Put bytes on the line. Returns the (kind, sequence, payload) of each frame that comes."""
        self.incoming += data
        self.device.step()
        while self.incoming:
            self.device.step()
        found, self.outgoing = frames_in(self.outgoing), bytearray()
        return found

    def request(self, kind, payload=b""):
        self.sequence = (self.sequence + 1) & 0xFFFF
        ((answer, _, reply),) = self.send(frames.frame(kind, self.sequence, payload))
        return answer, reply

    def flash_model(self, image, montage="central4"):
        settings = Settings(built_in(montage)).encode()
        self.request(messages.HELLO)
        self.request(messages.MODEL_BEGIN, struct.pack("<I", len(image)) + settings)
        for at in range(0, len(image), 2000):
            self.request(messages.MODEL_DATA, struct.pack("<I", at) + image[at : at + 2000])
        return self.request(messages.MODEL_COMMIT)


def frames_in(data, step=4096):
    reader, found, at = frames.FrameReader(), [], 0
    while at < len(data):
        space = reader.space()
        piece = data[at : at + min(step, len(space))]
        space[: len(piece)] = piece
        reader.added(len(piece))
        at += len(piece)
        while reader.next(idle=at == len(data)):
            found.append((reader.kind, reader.sequence, reader.payload()))
    return found
