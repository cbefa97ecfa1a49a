"""A program written against release 9efd53d keeps working: things may be added, and never lost."""

import json
from pathlib import Path

import pytest

from support import surface

RELEASED = json.loads((Path(__file__).with_name("v1") / "surface.json").read_text())


def test_python_names_keep_their_arguments():
    today = surface.python_names()
    assert set(RELEASED["python"]) <= set(today)
    for name, old in RELEASED["python"].items():
        if old is not None:
            new = today[name]
            positional = [p for p in old if p[1] != "KEYWORD_ONLY"]
            assert new[: len(positional)] == positional, name
            assert all(p in new for p in old), name
            assert all(default is not None for *_, default in (p for p in new if p not in old)), (
                name
            )


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_flags(command):
    old, new = RELEASED["commands"][command], surface.commands()[command]
    for flag, was in old.items():
        now = new[flag]
        assert now["values"] == was["values"], flag
        assert was["required"] or not now["required"], flag
        assert now["choices"] is None or set(was["choices"]) <= set(now["choices"]), flag
    assert not [flag for flag in new if flag not in old and new[flag]["required"]]


def test_the_routes_stay():
    assert set(RELEASED["routes"]) <= set(surface.routes())


def test_the_protocol_keeps_its_numbers_and_layouts():
    assert RELEASED["protocol"].items() <= surface.protocol().items()
