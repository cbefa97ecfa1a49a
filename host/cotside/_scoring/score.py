"""`cotside.score`: the figures of `cotside score`, for tables or for results in memory."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cotside._detection.model import load_model
from cotside._detection.result import Detection
from cotside._errors import CotsideError
from cotside._files import PathLike
from cotside._input.clock_times import Clock
from cotside._input.labels.label_files import read_own
from cotside._input.labels.marks import LENGTH_TOLERANCE, Labels, Span, merged
from cotside._input.labels.wording import Wordings
from cotside._scoring.cases import Case
from cotside._scoring.figures import score_cases
from cotside._scoring.pairing import about_labels, read_cases

Seizures = PathLike | Detection | Iterable[Span]


def score(
    reference: Seizures,
    hypothesis: Seizures,
    *,
    duration: float | None = None,
    model: PathLike = "default",
    wordings: Mapping[str, bool] | None = None,
) -> dict[str, Any]:
    """Compare detected seizures with labelled ones.

    Args:
        reference: the labels: an events table, a `Detection`, or (start, end) pairs in seconds.
        hypothesis: what was detected, in the same forms. Or both are folders of tables.
        duration: the recording's length in seconds, where neither side gives it.
        model: whose alarm rules apply at other thresholds.
        wordings: whether labels so worded are seizures, as in {"probable seizure": True}.

    Returns what `cotside score --json` prints. Raises `CotsideError` if a table cannot be read,
    or the two sides are of different lengths.
    """
    if duration is not None and not 0 < duration < 1e8:
        raise CotsideError(f"the duration must be above 0 and below 1e8 s, not {duration:g}")
    said = (wordings or {}).items()
    settled = Wordings(*(tuple(text for text, yes in said if yes == b) for b in (True, False)))
    if isinstance(reference, str | os.PathLike) and isinstance(hypothesis, str | os.PathLike):
        cases, warnings = read_cases(Path(reference), Path(hypothesis), duration, settled)
    else:
        claim = _labels(hypothesis, Clock(duration=duration), settled)
        truth = _labels(reference, Clock.starting(claim.start, claim.duration or duration), settled)
        case = _case(truth, claim, duration)
        if isinstance(hypothesis, Detection):
            case = replace(case, probability=hypothesis.probability, alarm=hypothesis.alarm)
        cases, warnings = [case], about_labels([truth, claim], settled)
    rules = load_model(model).rules
    return score_cases([replace(case, rules=rules) for case in cases], warnings)


def _case(truth: Labels, claim: Labels, duration: float | None) -> Case:
    lengths = [n for n in (truth.duration, claim.duration, duration) if n is not None]
    if not lengths:
        raise CotsideError("nothing says how long the recording is; give duration")
    if max(lengths) - min(lengths) > LENGTH_TOLERANCE:
        raise CotsideError(f"the recordings last {min(lengths):g} s and {max(lengths):g} s")
    length = lengths[0]
    for start, _ in (*truth.seizures, *claim.seizures):
        if start >= length:
            raise CotsideError(f"the seizure at {start:g} s is after the end, at {length:g} s")
    true, found = (tuple((a, min(b, length)) for a, b in side.seizures) for side in (truth, claim))
    return Case("", "", length, true, found)


def _labels(seizures: Seizures, clock: Clock, wordings: Wordings) -> Labels:
    if isinstance(seizures, str | os.PathLike):
        return read_own(Path(seizures), clock, wordings)
    if isinstance(seizures, Detection):
        spans = [(event.onset, event.onset + event.duration) for event in seizures.events]
        return Labels(merged(spans), seizures.duration, seizures.start)
    spans = [(float(start), float(end)) for start, end in seizures]
    for start, end in spans:
        if not 0 <= start < end < math.inf:
            raise CotsideError(f"({start:g}, {end:g}) is not a start and a later end, in seconds")
    return Labels(merged(spans))
