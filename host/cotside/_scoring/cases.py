"""What is scored: one recording's reference seizures, and what was detected in it."""

import datetime
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from cotside._input.labels.marks import Span
from cotside_firmware.events import Rules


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
