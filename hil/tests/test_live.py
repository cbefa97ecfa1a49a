"""The live stream, from a file played as the emulated board's electrodes."""

import numpy as np

import cotside
from cotside._board.live import EndedSeizure, Live, LostSamples, RunStart, Samples
from cotside._input.signals.counts import blocks
from cotside._input.signals.edf import EdfFile
from cotside._input.signals.wiring import wire_file
from cotside_firmware.report import Report
from cotside_hil import EmulatedBoard
from support.live import only, read_until
from support.recordings import write_edf


def test_the_stream_carries_the_files_samples_and_what_detect_finds_in_them(tmp_path):
    file = write_edf(tmp_path / "x.edf")
    detection = cotside.detect(file)
    played = b"".join(b.data for b in blocks(EdfFile(file), wire_file(EdfFile(file), None)))
    with EmulatedBoard(edf=file, speed=20) as emulated, cotside.Board(emulated.port) as board:
        items = read_until(Live(board), lambda got: any(r.time == 80 for r in only(Report, got)))
    assert [(run.index, run.montage.name) for run in only(RunStart, items)] == [(0, "central4")]
    assert not only(LostSamples, items)
    samples, reports = only(Samples, items), only(Report, items)
    assert b"".join(piece.data for piece in samples) == played[samples[0].index * 12 :]
    seen = [np.nan if r.probability > 10_000 else r.probability / 10_000 for r in reports]
    np.testing.assert_array_equal(seen, detection.probability[-len(reports) :])
    (event,) = detection.events
    end = event.onset + event.duration
    assert only(EndedSeizure, items) == [
        EndedSeizure(0, event.onset, end, event.confidence, event.channels, 0)
    ]
