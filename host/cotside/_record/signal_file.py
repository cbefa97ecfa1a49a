"""Read any stretch of a recording's derivations, without going through what comes before it."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soxr

from cotside._display.traces import LEAD_IN, Floats, Trace, derive, traces
from cotside._input.signals.counts import COUNTS_PER_MICROVOLT
from cotside._input.signals.edf import EdfFile
from cotside._input.signals.reading import AS_WRITTEN, Reading
from cotside._input.signals.source import Stretch
from cotside._input.signals.wiring import wire_file, with_auxiliary
from cotside_firmware.units import SAMPLE_RATE


class SignalFile:
    def __init__(
        self, path: Path, derivations: Sequence[str], reading: Reading = AS_WRITTEN
    ) -> None:
        self.file = EdfFile(path, reading)
        self._wiring = with_auxiliary(wire_file(self.file, ",".join(derivations)), self.file)
        self.montage = self._wiring.montage
        self._used = self._wiring.used
        self._headers = dict(enumerate(self.file.signals)) | dict(self._wiring.rescaled)
        self._status = [] if self.file.lead_off is None else [self.file.lead_off]

    def traces(self, start: int, seconds: int) -> list[Trace]:
        return traces(self.montage, self.microvolts(start - LEAD_IN, seconds + LEAD_IN))

    def microvolts(self, start: int, seconds: int) -> Floats:
        """As `derive` gives them. The stretch may reach outside the file."""
        signals = {index: np.full(seconds * SAMPLE_RATE, np.nan) for index in self._used}
        length = self.file.record_seconds
        for run in self.file.runs:
            first = max(math.floor((start - run.onset) / length), 0)
            records = run.records[first : max(math.ceil((start + seconds - run.onset) / length), 0)]
            if records:
                part = Stretch(run.onset + first * length, records)
                at = round((part.onset - start) * SAMPLE_RATE)
                for index, values in self._read(part).items():
                    room = signals[index][max(at, 0) :]
                    values = values[max(-at, 0) :][: len(room)]
                    room[: len(values)] = values
        inputs = [sum(sign * signals[i] for i, sign in terms) for terms in self._wiring.channels]
        return derive(self.montage, np.array(inputs).T * COUNTS_PER_MICROVOLT)

    def _read(self, run: Stretch) -> dict[int, Floats]:
        """Microvolts at the board's rate, for each signal in use."""
        wanted = self._used + self._status
        pieces = zip(*self.file.pieces(run, wanted), strict=True)
        digital = dict(zip(wanted, map(np.concatenate, pieces), strict=True))
        result = {}
        for index in self._used:
            header = self._headers[index]
            values = digital[index] * header.gain + header.offset
            if header.rate != SAMPLE_RATE:
                values = soxr.resample(values - values[0], header.rate, SAMPLE_RATE) + values[0]
            for status in self._status:
                values[digital[status] >> index & 1 > 0] = np.nan
            result[index] = values
        return result
