"""A simulated recording of the `neonatal8` electrodes, of any length."""

from pathlib import Path

import edfio
import soxr

from cotside._input.signals.counts import COUNTS_PER_MICROVOLT
from cotside_firmware.montage import built_in
from cotside_firmware.units import SAMPLE_RATE
from rigs.signals import seizing

PERIOD = 900  # s, after which the signal repeats
SEIZURE = (300, 360)  # s, in each period


def write(path: Path, hours: float, rate: int = SAMPLE_RATE) -> int:
    """Write it a period at a time. Returns its length in seconds."""
    labels = built_in("neonatal8").channels
    microvolts = seizing(len(labels), PERIOD, *SEIZURE) / COUNTS_PER_MICROVOLT
    signals = [
        edfio.EdfSignal(
            data, rate, label=f"{label}-Cz", physical_dimension="uV", physical_range=(-3200, 3200)
        )
        for label, data in zip(labels, soxr.resample(microvolts, SAMPLE_RATE, rate).T, strict=True)
    ]
    edfio.Edf(signals).write(path)
    data, size, periods = path.read_bytes(), 256 * (len(labels) + 1), round(hours * 3600 / PERIOD)
    with path.open("wb") as file:
        file.write(data[:236] + b"%-8d" % (periods * PERIOD) + data[244:size])
        for _ in range(periods):
            file.write(data[size:])
    return periods * PERIOD
