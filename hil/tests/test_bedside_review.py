"""Marking, noting and learning on the bedside page, in headless Chromium."""

import pytest
from playwright.sync_api import expect

from cotside._input.folders import read_dataset
from cotside_hil import EmulatedBoard
from support.bedside import CHROMIUM, PATIENCE, chromium, monitoring, until
from support.recordings import CENTRAL, electrodes, read_table, write_edf
from support.station import drag, tab

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

PHONE = {"width": 360, "height": 740}

expect.set_options(timeout=PATIENCE * 1000)


def test_a_missed_seizure_and_a_drug_are_marked_and_the_patient_is_learnt(tmp_path):
    file, folder = write_edf(tmp_path / "x.edf", electrodes(120, (), CENTRAL)), tmp_path / "cot"
    with (
        EmulatedBoard(edf=file, speed=4, loop=True) as board,
        monitoring(board, folder) as monitor,
        chromium() as browser,
        tab(browser, monitor) as page,
    ):
        until(lambda: monitor.get("state")["analysed"] > 25)
        page.click("#earlier")
        expect(page.locator("#eeg-title")).to_contain_text("Not live")
        start = int(page.get_attribute("#traces", "data-start"))

        page.click("#add-mark")
        page.select_option("[name=drug]", "Phenobarbital")
        page.fill("[name=dose]", "20")
        page.select_option("[name=unit]", "mg/kg")
        page.click("#mark-submit")
        (mark,) = until(lambda: monitor.get("record")["marks"])
        assert mark == {"time": start + 7, "kind": "drug", "text": "Phenobarbital 20 mg/kg"}

        drag(page, start + 1, start + 14)
        page.keyboard.type("AB\n")
        expect(page.locator("#entries .missed")).to_contain_text("Seizure, 13 s")
        expect(page.locator("#burden")).to_have_text("13 s")

        page.set_viewport_size(PHONE)
        page.click("#open-learn")
        expect(page.locator("#lesson")).to_contain_text("Confirmed seizures found0 of 1")
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        before = monitor.get("record")["model"]
        page.click("#adopt")
        until(lambda: monitor.get("record")["model"].startswith("learnt:"))
        until(lambda: monitor.get("state")["probability"] is not None)
        page.click("#revert")
        expect(page.locator("#revert")).to_be_hidden()
        assert monitor.get("record")["model"] == before
        until(lambda: monitor.get("state")["probability"] is not None)

    assert [
        end - onset for one in read_dataset(folder).recordings for onset, end in one.seizures
    ] == [13]
    first = min(folder.glob("*_events.tsv"))
    assert [row["eventType"] for row in read_table(first)] == ["bckg"]
