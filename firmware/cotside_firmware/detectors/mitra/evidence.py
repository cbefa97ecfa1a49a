"""What a candidate's segments show, over as much of it as the ledger holds."""

from cotside_firmware.detectors.mitra.artefacts import BIFRONTAL_DELTA, NON_EEG
from cotside_firmware.detectors.mitra.clusters import CONTIGUOUS, Candidate
from cotside_firmware.detectors.mitra.ledger import (
    GOOD,
    HORIZON,
    MATCH_TOLERANCE,
    NOT_COMPARED,
    SELECTED,
    Ledger,
    cell,
)
from cotside_firmware.detectors.mitra.memory import COARSE, Summary
from cotside_firmware.units import MAX_DERIVATIONS


class Evidence:
    def __init__(self, ledger: Ledger, count: int) -> None:
        self._ledger = ledger
        self._count = count
        self.compared = [0] * MAX_DERIVATIONS  # pairs of segments in each derivation
        self.matched = [0] * MAX_DERIVATIONS
        self.summary = Summary()
        self._clear(0, 0, 0)

    def _clear(self, number: int, first: int, end: int) -> None:
        self._number, self._first, self._end = number, first, end
        self.steps = end - first + 1  # the duration that was looked at
        self.good_steps = 0  # of those, the ones within a segment of good quality
        self.segments = self.good = self.bifrontal = self.non_eeg = 0
        for index in range(self._count):
            self.compared[index] = self.matched[index] = 0

    def gather(self, candidate: Candidate) -> None:
        """Of a candidate whose last segment is of the latest step."""
        ledger, end = self._ledger, candidate.last + 1
        self._clear(candidate.number, max(candidate.first, end - HORIZON), end)
        covered = whole = 0
        for step in range(self._first, end):
            good = self.good
            for index in range(self._count):
                if ledger.owner[cell(step, index)] == candidate.number:
                    whole += self._add(cell(step, index), index)
            if self.good > good:
                self.good_steps += step + CONTIGUOUS - max(covered, step)
                covered = step + CONTIGUOUS
        self._summarise(candidate, whole)

    def _add(self, place: int, index: int) -> int:
        """Count a cell. Returns the sum of its matching frequencies."""
        ledger, whole = self._ledger, 0
        for slot in range(2 * place, 2 * place + 2):
            if ledger.grade[slot] >= SELECTED:
                self.segments += 1
                self.good += ledger.grade[slot] == GOOD
                self.bifrontal += ledger.artefacts[slot] & BIFRONTAL_DELTA > 0
                self.non_eeg += ledger.artefacts[slot] & NON_EEG > 0
        for pair in range(4 * place, 4 * place + 4):
            if ledger.pairs[pair] != NOT_COMPARED:
                self.compared[index] += 1
                self.matched[index] += ledger.pairs[pair] > 0
                whole += ledger.pairs[pair]
        return whole

    def _summarise(self, candidate: Candidate, whole: int) -> None:
        summary, ledger = self.summary, self._ledger
        summary.clear()
        summary.last, summary.steps = candidate.last, candidate.steps()
        summary.channels = candidate.channels
        for index in range(self._count):
            summary.count += self.matched[index]
        summary.mean = whole // max(summary.count, 1)
        for step in range(self._first, self._end):
            for pair in range(4 * cell(step, 0), 4 * cell(step, self._count)):
                if ledger.pairs[pair] > 0 and ledger.owner[pair >> 2] == self._number:
                    apart = (abs(ledger.pairs[pair] - summary.mean) + (1 << (COARSE - 1))) >> COARSE
                    summary.squares += apart * apart

    def echoed(self, index: int, other: int) -> int:
        """How many matching frequencies of one derivation the other has too, within 5 s."""
        ledger, count = self._ledger, 0
        for step in range(self._first, self._end):
            place = cell(step, index)
            if ledger.owner[place] == self._number:
                for pair in range(4 * place, 4 * place + 4):
                    count += ledger.pairs[pair] > 0 and self._has(other, step, ledger.pairs[pair])
        return count

    def _has(self, index: int, around: int, frequency: int) -> bool:
        ledger = self._ledger
        first = max(around - CONTIGUOUS, self._first)
        for step in range(first, min(around + CONTIGUOUS + 1, self._end)):
            place = cell(step, index)
            if ledger.owner[place] == self._number:
                for pair in range(4 * place, 4 * place + 4):
                    own = ledger.pairs[pair]
                    if own > 0 and abs(own - frequency) <= MATCH_TOLERANCE:
                        return True
        return False
