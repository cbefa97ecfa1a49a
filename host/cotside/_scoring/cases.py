"""What is scored: one recording's reference seizures, and what was detected in it."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import numpy.typing as npt

from cotside._errors import CotsideError
from cotside._input.clock_times import Clock
from cotside._input.folders import files_in, stem_of, subject_of
from cotside._input.labels import public_sets
from cotside._input.labels.event_tables import (
    LENGTH_TOLERANCE,
    Labels,
    Span,
    event_rows,
    onsets_in,
    read_events,
)
from cotside._input.labels.text_tables import Rows, read_rows
from cotside_firmware.events import Rules

_EVENTS = "_events.tsv"


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    subject: str
    duration: float
    reference: tuple[Span, ...]
    hypothesis: tuple[Span, ...]
    collection: str = ""
    montage: str = ""
    probability: npt.NDArray[np.float64] | None = None  # each second; NaN where not analysed
    alarm: npt.NDArray[np.bool_] | None = None
    rules: Rules | None = None  # With these, events can be found again at other thresholds.
    drugs: tuple[float, ...] = ()  # when they were given, in seconds
    start: datetime.datetime | None = None
    ignored: tuple[str, ...] = ()  # types of label that were not read as seizures


def read_cases(reference: Path, hypothesis: Path, duration: float | None) -> list[Case]:
    """Pair two tables, or the tables of the same name in two folders."""
    claims = _tables(hypothesis, lambda name: Clock(duration=duration))

    def clock(name: str) -> Clock:
        """A detector's table says when the recording starts, which places times of day."""
        _, claim = claims.get(name) or next(iter(claims.values()), (hypothesis, Labels(())))
        return Clock.starting(claim.start, claim.duration or duration)

    truths = _tables(reference, clock)
    if len(truths) == len(claims) == 1 and not (reference.is_dir() or hypothesis.is_dir()):
        claims = dict(zip(truths, claims.values(), strict=True))
    if missing := sorted(set(truths) - set(claims)):
        more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
        raise CotsideError(f"{hypothesis}: has no events for {missing[0]}{more}, of {reference}")
    cases = []
    for name, (truth_path, truth) in truths.items():
        claim_path, claim = claims[name]
        lengths = [n for n in (truth.duration, claim.duration, duration) if n is not None]
        if not lengths:
            raise CotsideError(
                f"{truth_path}: neither table has a recordingDuration; give --duration"
            )
        if max(lengths) - min(lengths) > LENGTH_TOLERANCE:
            raise CotsideError(
                f"{truth_path} and {claim_path} are for recordings of different lengths: "
                f"{' and '.join(f'{length:g} s' for length in dict.fromkeys(lengths))}"
            )
        length = lengths[0]
        root = reference if reference.is_dir() else reference.parent
        subject, _ = subject_of(truth_path.with_name(f"{name}.edf"), root)
        spans = _within(truth, length, truth_path), _within(claim, length, claim_path)
        start, ignored = truth.start or claim.start, (*truth.ignored, *claim.ignored)
        case = Case(name, subject, length, *spans, start=start, ignored=ignored)
        cases.append(_with_probability(case, claim_path))
    return cases


def with_drugs(cases: Sequence[Case], path: Path) -> list[Case]:
    """Add drug times from a table of `onset` and, if there are several cases, `recording`."""
    times: dict[str, Rows] = {case.name: [] for case in cases}
    for line, row in event_rows(path):
        name = row.get("recording") or (cases[0].name if len(times) == 1 else "")
        name = name if name in times else stem_of(Path(name))
        if name not in times:
            raise CotsideError(f"{path}: line {line}: recording {name!r} is not among those scored")
        times[name].append((line, row))
    clocks = [Clock.starting(case.start, case.duration) for case in cases]
    return [
        replace(case, drugs=tuple(onsets_in(path, times[case.name], clock)))
        for case, clock in zip(cases, clocks, strict=True)
    ]


def _tables(path: Path, clock: Callable[[str], Clock]) -> dict[str, tuple[Path, Labels]]:
    if path.is_dir():
        tables: dict[str, tuple[Path, Labels]] = {}
        for file in files_in(path, _EVENTS):
            if (name := file.name[: -len(_EVENTS)]) in tables:
                raise CotsideError(f"{file}: has the same name as {tables[name][0]}")
            tables[name] = (file, read_events(file, clock(name)))
        if not tables:
            raise CotsideError(f"{path}: the folder holds no X{_EVENTS}")
        return tables
    if public_sets.is_helsinki_table(path):
        published = public_sets.read_helsinki([path])
    elif path.name.lower().endswith("-summary.txt"):
        published = public_sets.read_chbmit_summary(path)
    else:
        name = path.stem.removesuffix("_events")
        return {name: (path, read_events(path, clock(name)))}
    return {name.removesuffix(".edf"): (path, labels) for name, labels in published.items()}


def _within(labels: Labels, length: float, path: Path) -> tuple[Span, ...]:
    if labels.seizures and labels.seizures[-1][0] > length + LENGTH_TOLERANCE:
        raise CotsideError(f"{path}: has a seizure after the recording's end, at {length:g} s")
    return tuple((start, min(end, length)) for start, end in labels.seizures if start < length)


def _with_probability(case: Case, events: Path) -> Case:
    path = events.with_name(events.name.removesuffix(_EVENTS) + "_probability.tsv")
    if not path.exists():
        return case
    rows = read_rows(path, "probability")
    if abs(len(rows) - case.duration) >= 1 + LENGTH_TOLERANCE:
        raise CotsideError(f"{path}: has {len(rows)} rows, for {case.duration:g} s of recording")
    probability = np.full(len(rows), np.nan)
    for index, (line, row) in enumerate(rows):
        if row["probability"].lower() != "n/a":
            try:
                probability[index] = float(row["probability"].replace(",", "."))
            except ValueError:
                probability[index] = -1
            if not 0 <= probability[index] <= 1:
                raise CotsideError(f"{path}: line {line}: {row['probability']!r} is no probability")
    alarm = np.array([row.get("alarm") == "1" for _, row in rows], bool)
    return replace(case, probability=probability, alarm=alarm)
