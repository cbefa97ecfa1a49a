"""How soon the link recovers from a fault, on a clock that the test holds."""

import json
import random
import time

import pytest

from cotside._board.link import Link, serial
from cotside_firmware.link import messages
from cotside_hil._line_faults import KINDS, Damage, LineFaults
from support.firmware import Bench


class Port:
    """A serial port onto a bench, over a line on which one fault at a time may strike."""

    def __init__(self, bench, faults):
        self.bench, self.received = bench, b""
        self.damage = [Damage(faults, way) for way in ("out", "back")]

    in_waiting = property(lambda self: len(self.received))

    def faults(self):
        return sum(damage.count for damage in self.damage)

    def sleep(self, seconds):
        for _ in range(round(seconds * 100)):
            self.bench.now += 10
            self.bench.device.step()

    def write(self, data):
        for damage in self.damage:
            damage._losing = 0  # A burst of loss is over by the time that a request is repeated.
        for piece in self.damage[0].apply(bytes(data)):
            self.bench.incoming += piece

    def read(self, size):
        for _ in range(10):
            if not self.received:
                self.sleep(0.01)
                said, self.bench.outgoing = bytes(self.bench.outgoing), bytearray()
                self.received = b"".join(self.damage[1].apply(said))
        data, self.received = self.received[:size], self.received[size:]
        return data


@pytest.mark.parametrize("kind", KINDS)
def test_the_link_recovers_from_each_fault_within_a_second(kind, tmp_path, monkeypatch):
    bench, rng = Bench(tmp_path), random.Random(0)
    port = Port(bench, LineFaults(0, 4000, (kind,)))
    monkeypatch.setattr(serial, "Serial", lambda *arguments, **options: port)
    monkeypatch.setattr(time, "sleep", port.sleep)
    monkeypatch.setattr(time, "monotonic", lambda: bench.now / 1000)
    link = Link("bench")
    while port.faults() < 100:
        before, start = port.faults(), bench.now
        if not before or rng.random() < 0.5:
            assert link.request(messages.HELLO).startswith(b"{")
        else:
            padding = rng.randbytes(rng.randrange(2000))
            assert len(link.request(messages.ACKNOWLEDGE, padding)) == messages.STATE_SIZE
        assert bench.now - start < 1000 * max(port.faults() - before, 0.2)


def test_a_slow_board_is_not_buried_in_repeats(tmp_path, monkeypatch):
    class Slow(Port):
        """Each frame, a repeat too, keeps the board busy for 0.4 s."""

        def write(self, data):
            frames.append((max([bench.now] + [due for due, _ in frames]) + 400, bytes(data)))

        def sleep(self, seconds):
            while frames and frames[0][0] <= bench.now:
                bench.incoming += frames.pop(0)[1]
            super().sleep(seconds)

    bench, frames = Bench(tmp_path), []
    port = Slow(bench, LineFaults(0, 10**9))
    monkeypatch.setattr(serial, "Serial", lambda *arguments, **options: port)
    monkeypatch.setattr(time, "monotonic", lambda: bench.now / 1000)
    link = Link("bench")
    replies = [link.request(messages.HELLO) for _ in range(30)]
    assert json.loads(replies[-1])["health"]["repeated_requests"] <= 5
