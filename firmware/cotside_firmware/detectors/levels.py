"""Calibration of the published detectors: which of a paper's scores is reported as 0.5.

The image's section has that score, in ten-thousandths, for a montage of several derivations and
then for a montage of one. Without the section, scores are reported as they are.
"""

from cotside_firmware.errors import Refused
from cotside_firmware.units import CERTAIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from cotside_firmware.image import Model, Sections
    from cotside_firmware.montage import Montage

LEVELS = b"LEVL"
HALF = CERTAIN // 2


def check_pair(words: "array[int]", sections: "Sections", tag: bytes = LEVELS) -> None:
    """Raise `Refused` if that section is there, and is not two scores between 0 and 1."""
    if tag in sections:
        start, end = sections[tag]
        if end - start != 2 or not (0 < words[start] < CERTAIN and 0 < words[start + 1] < CERTAIN):
            raise Refused("the model image is damaged: its levels are malformed")


def level_of(model: "Model", montage: "Montage") -> int:
    """The score that this model reports as 0.5 with this montage."""
    if LEVELS not in model.sections:
        return HALF
    return model.words[model.sections[LEVELS][0] + (len(montage.derivations) == 1)]


def scaled(score: int, level: int) -> int:
    """A straight line from 0 to `level`, which becomes a half, and another from there to 1."""
    if score < level:
        return score * HALF // level
    return HALF + (score - level) * HALF // (CERTAIN - level)
