"""The last minute of segment detections, which is all that Stages II and III can look back on.

Time is in steps of 2.5 s: the segment of step `n` lasts from 2.5 `n` s to 5 s later. A cell is one
derivation at one step. It has two slots, `2 * cell + kind`, for a Type A and a Type C detection.
"""

from array import array

from cotside_firmware.detectors.mitra import layout
from cotside_firmware.detectors.mitra.layout import HERTZ
from cotside_firmware.units import MAX_DERIVATIONS

HORIZON = 24  # steps

A = 0
C = 1

# A slot's grade
NOTHING = 0
LOW = 1  # Stage I detected it, and Stage II did not pre-select it.
SELECTED = 2
GOOD = 3

# How far two repetition frequencies may differ if the segments overlap; twice this if they do not
FREQUENCY_TOLERANCE = HERTZ // 5
ISI_TOLERANCE = 50  # ms
MATCH_TOLERANCE = 77  # 0.3 Hz: between the two types, and between two channels

NOT_COMPARED = -1
NO_OWNER = -1

_CELLS = HORIZON * MAX_DERIVATIONS


def cell(step: int, index: int) -> int:
    return step % HORIZON * MAX_DERIVATIONS + index


def _shorts(count: int, value: int) -> "array[int]":
    return array("h", [value] * count)


class Ledger:
    def __init__(self) -> None:
        self.owner = _shorts(_CELLS, NO_OWNER)  # the number of the candidate that a cell is in
        self.grade = bytearray(2 * _CELLS)
        self.artefacts = bytearray(2 * _CELLS)
        self.response = _shorts(2 * _CELLS, 0)
        self.frequency = _shorts(2 * _CELLS, 0)  # of repetition
        self._second = _shorts(2 * _CELLS, 0)  # Type A's second frequency, or Type C's ISI
        # For each slot, its pair with an earlier segment of its own type and then of the other:
        # their matching frequency, 0 if they do not match, or NOT_COMPARED
        self.pairs = _shorts(4 * _CELLS, NOT_COMPARED)

    def clear(self, step: int) -> None:
        for place in range(cell(step, 0), cell(step, 0) + MAX_DERIVATIONS):
            self.owner[place] = NO_OWNER
            for slot in range(2 * place, 2 * place + 2):
                self.grade[slot] = self.artefacts[slot] = self.response[slot] = 0
                self.pairs[2 * slot] = self.pairs[2 * slot + 1] = NOT_COMPARED

    def hand_over(self, owner: int, heir: int) -> None:
        for place in range(_CELLS):
            if self.owner[place] == owner:
                self.owner[place] = heir

    def grade_segment(
        self,
        step: int,
        index: int,
        kind: int,
        response: int,
        levels: list[int],
        features: "array[int]",
    ) -> None:
        """Note a network's response. `levels` are its cutoff, pre-selection and good quality."""
        self.response[2 * cell(step, index) + kind] = response
        if response >= levels[0]:
            grade = LOW if response < levels[1] else SELECTED if response < levels[2] else GOOD
            self.enter(step, index, kind, grade, features)

    def enter(self, step: int, index: int, kind: int, grade: int, features: "array[int]") -> None:
        """Note a detection. Of two in one cell, Type A comes first."""
        slot = 2 * cell(step, index) + kind
        self.grade[slot] = grade
        if kind == A:
            self.frequency[slot] = features[layout.FREQUENCY]
            self._second[slot] = features[layout.FREQUENCY + 1]
        else:
            self.frequency[slot] = layout.reciprocal(features[layout.ISI])
            self._second[slot] = features[layout.ISI]
        if grade < SELECTED:
            return
        for back in range(1, 3):
            earlier = 2 * cell(step - back, index) + kind
            if self.grade[earlier] >= SELECTED:
                same = self.matches(earlier, slot, back)
                self.pairs[2 * slot] = self.frequency[earlier] if same else 0
                break
        if kind == C and self.grade[slot - 1] >= SELECTED:
            mean = (self.frequency[slot - 1] + self.frequency[slot]) >> 1
            self.pairs[2 * slot + 1] = mean if self._across(slot - 1, slot) else 0
            return
        earlier = 2 * cell(step - 1, index) + 1 - kind
        if self.grade[earlier] >= SELECTED:
            same = self._across(slot, earlier) if kind == A else self._across(earlier, slot)
            self.pairs[2 * slot + 1] = self.frequency[earlier] if same else 0

    def matches(self, one: int, other: int, slack: int) -> bool:
        """Whether two slots of one kind repeat alike, within `slack` times the tolerance."""
        frequency, second = self.frequency, self._second
        if one & 1 == C:
            return abs(second[one] - second[other]) <= slack * ISI_TOLERANCE
        tolerance = slack * FREQUENCY_TOLERANCE
        return (
            abs(frequency[one] - frequency[other]) <= tolerance
            or abs(frequency[one] - second[other]) <= tolerance
            or abs(second[one] - frequency[other]) <= tolerance
        )

    def _across(self, type_a: int, type_c: int) -> bool:
        rate = self.frequency[type_c]
        nearest = min(abs(self.frequency[type_a] - rate), abs(self._second[type_a] - rate))
        return nearest <= MATCH_TOLERANCE
