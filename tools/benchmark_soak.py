"""Replay many hours through the emulated board's serial port, and watch its heap."""

import argparse
import tempfile
from pathlib import Path

import cotside
from cotside._console import Progress
from cotside_hil import EmulatedBoard
from rigs import long_file


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=72)
    parser.add_argument("--model", default="default")
    arguments = parser.parse_args()
    free: list[int] = []
    with (
        tempfile.TemporaryDirectory() as folder,
        EmulatedBoard("micropython") as emulated,
        cotside.Board(emulated.port) as board,
        Progress("replaying", "s") as bar,
    ):

        def watch(now: cotside.Second) -> None:
            bar.show(now.time, now.total)
            if now.time % long_file.PERIOD == 0:
                free.append(board.info()["health"]["free_heap"])  # after a collection

        long_file.write(file := Path(folder, "long.edf"), arguments.hours)
        board.flash(arguments.model)
        detection = board.replay(file, progress=watch)
    quarter = max(len(free) // 4, 1)
    first, last = max(free[:quarter]), max(free[-quarter:])
    print(f"{arguments.hours:g} h of simulated signal, {len(detection.events)} events")
    print(f"free heap: {min(free):,} to {max(free):,} bytes, over {len(free)} readings")
    print(f"growth, from the first quarter's best reading to the last's: {first - last:,} bytes")


if __name__ == "__main__":
    main()
