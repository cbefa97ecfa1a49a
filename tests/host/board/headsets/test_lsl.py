"""LSL streams as headsets. The real liblsl runs only in other processes, held to this machine."""

import contextlib
import socket
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from cotside._board.headsets.lsl import LslStream
from cotside._errors import CotsideError
from cotside._input.signals.counts import COUNTS_PER_MICROVOLT
from cotside._input.signals.reading import Reading
from support.bedside import Running, until
from support.commands import refuse
from support.recordings import CENTRAL, electrodes

PLAY = """
import sys, time, numpy, pylsl
info = pylsl.StreamInfo("Amp", "EEG", 4, 500, "float32", "cot-1")
info.set_channel_labels(["C3", "C4", "P3", "P4"])
info.set_channel_units("millivolts")
outlet, rows = pylsl.StreamOutlet(info), numpy.load(sys.argv[1])
print(flush=True)
outlet.wait_for_consumers(90)
start = pylsl.local_clock()
for at in range(0, len(rows), 100):  # at ten times real time
    outlet.push_chunk(rows[at : at + 100].tolist(), start + (at + 99) / 500)
    time.sleep(0.02)
"""


class Channel:
    """The first of a description's channels, which are (label, unit)."""

    def __init__(self, channels):
        self.channels = channels

    def child(self, name):
        return self

    def next_sibling(self):
        return Channel(self.channels[1:])

    def child_value(self, name):
        return self.channels[0][name == "unit"]


def stream(name="Amp", host="cot1", labels=CENTRAL, unit="uV", rate=250, form="float", chunks=()):
    facts = {
        "name": name,
        "source_id": "id",
        "hostname": host,
        "type": "EEG",
        "nominal_srate": rate,
        "channel_format": form,
        "channel_count": len(labels),
        "desc": Channel([(label, unit) for label in labels]),
    }
    methods = {key: lambda value=value: value for key, value in facts.items()}
    return SimpleNamespace(**methods, chunks=iter(chunks))


@pytest.fixture
def network(monkeypatch):
    """The streams that a stand-in for pylsl finds."""

    def inlet(info, buffer=0, recover=True):
        assert not recover  # liblsl would recover to any stream with the same source id.
        return SimpleNamespace(
            info=lambda patience: info,
            open_stream=lambda patience: None,
            close_stream=lambda: None,
            pull_chunk=lambda max_samples: next(info.chunks, ([], [])),
        )

    streams = []
    formats = {"cf_string": "text", "cf_float32": "float", "cf_double64": "double"}
    pylsl = SimpleNamespace(resolve_streams=lambda wait: streams, StreamInlet=inlet, **formats)
    monkeypatch.setitem(sys.modules, "pylsl", pylsl)
    return streams


def sine(rate, microvolts_per_unit=1.0, lost=(0, 0)):
    """12 s of 50 uV at 3 Hz, in chunks, without the samples between the `lost` times."""
    times = np.arange(12 * rate) / rate
    times = times[(times < lost[0]) | (times >= lost[1])]
    rows = np.tile(50 / microvolts_per_unit * np.sin(6 * np.pi * times)[:, None], 4)
    return [(rows[at : at + 32], list(times[at : at + 32])) for at in range(0, len(times), 32)]


def seconds_of(source):
    """Each second that it gives, which must be the sine at its own time."""
    found = []
    for batches in source.stream(0):
        if batches is None:
            return found
        for index, counts in batches:
            for at in range(0, len(counts), 250):
                wanted = 50 * np.sin(6 * np.pi * (index + at + np.arange(250)) / 250)
                error = counts[at : at + 250, 0] / COUNTS_PER_MICROVOLT - wanted
                assert np.abs(error[25:]).max() < 2
                found.append((index + at) // 250)
    return found


@pytest.mark.parametrize("rate", [128, 250, 256, 1000])
def test_a_gap_is_left_out_and_what_follows_keeps_its_time(network, rate):
    network.append(stream(rate=rate, chunks=sine(rate, lost=(4.7, 6.2))))
    found = seconds_of(LslStream(None, None, Reading()))
    assert found[:8] == [0, 1, 2, 3, 7, 8, 9, 10]


@pytest.mark.parametrize(("unit", "scale"), [("microvolts", 1), ("V", 1e6), ("-3", 1e3), ("", 1)])
def test_units(network, unit, scale):
    network.append(stream(unit=unit, chunks=sine(250, scale)))
    source = LslStream("Amp", None, Reading())
    assert len(seconds_of(source)) == 12
    assert bool(source.warnings) == (not unit)


def test_a_stream_of_bare_integers_needs_to_be_told_its_electrodes_and_unit(network):
    network.append(stream(labels=[""] * 4, unit="", form="int", chunks=sine(250, 0.25)))
    reading = Reading.of({f"Ch{n}": label for n, label in enumerate(CENTRAL, 1)}, "0.25uV")
    assert len(seconds_of(LslStream("id", None, reading))) == 12


@pytest.mark.parametrize(
    ("streams", "options", "words"),
    [
        ([], [], "no LSL stream is of type EEG; those in reach are: none"),
        ([stream()], ["Other"], "no LSL stream is named 'Other'; those in reach are: Amp/id@cot1"),
        ([stream(), stream(host="cot2")], ["Amp"], "give one in full: Amp/id@cot1; Amp/id@cot2"),
        ([stream(labels=["", ""])], [], "found Ch1, Ch2"),
        ([stream(unit="", form="int")], [], "give --unit"),
        ([stream(form="text")], [], "it carries text"),
        ([stream(rate=0)], [], "0 Hz is outside"),
    ],
)
def test_what_cannot_be_watched_is_named(network, tmp_path, streams, options, words):
    network += streams
    assert words in refuse("monitor", "--out", tmp_path / "cot", "--from-lsl", *options)


@pytest.mark.parametrize(
    ("successors", "words"),
    [
        ([stream(host="cot2")], "is gone"),
        ([stream(), stream()], "is there twice"),
        ([stream(labels=CENTRAL[::-1])], "has changed its channels"),
    ],
)
def test_no_other_stream_is_taken_for_the_one_that_was_lost(network, successors, words):
    network.append(stream())
    source = LslStream(None, None, Reading())
    network[:] = successors
    with pytest.raises(CotsideError, match=words):
        next(source.stream(0))


def test_a_seizure_in_a_real_stream_raises_the_alarm_and_its_loss_is_told(tmp_path):
    with contextlib.closing(socket.socket()) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    # liblsl reads this as it loads. Without it, it would multicast and broadcast.
    (config := tmp_path / "lsl_api.cfg").write_text(
        f"[ports]\nIPv6 = disable\nMulticastPort = {port}\nBasePort = {port + 1}\nPortRange = 8\n"
        "[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\n"
        "MachineAddresses = {127.0.0.1}\nInterfaces = {127.0.0.1}\n"
        f"[lab]\nKnownPeers = {{127.0.0.1}}\nSessionID = test-{port}\n[log]\nlevel = -2\n"
    )
    env = {"LSLAPICFG": str(config), "XDG_STATE_HOME": str(tmp_path)}
    signals = electrodes(900, [(start, start + 30) for start in range(25, 860, 60)])
    np.save(tmp_path / "x.npy", np.column_stack(list(signals.values())).repeat(2, axis=0) / 1000)
    play = [sys.executable, "-c", PLAY, tmp_path / "x.npy"]
    options = "--from-lsl", "Amp", "--out", tmp_path / "cot", "--http-port", 0
    with subprocess.Popen(play, stdout=subprocess.PIPE, env=env) as amplifier:
        try:
            amplifier.stdout.readline()
            with Running("monitor", *options, env=env) as monitor:
                monitor.wait_for("seizure")
                until(lambda: monitor.get("record")["seizures"])
                monitor.post("impedance")
                until(lambda: monitor.said("impedance: not measured"))
                assert not monitor.said("Measuring")  # A refusal raises no alarm.
                amplifier.kill()
                until(lambda: monitor.said("No signal from the headset"))
                assert monitor.get("record")["montage"] == "central4"
        finally:
            amplifier.kill()
    assert list(tmp_path.glob("cot/**/*.bdf"))
