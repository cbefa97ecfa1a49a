"""Stages II and III together: from each step's detections to each derivation's score."""

from cotside_firmware.detectors.mitra.clusters import MAX_GAP, Clusters
from cotside_firmware.detectors.mitra.head import Head
from cotside_firmware.detectors.mitra.ledger import Ledger, cell
from cotside_firmware.detectors.mitra.memory import Memory
from cotside_firmware.detectors.mitra.rulesets import Rulesets
from cotside_firmware.units import CERTAIN

GRADING = 4  # steps over which the networks' responses are averaged


class Seizures:
    """The rules choose a score's range, and the networks' responses its place in that range.

    From a half up is a seizure; from a quarter, a candidate that no ruleset qualifies.
    """

    def __init__(self, head: Head) -> None:
        self.ledger = Ledger()
        memory = Memory()
        self._clusters = Clusters(self.ledger, head, memory)
        self._rulesets = Rulesets(self.ledger, head, memory)
        self.scores = [0] * head.count
        self.onsets = [0] * head.count  # the step at which what each score is of began

    def update(self, step: int) -> None:
        """Take a step whose detections are in the ledger."""
        clusters, judged = self._clusters, 0
        clusters.update(step)
        for index in range(len(self.scores)):
            strength = self._strength(step, index)
            self.scores[index], self.onsets[index] = strength * 2499 // CERTAIN, step
            candidate = clusters.candidates[index]
            if candidate is None:
                continue
            if candidate.last == step and not judged >> candidate.number & 1:
                judged |= 1 << candidate.number
                self._rulesets.judge(candidate)
            growing = step - clusters.last[index] < MAX_GAP  # The next segment would join it.
            if candidate.ruleset and (
                growing or self._rulesets.grows(candidate, step, index, step)
            ):
                self.scores[index], self.onsets[index] = (CERTAIN + strength) >> 1, candidate.onset
            elif candidate.standing and growing:
                self.scores[index] += CERTAIN // 4
                self.onsets[index] = candidate.onset

    def _strength(self, step: int, index: int) -> int:
        response, total = self.ledger.response, 0
        for back in range(GRADING):
            slot = 2 * cell(step - back, index)
            total += max(response[slot], response[slot + 1])
        return total // GRADING
