"""What the user says about signals whose header is wrong or silent: `--rename` and `--unit`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from cotside._errors import CotsideError
from cotside._input.signals.electrodes import electrodes, join

# Anything but a letter before the V is a micro sign that some code page has mangled.
_UNIT = re.compile(
    r"[\[(]?(?:(?P<n>n|nano)|(?P<u>u|micro|mc|[^ -~]+|\?+)|(?P<m>m|milli))?"
    r" ?v(?:o|ol|olt|olts)?[\])]?"
)
_PREFIXES = {"n": 1e-3, "u": 1.0, "m": 1e3, None: 1e6}
_MULTIPLE = re.compile(r"(\d*\.?\d+(?:[eE][+-]?\d{1,2})?)?\s*(.*)")


@dataclass(frozen=True)
class Reading:
    rename: tuple[tuple[str, str], ...] = ()  # old and new
    unit: float | None = None  # uV, in place of each signal's own unit

    @classmethod
    def of(cls, rename: Mapping[str, str] | None, unit: str | None) -> "Reading":
        return cls(tuple((rename or {}).items()), None if unit is None else parse_unit(unit))

    def label(self, label: str, number: int) -> str:
        """The label of signal `number`, from 1. A whole label is renamed before an electrode."""
        whole = {_plain(old): new for old, new in self.rename}
        if new := whole.get(f"#{number}") or whole.get(_plain(label)):
            return new
        found = electrodes(label)
        for old, new in self.rename:
            if electrodes(old) == found:
                return new
        parts = {electrodes(old)[0]: new for old, new in self.rename if "-" not in old}
        if not parts.keys() & set(found):
            return label
        return join(*(parts.get(electrode, electrode) for electrode in found))


AS_WRITTEN = Reading()


def microvolts_in(unit: str) -> float | None:
    """How many microvolts `unit` is, if it is a voltage."""
    match = _UNIT.fullmatch(unit.strip().lower())
    return _PREFIXES[match.lastgroup] if match else None


def parse_unit(text: str) -> float:
    """The microvolts in a unit such as `mV` or `0.25uV`."""
    match = _MULTIPLE.fullmatch(" ".join(text.split()))
    scale = match and float(match[1] or 1) * (microvolts_in(match[2]) or 0)
    if not scale or not 1e-9 <= scale <= 1e9:
        raise CotsideError(f"{text!r} is no unit: give uV, mV, V, or a multiple such as 0.25uV")
    return scale


def parse_rename(text: str) -> list[tuple[str, str]]:
    pairs = []
    for item in text.split(","):
        old, _, new = (part.strip() for part in item.rpartition("="))
        if not old or not new:
            raise CotsideError(f"{item!r} is not OLD=NEW, as in Ch1=C3,Ch2=C4")
        pairs.append((old, new))
    return pairs


def _plain(label: str) -> str:
    return "".join(label.split()).casefold()
