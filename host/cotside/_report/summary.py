"""The report's figures in words. Events that staff rejected count in none of them."""

import statistics
from collections import Counter

import numpy as np

from cotside._console import clock
from cotside._display.history import (
    DRUG,
    HOUR,
    PROBABILITY,
    REJECTED,
    VERDICTS,
    History,
    Mark,
    Seizure,
    length_text,
)
from cotside._display.traces import runs_of
from cotside._report.sources import Subject

BEFORE_DRUG = 90 * 60  # s, as in Mathieson and others (2016)


def when(subject: Subject, time: int) -> str:
    moment = subject.moment(time)
    return f"{moment:%Y-%m-%d %H:%M:%S}" if moment else elapsed(subject, time)


def elapsed(subject: Subject, time: int) -> str:
    seconds = time - subject.case.history.start
    return f"{'-' if seconds < 0 else ''}{clock(abs(seconds))}"


def counted(history: History) -> list[Seizure]:
    return [seizure for seizure in history.seizures if seizure.verdict != REJECTED]


def overview(subject: Subject) -> list[tuple[str, str]]:
    history = subject.case.history
    began = subject.moment(history.start)
    length = history.end - history.start
    blind = history.unanalysed(history.start, history.end)
    verdicts = Counter(seizure.verdict for seizure in history.seizures)
    seizures = counted(history)
    lengths = [seizure.duration for seizure in seizures]
    found = {
        "Start": f"{began:%Y-%m-%d %H:%M:%S %z}".strip() if began else "not known",
        "Length": length_text(length),
        "Not analysed": f"{length_text(blind)} ({blind / max(length, 1):.1%})",
        "Seizures": str(len(seizures)) if seizures or blind < length else "nothing was analysed",
    }
    if early := sum(seizure.end <= history.start for seizure in seizures):
        found["Of those, found by the board before the start"] = str(early)
    if verdicts:
        found["Review"] = ", ".join(f"{verdicts[one]} {one}" for one in VERDICTS if verdicts[one])
    if seizures:
        first, last = seizures[0], seizures[-1]
        worst = max(history.burden(seizure.onset, seizure.onset + HOUR) for seizure in seizures)
        found |= {
            "Burden": length_text(sum(lengths)),
            "Most in any hour": length_text(worst),
            "Mean length": length_text(statistics.mean(lengths)),
            "Median length": length_text(statistics.median(lengths)),
            "Longest": length_text(max(lengths)),
            "First onset": when(subject, first.onset),
            "Period, first onset to last end": length_text(last.end - first.onset),
        }
    return list(found.items())


def unanalysed(history: History) -> list[tuple[int, int]]:
    missing = np.isnan(history.between(history.start, history.end)[:, PROBABILITY])
    return [(history.start + start, history.start + end) for start, end in runs_of(missing)]


def by_channel(subject: Subject) -> list[tuple[str, str, str, str]]:
    seizures, rows = counted(subject.case.history), []
    for name, probabilities in zip(subject.derivations, subject.each.T, strict=True):
        own = [seizure.duration for seizure in seizures if name in seizure.channels]
        blind = length_text(int(np.isnan(probabilities).sum()))
        rows.append((name, f"{len(own)} of {len(seizures)}", length_text(sum(own)), blind))
    return rows


def before_drug(history: History, mark: Mark) -> str:
    """Whether a seizure came in the 90 minutes before. Time that nobody watched is not a "no"."""
    if mark.kind != DRUG:
        return ""
    start = mark.time - BEFORE_DRUG
    seizures = [s for s in history.overlapping(start, mark.time + 1) if s.verdict != REJECTED]
    if seizures:
        since = mark.time - seizures[-1].end
        last = f"ended {length_text(since)} before" if since > 0 else "was going on"
        burden = length_text(history.burden(start, mark.time))
        return f"Yes: {len(seizures)}, for {burden} in all. The last {last}."
    watched = BEFORE_DRUG - history.unanalysed(start, mark.time)
    if watched == BEFORE_DRUG:
        return "No"
    if not watched:
        return "Not known: none of that time was analysed."
    return f"None found, but only {length_text(watched)} of that time was analysed."
