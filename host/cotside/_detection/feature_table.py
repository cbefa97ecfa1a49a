"""The firmware's features as a table, with their names and units."""

from collections.abc import Callable, Iterator

from cotside._detection.features import extract
from cotside._detection.tables import ABSENT
from cotside._errors import CotsideError
from cotside._input.signals.counts import blocks
from cotside._input.signals.source import Source
from cotside._input.signals.wiring import Wiring, wire_file, wiring_for
from cotside_firmware import detectors
from cotside_models.detectors import methods
from cotside_models.training.examples import UNUSABLE

Progress = Callable[[str, int, int], None]


def feature_table(
    file: Source, montage: str | None, detector: str, version: int, progress: Progress
) -> Iterator[str]:
    """The table's lines: a header, then one for each second and derivation.

    A `version` of 0 is the detector's latest.
    """
    if version > (latest := detectors.package(detector).FEATURE_VERSION):
        raise CotsideError(f"{detector} has no feature version {version}; its latest is {latest}")
    wiring = wiring_for(detector, wire_file(file, montage), file)
    return _lines(file, wiring, detector, version, progress)


def _lines(
    file: Source, wiring: Wiring, detector: str, version: int, progress: Progress
) -> Iterator[str]:
    package = detectors.package(detector)
    names = package.FEATURES[: getattr(package, "FEATURE_COUNTS", [None])[version - 1]]
    units, ones = zip(*methods.units(detector)[: len(names)], strict=True)
    columns = [f"{name} [{unit}]" for name, unit in zip(names, units, strict=True)]
    yield "\t".join(["time [s]", "derivation", *columns]) + "\n"
    numbers, absent = "\t%.4f" * len(names), f"\t{ABSENT}" * len(names)
    time = 0
    for seconds in extract(wiring.montage, blocks(file, wiring), detector, version):
        for second in seconds:
            time += 1
            for (name, _, _), row in zip(wiring.montage.derivations, second, strict=True):
                cells = absent if row[0] == UNUSABLE else numbers % tuple(row / ones)
                yield f"{time}\t{name}{cells}\n"
        progress(file.path.name, time, int(file.duration))
