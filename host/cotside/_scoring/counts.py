"""Count one case. Counts add up over recordings and subjects; every ratio is taken afterwards."""

import bisect
import itertools
import math
from collections.abc import Sequence

import numpy as np
import numpy.typing as npt
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from cotside._input.clock_times import DAY
from cotside._input.labels.marks import Span
from cotside._scoring.cases import Case
from cotside_firmware.events import MIN_EVENT

Counts = dict[str, float]

LENGTH_EDGES = (0, MIN_EVENT, 30, 60, 120, 240, math.inf)  # s
DRUG_WINDOW = 90 * 60  # s before a drug


class _Spans:
    """Spans that can be searched in logarithmic time. They may overlap one another."""

    def __init__(self, spans: Sequence[Span]) -> None:
        self._spans = sorted(spans)
        self._reach = list(itertools.accumulate((end for _, end in self._spans), max))

    def first_over(self, span: Span) -> Span | None:
        """The earliest that overlaps `span`."""
        at = bisect.bisect_right(self._reach, span[0])
        return self._spans[at] if at < len(self._spans) and self._spans[at][0] < span[1] else None

    def overlap(self, span: Span) -> bool:
        return self.first_over(span) is not None


def seconds_of(spans: Sequence[Span], count: int) -> npt.NDArray[np.bool_]:
    """Whether the middle of each second lies in a span."""
    mask = np.zeros(count, bool)
    for start, end in spans:
        mask[max(math.ceil(start - 0.5), 0) : max(math.ceil(end - 0.5), 0)] = True
    return mask


def by_overlap(case: Case, hypothesis: Sequence[Span]) -> Counts:
    """Agreement by second, and by event with any overlap."""
    length = round(case.duration)
    truth, claim = seconds_of(case.reference, length), seconds_of(hypothesis, length)
    seizures, events = _Spans(case.reference), _Spans(hypothesis)
    found = [(end - start, events.overlap((start, end))) for start, end in case.reference]
    counts: Counts = {
        "hours": case.duration / 3600,
        "calm_hours": max(case.duration - sum(seconds for seconds, _ in found), 0) / 3600,
        "tp": int(np.sum(truth & claim)),
        "fp": int(np.sum(~truth & claim)),
        "fn": int(np.sum(truth & ~claim)),
        "tn": int(np.sum(~truth & ~claim)),
        "seizures": len(found),
        "detected": sum(hit for _, hit in found),
        "long_seizures": sum(seconds >= MIN_EVENT for seconds, _ in found),
        "long_detected": sum(hit and seconds >= MIN_EVENT for seconds, hit in found),
        "false_alarms": sum(not seizures.overlap(event) for event in hypothesis),
    }
    for low, high in itertools.pairwise(LENGTH_EDGES):
        hits = [hit for seconds, hit in found if low <= seconds < high]
        counts[f"seizures_{low}"], counts[f"detected_{low}"] = len(hits), sum(hits)
    for key in itertools.product((True, False), repeat=2):
        counts[f"drugs_{key[0]}_{key[1]}"] = 0
    for time in case.drugs:
        before = (time - DRUG_WINDOW, time)
        counts[f"drugs_{seizures.overlap(before)}_{events.overlap(before)}"] += 1
    return counts


def by_szcore(case: Case) -> Counts:
    """SzCORE's counts, from timescoring with its default tolerances."""
    samples = max(round(case.duration * 10), 10)
    return _timescored(
        *(Annotation(list(s), 10, samples) for s in (case.reference, case.hypothesis))
    )


def by_szcore_tool(case: Case) -> Counts:
    """The same as `szcore-evaluation` counts them: it first cuts every time to a whole second."""
    masks = np.zeros((2, max(int(case.duration), 1)), bool)
    for mask, spans in zip(masks, (case.reference, case.hypothesis), strict=True):
        for start, end in spans:
            mask[int(start) : int(end)] = True
    return {"days": masks.shape[1] / DAY, **_timescored(*(Annotation(mask, 1) for mask in masks))}


def _timescored(truth: Annotation, claim: Annotation) -> Counts:
    counts = {}
    for kind, scoring in (("event", EventScoring), ("sample", SampleScoring)):
        result = scoring(truth, claim)
        counts[f"{kind}_true"] = float(result.refTrue)
        counts[f"{kind}_tp"] = float(result.tp)
        counts[f"{kind}_fp"] = float(result.fp)
    return counts


def latencies(case: Case) -> list[float]:
    """Seconds from each onset to the alarm; infinite for a miss. Short seizures are left out.

    Without the alarm's own trace, the event's onset has to stand for it.
    """
    raised = np.empty(0) if case.alarm is None else np.flatnonzero(case.alarm) + 1.0
    events, result = _Spans(case.hypothesis), []
    for seizure in case.reference:
        if seizure[1] - seizure[0] >= MIN_EVENT:
            event = events.first_over(seizure)
            if event is None:
                result.append(math.inf)
            else:
                during = raised[slice(*np.searchsorted(raised, event, "right"))]
                result.append(max(float(during[0] if len(during) else event[0]) - seizure[0], 0.0))
    return result


def summary_of(spans: Sequence[Span]) -> dict[str, float]:
    """What a clinician reads off a recording, in seconds. NaN where there is no seizure to tell."""
    lengths = [end - start for start, end in spans]
    return {
        "burden": sum(lengths),
        "count": len(spans),
        "mean_length": float(np.mean(lengths)) if spans else math.nan,
        "median_length": float(np.median(lengths)) if spans else math.nan,
        "onset": spans[0][0] if spans else math.nan,
        "period": spans[-1][1] - spans[0][0] if spans else math.nan,
    }
