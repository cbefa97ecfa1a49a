"""Tell samples that were lost from samples that are only late, by their times."""

import numpy as np
import numpy.typing as npt

Floats = npt.NDArray[np.float64]
Numbers = npt.NDArray[np.int64]
Run = tuple[int, Floats]  # the first sample's number, and a row for each sample from there

_HOLD_SECONDS = 0.5  # of late samples, before they are taken to have come after a loss
_DRIFT = 0.02  # by which a source's clock may be slow


class GapFinder:
    """After a delay, samples catch up with their times. After a loss, they stay late.

    Args:
        rate: samples a second.
        tolerance: the seconds by which samples may stay late with none taken as lost.
        step: a loss that the samples' own numbers do not show is a multiple of this many.
    """

    def __init__(self, rate: float, tolerance: float, step: int = 1) -> None:
        self._rate, self._tolerance, self._step = rate, tolerance, step
        self._origin: float | None = None  # when sample 0 would have come, with the least delay
        self._lost = 0  # samples that only their times showed to be missing
        self._held: tuple[Numbers, Floats, Floats] | None = None

    def add(self, numbers: Numbers, times: Floats, rows: Floats) -> list[Run]:
        """Take samples with rising `numbers`. Returns the unbroken runs whose place is known."""
        if self._held is not None:
            numbers = np.concatenate([self._held[0], numbers])
            times = np.concatenate([self._held[1], times])
            rows = np.concatenate([self._held[2], rows])
        runs = []
        while len(numbers):
            origins = times - (numbers + self._lost) / self._rate
            if self._origin is None:
                self._origin = float(origins[0])
            late = origins - self._origin
            punctual = np.flatnonzero(late <= self._tolerance)
            if len(punctual):
                count = punctual[-1] + 1
                runs += _unbroken(numbers[:count] + self._lost, rows[:count])
                self._origin += min(late[:count].min(), _DRIFT * count / self._rate)
                numbers, times, rows = numbers[count:], times[count:], rows[count:]
            elif times[-1] - times[0] >= _HOLD_SECONDS:
                self._lost += max(round(late.min() * self._rate / self._step), 1) * self._step
            else:
                break
        self._held = numbers, times, rows
        return runs


def _unbroken(numbers: Numbers, rows: Floats) -> list[Run]:
    starts = np.flatnonzero(np.diff(numbers) != 1) + 1
    return list(zip(numbers[[0, *starts]].tolist(), np.split(rows, starts), strict=True))
