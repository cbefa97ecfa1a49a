"""Find how far a detector's scores can be raised before they make too many false alarms."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from cotside_firmware.events import MIN_EVENT, Rules
from cotside_models.training.alarms import Span, find_events, overlaps

Scores = npt.NDArray[np.float64]
Scaling = Callable[[Scores, float], Scores]  # It moves a level of the scores to 0.5.

# An alarm that never falls is only one event. So each false alarm that is allowed may last this
# long, and alarm that is further than MARGIN from any seizure counts against that time.
LONGEST = 180  # s
MARGIN = 60  # s


@dataclass(frozen=True)
class Trace:
    """A recording's score in each second, from 0 to 1, or NaN where it was not analysed."""

    scores: Scores
    seizures: tuple[Span, ...]
    single: bool  # Its montage has only one derivation.


@dataclass(frozen=True)
class Tally:
    """What the firmware's events found in some recordings."""

    seizures: int  # of 10 s or more
    detected: int
    false_alarms: int
    false_seconds: float
    calm_hours: float

    def within(self, per_hour: float) -> bool:
        """Whether its false alarms are few and short enough for that rate."""
        allowed = per_hour * self.calm_hours
        return self.false_alarms <= allowed and self.false_seconds <= LONGEST * allowed


def tally(traces: Iterable[Trace], rules: Rules, level: float, scaled: Scaling) -> Tally:
    """Count the events at a threshold of 0.5, once `level` has been moved there."""
    seizures = detected = false_alarms = 0
    false_seconds = calm = 0.0
    for trace in traces:
        truth, events = trace.seizures, find_events(scaled(trace.scores, level), 0.5, rules)
        long_enough = [span for span in truth if span[1] - span[0] >= MIN_EVENT]
        seizures += len(long_enough)
        detected += sum(overlaps(span, events) for span in long_enough)
        false_alarms += sum(not overlaps(event, truth) for event in events)
        false_seconds += _seconds_apart(events, truth, len(trace.scores)) if events else 0
        calm += max(len(trace.scores) - sum(end - start for start, end in truth), 0)
    return Tally(seizures, detected, false_alarms, false_seconds, calm / 3600)


def lowest_level(
    traces: Sequence[Trace],
    rules: Rules,
    per_hour: float,
    levels: Sequence[float],
    scaled: Scaling,
) -> float:
    """The lowest of `levels` at and above which false alarms stay within `per_hour`.

    `levels` are in falling order. If none will do, it is the first.
    """
    chosen = levels[0]
    for level in levels:
        if not tally(traces, rules, level, scaled).within(per_hour):
            break
        chosen = level
    return chosen


def too_few_hours(calm_hours: float, per_hour: float) -> list[str]:
    """A warning, if there is too little seizure-free signal to calibrate on."""
    if calm_hours * per_hour >= 3:
        return []
    return [
        f"{calm_hours:.2f} seizure-free hours are too few to show a rate of {per_hour:g} false "
        "alarms an hour, so the threshold is a guess"
    ]


def _seconds_apart(events: Sequence[Span], seizures: Sequence[Span], length: int) -> int:
    alarm = np.zeros(length, bool)
    for start, end in events:
        alarm[int(start) : int(end)] = True
    for start, end in seizures:
        alarm[max(int(start) - MARGIN, 0) : int(end) + MARGIN] = False
    return int(alarm.sum())
