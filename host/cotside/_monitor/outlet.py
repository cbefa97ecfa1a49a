"""Lab Streaming Layer outlets for the EEG and the markers."""

from typing import Any

from cotside._board.live import Item, RunStart, Samples, State
from cotside._errors import CotsideError
from cotside._input.signals.counts import COUNTS_PER_MICROVOLT, unpack
from cotside._record.bdf import input_labels
from cotside._record.log import Entry
from cotside_firmware.montage import Montage
from cotside_firmware.units import SAMPLE_RATE

_BUFFER_SECONDS = 30


class Outlet:
    """The streams are `name` and `name markers`. An inlet finds them again after a restart."""

    def __init__(self, name: str) -> None:
        try:
            import pylsl
        except (ImportError, RuntimeError) as error:
            raise CotsideError(
                "--lsl needs pylsl and liblsl: pip install 'cotside[lsl]'"
            ) from error
        self._lsl = pylsl
        self._name = name
        self._labels: list[str] = []
        self._eeg: Any = None
        markers = f"{name} markers"
        self._markers = pylsl.StreamOutlet(
            pylsl.StreamInfo(markers, "Markers", 1, pylsl.IRREGULAR_RATE, "string", markers)
        )

    def push(self, items: list[Item], state: State) -> None:
        now = self._lsl.local_clock()
        for item in items:
            if isinstance(item, RunStart) and input_labels(item.montage) != self._labels:
                self._open(item.montage)
            elif isinstance(item, Samples):
                counts = unpack(bytearray(item.data), len(self._labels))
                age = (state.index - item.index - item.count) / SAMPLE_RATE  # of the last sample
                self._eeg.push_chunk((counts / COUNTS_PER_MICROVOLT).tolist(), now - age)

    def mark(self, entry: Entry) -> None:
        self._markers.push_sample([f"{entry.kind}: {entry.words()}"])

    def _open(self, montage: Montage) -> None:
        self._labels = input_labels(montage)
        info = self._lsl.StreamInfo(
            self._name, "EEG", montage.inputs, SAMPLE_RATE, "double64", self._name
        )
        info.set_channel_labels(self._labels)
        info.set_channel_types(["EEG"] * len(montage.channels) + list(montage.auxiliary))
        info.set_channel_units("microvolts")
        self._eeg = self._lsl.StreamOutlet(info, max_buffered=_BUFFER_SECONDS)
