"""What another model would change on a patient's own record."""

from collections.abc import Sequence
from dataclasses import dataclass

from cotside._display import spans
from cotside._display.history import CONFIRMED, REJECTED, History, Seizure
from cotside._record.records import Record
from cotside._web.routes import Json

_KINDS = (
    "Confirmed seizures found",
    "Rejected events raised",
    "Unreviewed or unsure events raised",
    "Alarms in time that was signed off as seizure-free",
    "New events, in time that nobody has signed off",
)


@dataclass(frozen=True)
class Changes:
    """For each kind, how many there were with the record's model, and are with the new one."""

    before: list[int]
    after: list[int]
    reviewed: list[int]  # how many events there are of each of the first three kinds
    lost: int  # confirmed seizures that were found, and no longer are

    def view(self) -> Json:
        totals = [*self.reviewed, None, None]
        rows = zip(_KINDS, self.before, self.after, totals, strict=True)
        names = ("what", "before", "after", "of")
        return {"rows": [dict(zip(names, row, strict=True)) for row in rows], "lost": self.lost}


def changes(records: Sequence[Record], histories: Sequence[History]) -> Changes:
    """`histories` has what the new model found in each of `records`."""
    before, after, reviewed, lost = [0] * 5, [0] * 5, [0] * 3, 0
    for record, new in zip(records, histories, strict=True):
        old, truth = record.case.history, record.review().history
        for seizure in truth.seizures:
            kind = {CONFIRMED: 0, REJECTED: 1}.get(seizure.verdict, 2)
            was, now = (bool(one.overlapping(seizure.onset, seizure.end)) for one in (old, new))
            reviewed[kind] += 1
            before[kind] += was
            after[kind] += now
            lost += seizure.verdict == CONFIRMED and was and not now
        for seizure in new_events(truth, new):
            after[4 if spans.without([(seizure.onset, seizure.end)], truth.read) else 3] += 1
    return Changes(before, after, reviewed, lost)


def new_events(truth: History, found: History) -> list[Seizure]:
    """Those of `found` where `truth` has no event."""
    return [one for one in found.seizures if not truth.overlapping(one.onset, one.end)]
