"""Rewrite times that were typed without colons, or that a spreadsheet saved as numbers."""

import datetime
import re
from collections.abc import Sequence

from cotside._input import clock_times
from cotside._input.clock_times import DAY, Clock

_DOTTED = re.compile(r"(^|[ T])(\d\d?)[.:]([0-5]\d)[.:]([0-5]\d)(?=$|[.,]\d+$| ?[APap])")
_LETTERED = re.compile(r"(?i)(\d\d?) ?h ?([0-5]\d)(?: ?(?:min|m|:) ?(?:([0-5]\d) ?s?)?)?")
_HALF_DAY = re.compile(r"(?i)(\d\d?)(?:\.([0-5]\d))? ?([AP]\.?M\.?)")
_SPELT = re.compile(
    r"(?i)(?:(\d+) ?(?:h|hrs?|hours?) ?)?(?:(\d+(?:\.\d+)?) ?(?:m|mins?|minutes?) ?)?"
    r"(?:(\d+) ?(?:s|secs?|seconds?))?"
)
_HOUR_AND_MINUTE = re.compile(r"([01]?\d|2[0-3])(?:[.,]([0-5]\d?))?")
_FOUR_FIGURES = re.compile(r"([01]\d|2[0-3]|\d)([0-5]\d)")
_NUMBER = re.compile(r"\d*[.,]?\d+(?:[eE]-\d+)?")
# Day 0 of a spreadsheet: the usual one, and that of older Macs.
_EPOCHS = (datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1))


def with_colons(text: str) -> str:
    """`14.01.40`, `14h01m40` and `2.30 pm` with colons, and `1 min 40 s` in seconds."""
    if match := _LETTERED.fullmatch(text):
        return f"{match[1]}:{match[2]}:{match[3] or '00'}"
    if match := _HALF_DAY.fullmatch(text):
        return f"{match[1]}:{match[2] or '00'} {match[3]}"
    if (match := _SPELT.fullmatch(text)) and (match[1] or match[2]):
        hours, minutes, seconds = (float(part or 0) for part in match.groups())
        return f"{3600 * hours + 60 * minutes + seconds} s"
    if clock_times.is_time(text):
        return text
    return _DOTTED.sub(r"\1\2:\3:\4", text)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def number(text: str) -> float:
    return float(text.replace(",", "."))


def as_time_of_day(text: str) -> str | None:
    """`14.30` or `1430` as `14:30:00`. A spreadsheet shortens 14.30 to 14.3, and 14.00 to 14."""
    match = _HOUR_AND_MINUTE.fullmatch(text) or _FOUR_FIGURES.fullmatch(text)
    return match and f"{match[1]}:{(match[2] or '').ljust(2, '0')}:00"


def as_part_of_day(text: str) -> str | None:
    """`0.604167` as `14:30:00`."""
    if not is_number(text) or not 0 <= number(text) < 1:
        return None
    seconds = round(number(text) * DAY)
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def is_whole_second(text: str) -> bool:
    """Whether a part of a day is written finely enough to name a second, and does name one."""
    seconds = number(text) * DAY
    return (
        len(text) >= len("0.12345")
        and abs(seconds - round(seconds)) <= DAY / 10 ** (len(text) - 2) / 2 + 1e-3
    )


def as_dates(texts: Sequence[str], clock: Clock) -> list[str] | None:
    """Day numbers such as `45352.604167` as dates and times, if all are days of the recording."""
    if clock.start is None or not all(map(is_number, texts)):
        return None
    for epoch in _EPOCHS:
        first = (clock.start - epoch).total_seconds()
        seconds = [number(text) * DAY for text in texts]
        if first > 0 and all(-DAY < each - first < (clock.duration or 0) + DAY for each in seconds):
            return [str(epoch + datetime.timedelta(seconds=round(each))) for each in seconds]
    return None


def looks_like_day_number(text: str) -> bool:
    """Whether it is a day from 1982 to 2064, with more decimals than seconds are given."""
    return re.fullmatch(r"[345]\d{4}[.,]\d{4,}", text) is not None
