"""What each column of an events table holds, by its heading."""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass

UNITS = dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), 1.0)
UNITS |= dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3)
UNITS |= dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0)
UNITS |= dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0)

# The names that a column may have, best first, without spaces or punctuation.
_NAMES = {
    "onset": "onset onsettime start starttime begin seizureonset seizurestart",
    "duration": "duration length seizureduration",
    "end": "end endtime stop stoptime offset offsettime seizureend",
    "type": "eventtype trialtype type label annotation event description value",
    "total": "recordingduration",
    "start": "datetime",
    "date": "date",
    "file": "file filename recording recordingname record edf edffile eegfile filepath path",
}
# Failing those, what is left of the heading without its `_PADDING`.
_OTHER_NAMES = {
    "onset": "onset start starts started begin beginning from timestamp given time clock elapsed",
    "duration": "duration dur length lasted",
    "end": "end ends ended stop stopped offset finish finished to until",
    "type": "type category class classification kind labels annotations events "
    "tag target code marker",
    "file": "file recording edf",
}
_PADDING = re.compile(
    r"seizure|sz|ictal|event(?!s)|eeg|time(?!stamp)|^t(?=start|end|stop)|name|id$"
)
_HEADING = re.compile(rf"#?(.*?)(?:[\[(](.*)[\])]|[ _](?:in )?({'|'.join(UNITS)}))?")
_PEOPLE = ("subject", "patient", "baby", "subjectid", "patientid", "participantid", "id")


@dataclass(frozen=True)
class Column:
    heading: str
    remark: str  # what the heading adds, such as a unit
    usual: bool = True  # whether it has one of the usual names


def columns_in(header: Iterable[str]) -> dict[str, Column]:
    """The column for each role that one has: onset, duration, end, type, and so on."""
    return _columns(tuple(header))


def person_column(header: Iterable[str]) -> str | None:
    """The heading of a column that says whose each row is."""
    return next((heading for heading in header if _name(heading) in _PEOPLE), None)


@functools.lru_cache(256)
def _columns(header: tuple[str, ...]) -> dict[str, Column]:
    named: dict[str, Column] = {}
    bare: dict[str, Column] = {}
    for heading in header:
        if match := _HEADING.fullmatch(heading):
            remark = (match[2] or match[3] or "").strip()
            name = _name(re.sub(r"\b(of|at)\b", "", match[1]))
            named[name] = Column(heading, remark)
            rest = _PADDING.sub("", name) or ("time" if "time" in name else "")
            if not name.startswith(("seizuretype", "sztype", "seizureclass", "seizurekind")):
                bare.setdefault(rest, Column(heading, remark, usual=False))
    found: dict[str, Column] = {}
    for names, columns in ((_NAMES, named), (_OTHER_NAMES, bare)):
        for role, choices in names.items():
            taken = {column.heading for column in found.values()}
            for name in choices.split():
                if name in columns and columns[name].heading not in taken:
                    found.setdefault(role, columns[name])
    if "onset" not in found and "start" in found:  # The dateTime is each row's own.
        found["onset"] = Column(found["start"].heading, found.pop("start").remark, usual=False)
    return found


def _name(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading)
