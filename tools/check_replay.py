"""Check that the emulated board and `detect` give the same tables for every file of a folder.

Each file is run with each of its montages: `python tools/check_replay.py $COTSIDE_DATA/eeg`.
"""

import argparse
import tempfile
from pathlib import Path

import cotside
from cotside._console import Progress
from cotside._input.folders import read_dataset
from cotside._learning.evaluate import plan
from cotside_hil import EmulatedBoard


def tables(detection: cotside.Detection) -> list[bytes]:
    with tempfile.TemporaryDirectory() as folder:
        cotside.write_tables(detection, folder)
        return [path.read_bytes() for path in sorted(Path(folder).iterdir())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--model", default="default")
    arguments = parser.parse_args()
    tasks, _ = plan(read_dataset(arguments.data).recordings, None, every=True)
    with (
        EmulatedBoard("micropython") as emulated,
        cotside.Board(emulated.port) as board,
        Progress("replaying", "files") as bar,
    ):
        board.flash(arguments.model)
        for done, (recording, montage) in enumerate(tasks):
            bar.show(done, len(tasks))
            here = cotside.detect(recording.path, model=arguments.model, montage=montage)
            if tables(board.replay(recording.path, montage=montage)) != tables(here):
                raise SystemExit(f"{recording.path} differs, with montage {montage}")
    hours = sum(recording.duration for recording, _ in tasks) / 3600
    print(f"the same bytes for {len(tasks)} pairs of file and montage, {hours:.1f} h in all")


if __name__ == "__main__":
    main()
