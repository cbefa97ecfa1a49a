"""Analyse several files. A bad file is reported, and the others still run."""

import contextlib
import os
import warnings
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cotside._console import Progress, clock, complain
from cotside._detection.model import model_image
from cotside._detection.result import Detection, Second
from cotside._detection.tables import table_paths, write_tables
from cotside._errors import BoardError, CotsideError
from cotside._files import check_writable
from cotside._input.folders import recordings_in, stem_of
from cotside._input.signals.edf import EdfFile
from cotside._input.signals.montages import parse_montage
from cotside._input.signals.reading import Reading

Analyse = Callable[..., Detection]
Outcome = Detection | CotsideError

_WORTH_SHARING = 16 << 20  # bytes of recordings. Less is done before other processes have started.


def check_choices(model: str | None, montage: str | None, out: Path) -> None:
    """Refuse at once what would fail for every file."""
    if model is not None:
        model_image(model)
    if montage is not None:
        parse_montage(montage)
    check_writable(out)


def run_batch(
    paths: Sequence[Path], out: Path, reading: Reading, analyse: Analyse, jobs: int | None = 1
) -> int:
    """Returns the exit status. With `jobs` of None, every core is used where that pays."""
    failed = False
    files: dict[str, Path] = {}
    for path in paths:
        found = recordings_in(path) if os.path.isdir(path) else [path]
        if not found:
            complain(f"{path}: the folder holds no EDF or BDF file")
            failed = True
        for file in found:
            files.setdefault(os.path.realpath(file), file)

    stems, job = _stems(list(files.values())), _Job(out, reading, analyse)
    if (
        jobs is None
        and sum(os.path.getsize(f) for f in stems if os.path.isfile(f)) < _WORTH_SHARING
    ):
        jobs = 1
    outcomes = _in_turn(job, stems) if jobs == 1 or len(stems) < 2 else _at_once(job, stems, jobs)
    with contextlib.closing(outcomes):
        for outcome, stem in zip(outcomes, stems.values(), strict=True):
            try:
                if isinstance(outcome, CotsideError):
                    raise outcome
                _summarise(outcome, write_tables(outcome, out, stem=stem))
            except BoardError:
                raise  # The other files would fail in the same way.
            except CotsideError as error:
                complain(error)
                failed = True
    return int(failed)


@dataclass(frozen=True)
class _Job:
    out: Path
    reading: Reading
    analyse: Analyse

    def __call__(
        self, path: Path, stem: str, progress: Callable[[Second], None] | None = None
    ) -> Outcome:
        try:
            file = EdfFile(path, self.reading)
            events, _ = table_paths(path, self.out, stem)
            beside = os.path.realpath(self.out) == os.path.realpath(path.parent)
            if beside and file.lead_off is not None and os.path.exists(events):
                raise CotsideError(
                    f"{events}: is the monitor's record, so is not overwritten; "
                    "choose another output folder"
                )
            return self.analyse(file, progress=progress)
        except CotsideError as error:
            return error


def _in_turn(job: _Job, stems: dict[Path, str]) -> Generator[Outcome, None, None]:
    for path, stem in stems.items():
        with Progress(path.name, "s") as bar:
            outcome = job(path, stem, lambda now: bar.show(now.time, now.total))
        yield outcome


def _at_once(job: _Job, stems: dict[Path, str], jobs: int | None) -> Generator[Outcome, None, None]:
    """Other processes only analyse. This one writes, so that stopping them leaves no part."""
    import joblib

    pool = joblib.Parallel(min(jobs or joblib.cpu_count(), len(stems)), return_as="generator")
    with warnings.catch_warnings(), Progress("detecting", "files") as bar:
        warnings.filterwarnings("ignore", module="joblib")  # of work dropped when we are stopped
        with contextlib.closing(pool(joblib.delayed(job)(*each) for each in stems.items())) as done:
            for count, outcome in enumerate(done, start=1):
                yield outcome
                bar.show(count, len(stems))


def _stems(files: list[Path]) -> dict[Path, str]:
    """A different name for each file's tables, also where the disk ignores case."""
    natural = {stem_of(file).casefold() for file in files}
    stems: dict[Path, str] = {}
    taken: set[str] = set()
    for file in files:
        stem, copy = stem_of(file), 1
        while stem.casefold() in taken or (copy > 1 and stem.casefold() in natural):
            copy += 1
            stem = f"{stem_of(file)}-{copy}"
        taken.add(stem.casefold())
        stems[file] = stem
    return stems


def _summarise(detection: Detection, tables: tuple[Path, Path]) -> None:
    count, analysed = len(detection.events), detection.analysed_seconds
    found = f"{count} seizure{'' if count == 1 else 's'}" if analysed else "NOT ANALYSED"
    print(f"{detection.file}: {found}; {analysed} of {len(detection.probability)} s analysed")
    derivations = ", ".join(detection.derivations)
    print(f"  montage {detection.montage} ({derivations}), threshold {detection.threshold:g}")
    for event in detection.events:
        where = ", ".join(event.channels)
        print(f"  seizure at {clock(event.onset)} for {event.duration:.0f} s on {where}")
    print(f"  wrote {tables[0]} and {tables[1].name}")
    for warning in detection.warnings:
        complain(f"{detection.file}: warning: {warning}")
    if not analysed:
        complain(f"{detection.file}: warning: no second could be analysed, so `bckg` means nothing")
