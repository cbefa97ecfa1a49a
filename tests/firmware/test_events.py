import itertools

import numpy as np
import pytest

from cotside_firmware.errors import Refused
from cotside_firmware.events import MIN_EVENT, Events, Rules
from cotside_firmware.units import NOT_ANALYSED

SCORES = {".": 0, "#": 5000, "-": 4999, "?": NOT_ANALYSED}


def track(trace, rules=None):
    """The alarm in each second, and each event's onset and end."""
    events = Events()
    events.start(rules or Rules(1, 5, 3, 6), 5000)
    alarms, spans = "", {}
    for now, mark in enumerate(trace, start=1):
        events.update(now, SCORES[mark], 1)
        alarms += "A" if events.alarm else " "
        if events.alarm:
            spans[events.onset] = now
    return alarms, list(spans.items())


def test_the_alarm_rises_once_confirmed_and_its_onset_is_dated_back():
    alarms, spans = track("." * 10 + "#" * 8 + "." * 6)
    assert alarms == " " * 14 + "A" * 7 + " " * 3
    assert spans == [(5, 21)]


@pytest.mark.parametrize("trace", ["." * 10 + "####" + "." * 9, "-" * 30, "##....##....##...."])
def test_what_is_brief_or_weak_raises_nothing(trace):
    assert track(trace)[1] == []


def test_a_dip_within_the_hold_does_not_split_an_event():
    assert len(track("." * 10 + "######...######...")[1]) == 1


def test_a_raised_alarm_is_sustained_by_less_than_raises_one():
    rules = Rules(1, 5, 3, 6, sustain=40)
    assert track("." * 10 + "#" * 8 + "-" * 20 + "." * 6, rules)[1] == [(5, 41)]
    assert track("." * 10 + "#" * 4 + "-" * 20 + "#" * 4, rules)[1] == []


def test_a_seizure_running_at_the_start_begins_at_zero():
    assert track("???" + "#" * 12)[1] == [(0, 15)]


def test_time_that_is_not_analysed_neither_ends_an_alarm_nor_extends_it_for_ever():
    assert track("#" * 15 + "?" * 30 + "#" * 5 + "." * 9)[1] == [(0, 53)]
    assert track("#" * 15 + "?" * 60)[1] == [(0, 45)]
    assert track("#" * 15 + ("?" * 20 + ".") * 3)[1] == [(0, 46)]


def test_events_are_long_enough_sorted_and_apart_for_any_trace():
    rng, seen = np.random.default_rng(0), 0
    for _ in range(200):
        trace = "".join(str(m) * int(rng.integers(1, 9)) for m in rng.choice(list(".##?"), 30))
        _, spans = track(trace, Rules(1, *map(int, rng.integers(1, 9, 3))))
        assert all(onset >= 0 and end - onset >= MIN_EVENT for onset, end in spans)
        assert all(first[1] < second[0] for first, second in itertools.pairwise(spans))
        seen += len(spans)
    assert seen > 200


@pytest.mark.parametrize("rules", [(0, 1, 1, 1), (33, 1, 1, 1), (1, 0, 1, 1), (1, 1, 61, 1)])
def test_rules_out_of_range_are_refused(rules):
    with pytest.raises(Refused):
        Rules(*rules)
