"""The model of the ADS1299, with a recording on its inputs, in the emulated chip's time."""

from collections.abc import Callable

from cotside_firmware.units import BYTES_PER_COUNT, FULL_SCALE, SAMPLE_RATE
from cotside_hil._ads1299 import PERIOD, Chip
from cotside_hil._electrodes import Electrodes

_AHEAD = 25  # samples that the chip asks for at a time


class Converter:
    """The recording starts with the first conversion. Without one, there is no chip on the pins."""

    def __init__(self, now: Callable[[], float], electrodes: Electrodes | None) -> None:
        self.chip = Chip(now, 8, self._count)
        self.chip.absent = electrodes is None
        self._now = now
        self._electrodes = electrodes
        self._seconds = iter(()) if electrodes is None else electrodes.seconds()
        self._held: dict[int, bytes | None] = {}  # the last two seconds, by number
        self._read = 0  # seconds
        self._first: int | None = None  # the sample with which the recording started

    def frames(self) -> list[str | None]:
        """From the sample that is due now: each one's bytes in hexadecimal, if it is converted."""
        if self._electrodes is not None:
            self.chip.loose = self._electrodes.off
        due = round(self._now() / PERIOD)
        return [
            self.chip.frame(number).hex() if self._is_heard(number) else None
            for number in range(due, due + _AHEAD)
        ]

    def _is_heard(self, number: int) -> bool:
        if self._electrodes is None or self._electrodes.stalled or not self.chip.converts(number):
            return False
        return self._sample(number) is not None

    def _sample(self, number: int) -> bytes | None:
        if self._first is None:
            self._first = number
        second, index = divmod(number - self._first, SAMPLE_RATE)
        while self._read <= second:
            self._held[self._read] = next(self._seconds, None)
            self._held.pop(self._read - 2, None)
            self._read += 1
        data = self._held.get(second)
        if data is None:
            return None
        size = len(data) // SAMPLE_RATE
        return data[index * size : (index + 1) * size]

    def _count(self, number: int, channel: int) -> int:
        if self._electrodes is not None and self._electrodes.railed >> channel & 1:
            return FULL_SCALE
        at, sample = BYTES_PER_COUNT * channel, self._sample(number) or b""
        return int.from_bytes(sample[at : at + BYTES_PER_COUNT], signed=True)
