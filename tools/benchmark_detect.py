"""Time `cotside detect` on one core, start-up included, beside a SciPy floor.

The floor reads the same simulated 8-channel file, band-passes it, decimates it to 62.5 Hz and takes
one 512-point spectrum a second. Its own start-up is not counted. Times are of the CPU, and the two
take turns, so that a busy machine slows both alike.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np
from scipy import fft, signal

from cotside_models.shipped import shipped_models
from rigs import long_file, processes


def floor(path: Path) -> float:
    """The seconds of CPU that it took."""
    start = time.process_time()
    for channel in edfio.read_edf(path).signals:
        rate = int(channel.sampling_frequency)
        band = signal.sosfilt(
            signal.butter(4, (0.5, 25), "band", fs=rate, output="sos"), channel.data
        )
        slow = signal.resample_poly(band, 125, 2 * rate)
        starts = (np.arange(len(band) // rate - 9) * 62.5).astype(int)
        windows = np.lib.stride_tricks.sliding_window_view(slow, 512)[starts]
        np.abs(fft.rfft(windows * np.hanning(512)))
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="default: each shipped one")
    parser.add_argument("--hours", type=float, default=4)
    parser.add_argument("--rate", type=int, default=256, help="of the file, in Hz")
    parser.add_argument("--repeats", type=int, default=3, help="the fastest counts")
    arguments = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        short, file = Path(folder, "short.edf"), Path(folder, "long.edf")
        long_file.write(short, 0.25)
        seconds = long_file.write(file, arguments.hours, arguments.rate)
        # As after `pip install`, the warm-up leaves Python's bytecode on disk.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(Path(folder, "bytecode"))
        print(f"{seconds / 3600:g} h of simulated signal, 8 channels at {arguments.rate} Hz")
        for model in arguments.models or shipped_models():
            options = ("--model", model, "--out", Path(folder, "out"))
            processes.cotside("detect", short, *options)  # The first run compiles the kernels.
            pairs = [
                (processes.cotside("detect", file, *options).cpu_seconds, floor(file))
                for _ in range(arguments.repeats)
            ]
            best, least = map(min, zip(*pairs, strict=True))
            print(
                f"{model}: {best:.2f} s, {seconds / best:,.0f} times real time, "
                f"{best / least:.1f} times the floor's {least:.2f} s"
            )


if __name__ == "__main__":
    main()
