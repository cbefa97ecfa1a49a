"""One patient's time line. Times are whole seconds; second `t` runs from `t` to `t + 1`."""

import bisect
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import numpy.typing as npt

Values = npt.NDArray[np.float32]
Span = tuple[int, int]  # a start and an end

VERDICTS = ("unreviewed", "confirmed", "rejected", "unsure")
UNREVIEWED, CONFIRMED, REJECTED, UNSURE = VERDICTS
DRUG, NOTE = "drug", "note"
MARKS = (DRUG, "care", NOTE)
HOUR = 3600

PROBABILITY, LEFT, RIGHT = range(3)  # a second's values; the last two are aEEG amplitudes


def rows_between(values: Values, start: int, end: int) -> Values:
    """A copy of some rows, with NaN for those that lie outside."""
    rows = np.full((end - start, values.shape[1]), np.nan, np.float32)
    inside = values[max(start, 0) : max(end, 0)]
    rows[max(-start, 0) :][: len(inside)] = inside
    return rows


def length_text(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


@dataclass(eq=False)
class Seizure:
    """An event that the detector found or a reviewer marked, and what staff made of it."""

    onset: int
    end: int
    peak: float
    channels: tuple[str, ...]
    verdict: str = UNREVIEWED
    reviewer: str = ""  # the initials of whoever last edited it
    marked: bool = False  # by a reviewer, where the detector had found nothing

    @property
    def duration(self) -> int:
        return self.end - self.onset


@dataclass(frozen=True)
class Mark:
    time: int
    kind: str
    text: str


class History:
    """Every list is in order of time. A value that is not known is NaN."""

    def __init__(self, start: int) -> None:
        self.start = self.end = start
        self.seizures: list[Seizure] = []
        self.marks: list[Mark] = []
        self.read: list[Span] = []  # the stretches that a reviewer signed off
        self.thresholds: list[tuple[int, float]] = []  # each with the time at which it was set
        self.sides: tuple[str | None, str | None] = (None, None)  # the aEEG's derivations
        self._values: Values = np.empty((0, 3), np.float32)

    def put(self, time: int, values: npt.ArrayLike) -> None:
        """Set the rows from second `time` on."""
        rows = np.atleast_2d(values)
        self.end = max(self.end, time + len(rows))
        if (short := self.end - self.start - len(self._values)) > 0:
            more = np.full((short + HOUR, 3), np.nan, np.float32)
            self._values = np.concatenate([self._values, more])
        self._values[time - self.start :][: len(rows)] = rows

    def between(self, start: int, end: int) -> Values:
        return rows_between(self._values, start - self.start, end - self.start)

    def add_seizure(self, new: Seizure) -> Seizure:
        """Add it, or join it to those that it overlaps. Returns the seizure that is kept."""
        same = self.overlapping(new.onset, new.end)
        if not same:
            bisect.insort(self.seizures, new, key=lambda seizure: seizure.onset)
            return new
        kept, *others = same
        for other in (new, *others):
            kept.onset, kept.end = min(kept.onset, other.onset), max(kept.end, other.end)
            kept.peak = max(kept.peak, other.peak)
            # Prefer the later report's channels: it has more of them, in the montage's order.
            kept.channels = tuple(dict.fromkeys(other.channels + kept.channels))
        for other in others:
            self.seizures.remove(other)
        return kept

    def add_detected(self, new: Seizure, slack: int = 0) -> Seizure:
        """As `add_seizure`, but what follows a verdict is a seizure of its own, if it is longer
        than `slack` seconds. Returns the one in which `new` ends."""
        judged = [s for s in self.overlapping(new.onset, new.end) if s.verdict != UNREVIEWED]
        if not judged:
            return self.add_seizure(new)
        if new.end - judged[-1].end <= slack:
            return judged[-1]
        return self.add_seizure(replace(new, onset=judged[-1].end))

    def judge(self, onset: int, end: int, verdict: str, slack: int = 0) -> list[Seizure]:
        """Give a verdict on a stretch, and on no more than `slack` seconds after it.

        A seizure that goes on is cut in two, and touching ones that now agree are joined.
        Returns those that changed; one that was joined to another is left unreviewed.
        """
        changed = []
        inset = min(slack, (end - onset - 1) // 2)
        for seizure in self.overlapping(onset + inset, end - inset):
            at = self.seizures.index(seizure)
            if seizure.end - end > slack:
                self.seizures.insert(at + 1, replace(seizure, onset=end))
                seizure.end = end
            seizure.verdict = verdict
            changed.append(seizure)
        for first, second in reversed(list(pairwise(self.overlapping(onset - 1, end + 1)))):
            if first.end == second.onset and first.verdict == second.verdict:
                first.end, first.peak = second.end, max(first.peak, second.peak)
                first.channels = tuple(dict.fromkeys(second.channels + first.channels))
                self.seizures.remove(second)
                second.verdict = UNREVIEWED
                changed = [second, *changed, first]
        return changed

    def unbroken(self, seizure: Seizure, bridge: int) -> int:
        """How long it has lasted, with those before it that lie within `bridge` seconds of each
        other, and the breaks. What staff rejected is a break."""
        if seizure.verdict == REJECTED:
            return 0
        onset = seizure.onset
        for earlier in reversed(self.overlapping(onset - HOUR, onset)):
            if earlier.verdict != REJECTED and onset - earlier.end <= bridge:
                onset = earlier.onset
        return seizure.end - onset

    def add_mark(self, mark: Mark) -> None:
        bisect.insort(self.marks, mark, key=lambda mark: mark.time)

    def overlapping(self, start: int, end: int) -> list[Seizure]:
        first = bisect.bisect_right(self.seizures, start, key=lambda seizure: seizure.end)
        last = bisect.bisect_left(self.seizures, end, key=lambda seizure: seizure.onset)
        return self.seizures[first:last]

    def burden(self, start: int, end: int) -> int:
        """Seconds of seizure in a stretch of time, without those that staff rejected."""
        return sum(
            min(seizure.end, end) - max(seizure.onset, start)
            for seizure in self.overlapping(start, end)
            if seizure.verdict != REJECTED
        )

    def unanalysed(self, start: int, end: int) -> int:
        return int(np.isnan(self.between(start, end)[:, PROBABILITY]).sum())
