"""Replay a folder of recordings against their expected events, and write the result as JUnit."""

import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from cotside import CotsideError, Detection
from cotside._rig.commands import complain
from cotside._rig.parts import (
    Clock,
    Reading,
    RecordingFile,
    Span,
    every_recording_in,
    open_file,
    read_events,
    stem_of,
)

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Outcome:
    name: str
    seconds: float
    outcome: str  # "passed", or JUnit's "failure" or "error"
    detail: str


def find_recordings(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise CotsideError(f"{folder}: {'is not a' if folder.exists() else 'no such'} folder")
    files, skipped = every_recording_in(folder)
    for warning in skipped:
        complain(f"warning: {warning}")
    if not files:
        raise CotsideError(f"{folder}: holds no EDF or BDF file")
    return files


def run_case(
    file: Path,
    root: Path,
    reading: Reading,
    replay: Callable[[RecordingFile], Detection],
    tolerance: int,
) -> Outcome:
    start = time.monotonic()
    try:
        source = open_file(file, reading)
        clock = Clock(source.start, source.time_of_day, source.duration)
        expected = read_events(file.with_name(f"{stem_of(file)}_events.tsv"), clock).seizures
        found = [(event.onset, event.onset + event.duration) for event in replay(source).events]
        problems = differences(expected, found, tolerance)
        outcome = "failure" if problems else "passed"
        detail = "; ".join(problems) or f"events as expected: {len(found)}"
    except CotsideError as error:
        outcome, detail = "error", str(error)
    return Outcome(file.relative_to(root).as_posix(), time.monotonic() - start, outcome, detail)


def differences(expected: Sequence[Span], found: Sequence[Span], tolerance: float) -> list[str]:
    """Each expected event needs its own found one, with both ends within `tolerance` seconds."""
    problems, spare = [], list(found)
    for onset, end in expected:
        near = [
            span for span in spare if max(abs(span[0] - onset), abs(span[1] - end)) <= tolerance
        ]
        if near:
            spare.remove(near[0])
        else:
            problems.append(f"missed {onset:g} to {end:g} s")
    return problems + [f"unexpected {onset:g} to {end:g} s" for onset, end in spare]


def junit_xml(cases: Sequence[Outcome], properties: dict[str, str]) -> bytes:
    outcomes = [case.outcome for case in cases]
    totals = {
        "name": "cotside hil",
        "tests": str(len(cases)),
        "failures": str(outcomes.count("failure")),
        "errors": str(outcomes.count("error")),
        "time": f"{sum(case.seconds for case in cases):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, skipped="0")
    listed = ElementTree.SubElement(suite, "properties")
    for name, value in properties.items():
        ElementTree.SubElement(listed, "property", name=name, value=_text(value))
    for case in cases:
        timed = {"classname": "replay", "name": _text(case.name), "time": f"{case.seconds:.3f}"}
        element = ElementTree.SubElement(suite, "testcase", timed)
        if case.outcome != "passed":
            detail = _text(case.detail)
            ElementTree.SubElement(element, case.outcome, message=detail).text = detail
    ElementTree.indent(root)
    document: bytes = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return document + b"\n"


def _text(text: str) -> str:
    return _NOT_XML.sub("?", text)
