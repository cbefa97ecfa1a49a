"""What is known of the patient now. The board's reader and the page's requests both come here."""

import dataclasses
import queue
import threading
import time
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np

from cotside._board import live
from cotside._board.live import Item, State
from cotside._display.aeeg import Amplitudes
from cotside._display.history import HOUR, History, Mark, Seizure
from cotside._display.traces import Floats, derive, names_of
from cotside._errors import CotsideError
from cotside._monitor import alarms, contact
from cotside._monitor.alarms import Alarms, Limits
from cotside._monitor.timeline import Break, Found, Gap, Piece, Timeline
from cotside._record import log
from cotside._record.folder import LONGEST_BREAK, PatientRecord, read_monitored
from cotside._record.recorder import Recorder
from cotside._record.recording import RecordedSecond
from cotside_firmware import __version__
from cotside_firmware.montage import Montage

LONGEST_SPAN = 72 * HOUR  # of the trends
RECENT = 120  # s of EEG that are kept in memory, so that the live view needs no disk

_MUTE_SECONDS = 2.5  # without a word from the board
_COMPARE_SECONDS = 600
_START_SECONDS = 3.0  # that a board is given to start its detector, before that is an alarm


class Monitor:
    """Hold `changed` to use it. It is notified whenever `version` grows."""

    def __init__(self, folder: Path, limits: Limits) -> None:
        self.folder = folder
        self.changed = threading.Condition()
        self.version = 0
        self.edition = 0  # grows when the seizures, the marks or the board's description change
        self.said: queue.SimpleQueue[log.Entry] = queue.SimpleQueue()  # for the terminal
        self.case, self.warnings = _earlier_case(folder)
        self.history = self.case.history
        self.timeline = Timeline(max(time.time(), self.history.end))
        self.alarms = Alarms(self.note)
        self.info: dict[str, Any] | None = None  # the board's description
        self.state: State | None = None  # None while there is no board
        self.montage: Montage | None = None
        self.latest: RecordedSecond | None = None
        self.recent: deque[tuple[int, Floats]] = deque(maxlen=RECENT)
        self.current: Seizure | None = None  # for which the alarm is raised
        self.impedance: dict[str, Any] = {}  # the latest measurement, as the page shows it
        self.ends_silence = False  # An escalation asks the reader to end the board's silence.
        self._heard = self._began = time.monotonic()
        self._trouble: str | None = None  # why there is no board
        self._shown: Seizure | None = None  # the last one that was shown while it went on
        self._fetched = {e.text: e.value or 0 for e in self.case.entries if e.kind == log.FETCHED}
        self._drift = 0.0  # of the time line from the computer's clock, as last logged
        self._compared = time.monotonic()
        self.recorder = Recorder(folder, self.case, self.now())
        self.note(log.STARTED, f"cotside {__version__}", log.FORMAT)
        self.set_limits(limits)

    def now(self) -> int:
        return int(self.timeline.now())

    def close(self) -> None:
        self.note("stopped")
        self.recorder.close()

    def note(
        self,
        kind: str,
        text: str = "",
        value: float | None = None,
        onset: float | None = None,
        duration: float | None = None,
    ) -> None:
        about = None if onset is None else log.local_time(onset)
        entry = log.Entry(log.local_time(self.now()), kind, text, value, about, duration)
        self.recorder.log(entry)
        self.said.put(entry)
        self._touch()

    # From the board's reader

    def connect(self, info: dict[str, Any], description: str) -> None:
        self.info = info
        self.edition += 1
        self.note(log.CONNECTED, description)

    def disconnect(self, cause: str) -> None:
        self.state, self._trouble = None, cause
        self.assess()

    def take(self, items: list[Item], state: State) -> None:
        before = self.state
        self.state, self._heard, self._trouble = state, time.monotonic(), None
        boot = f"seizures since the board's boot {state.boot:08x}"
        # Skip seizures that an earlier run recorded, or they would be counted twice.
        known = self._fetched.get(boot, 0)
        items = [i for i in items if not isinstance(i, live.EndedSeizure) or i.number >= known]
        for piece in self.timeline.take(items, state):
            self._place(piece)
        if ended := [item for item in items if isinstance(item, live.EndedSeizure)]:
            if forgotten := ended[-1].number + 1 - len(ended) - known:
                self.note("forgotten", "seizures that the board no longer held", forgotten)
            self._fetched[boot] = ended[-1].number + 1
            self.note(log.FETCHED, boot, self._fetched[boot])
        self._compare_clocks()
        thresholds = self.history.thresholds
        if before is None or thresholds[-1][1] != state.threshold:
            thresholds.append((self.now(), state.threshold))
            self.note(log.THRESHOLD, value=state.threshold)
        self.assess()

    # From staff

    def set_limits(self, limits: Limits) -> None:
        self.limits = limits
        self.note("seizure limit", "minutes", limits.seizure)
        self.note("burden limit", "minutes in an hour", limits.burden)

    def add_mark(self, mark: Mark) -> None:
        self.history.add_mark(mark)
        self.edition += 1
        self.recorder.annotate(mark.time, 0, f"{mark.kind.capitalize()}: {mark.text}")
        self.note(mark.kind, mark.text, onset=mark.time)

    def withdraw_mark(self, mark: Mark) -> None:
        if mark not in self.history.marks:
            raise CotsideError("there is no such mark")
        self.history.marks.remove(mark)
        self.edition += 1
        self.recorder.annotate(mark.time, 0, f"Withdrawn {mark.kind}: {mark.text}")
        self.note(log.WITHDRAWN, f"{mark.kind}: {mark.text}", onset=mark.time)

    def review(self, onset: int, verdict: str) -> None:
        found = self.history.overlapping(onset, onset + 1)
        if not found:
            raise CotsideError("there is no event at that time")
        found[0].verdict = verdict
        self.edition += 1
        self.recorder.review(found[0])
        self.note(verdict, onset=found[0].onset, duration=found[0].duration)
        self.assess()

    # Alarms and the log, from the state above

    def board(self) -> State | None:
        """The board's state, unless that is too old to be shown."""
        return self.state if time.monotonic() - self._heard < _MUTE_SECONDS else None

    def second(self) -> RecordedSecond | None:
        """The latest second, while signal is coming."""
        state, latest = self.board(), self.latest
        live = state is not None and state.mode == "live"
        return latest if live and latest is not None and self.now() - latest.time < 5 else None

    def contacts(self) -> dict[str, str]:
        return {} if self.montage is None else contact.contacts(self.montage, self.second())

    def burden(self) -> int:
        return self.history.burden(self.now() - HOUR, self.now() + 1)

    def assess(self) -> None:
        """Bring the alarms up to date. Time alone can change them."""
        state, raised = self.board(), self.alarms
        starting = self.latest is None and time.monotonic() - self._began < _START_SECONDS
        if state is None and starting and self._trouble is None:
            return
        lost = f"No contact with the board ({self._trouble or 'it does not answer'})"
        if raised.get(alarms.LINK) is None or state is not None:
            raised.set(alarms.LINK, lost if state is None else None)
        technical = None if state is None or starting else self._technical(state)
        raised.set(alarms.TECHNICAL, technical)
        fault = self.recorder.fault
        raised.set(alarms.DISK, fault and f"Not recording: {fault}. Monitoring goes on")

        if state is not None:  # Without a board, nobody knows that a seizure has ended.
            if state.alarm:
                self._shown = self.current
            else:
                self._end_seizure()
            raised.set(alarms.SEIZURE, "Seizure" if state.alarm else None)
            raised.follow(dataclasses.replace(state, silenced=0) if self.ends_silence else state)
        limits, current = self.limits, self.current
        prolonged = current is not None and current.duration >= 60 * limits.seizure
        heavy = self.burden() >= 60 * limits.burden
        for kind, due, text in (
            (alarms.PROLONGED, prolonged, f"Seizure for {limits.seizure:g} min or more"),
            (alarms.BURDEN, heavy, f"{limits.burden:g} min or more of seizure in the last hour"),
        ):
            if raised.set(kind, text if due else None) and raised.silence_left():
                raised.silence(0)
                self.ends_silence = True

    def _technical(self, state: State) -> str | None:
        if "no model" in state.technical:
            return "The board has no model"
        if self.impedance.get("measuring"):
            return "Measuring the electrodes' impedance"
        if "no signal" in state.technical or state.mode != "live":
            return "No signal from the headset"
        if "check electrodes" in state.technical:
            sound = (contact.GOOD, contact.UNKNOWN)
            faulty = [name for name, verdict in self.contacts().items() if verdict not in sound]
            return f"Check {', '.join(faulty) or 'the electrodes'}"
        return "The signal is settling, and is not yet analysed" if state.technical else None

    def _end_seizure(self) -> None:
        alarm, self.current = self.alarms.get(alarms.SEIZURE), None
        if alarm is not None and not alarm.acknowledged and self._shown is not None:
            self._tell_unseen(self._shown, "ended before it was acknowledged")

    def _tell_unseen(self, seizure: Seizure, how: str) -> None:
        onset = log.local_time(seizure.onset)
        self.alarms.set(alarms.UNSEEN, f"A seizure at {onset:%H:%M:%S} {how}")

    def _compare_clocks(self) -> None:
        """Log how far the converter's clock has drifted, so that true times can be worked out."""
        if time.monotonic() - self._compared >= _COMPARE_SECONDS:
            self._compared, drift = time.monotonic(), round(self.timeline.now() - time.time())
            if abs(drift - self._drift) >= 2:
                self._drift = drift
                self.note("clock", "s ahead of the computer's", drift)

    def _place(self, piece: Piece) -> None:
        if isinstance(piece, RecordedSecond):
            self._add_second(piece)
        elif isinstance(piece, Found):
            self._add_seizure(piece)
        elif isinstance(piece, Gap):
            self.recorder.annotate(piece.onset, piece.duration, "BAD_gap")
            self.note("gap", "no signal", onset=piece.onset, duration=piece.duration)
        else:
            self._begin(piece)

    def _begin(self, piece: Break) -> None:
        self.montage, self.latest = piece.montage, None
        self.recent.clear()
        self._amplitudes = Amplitudes(names_of(piece.montage))
        self.history.sides = self._amplitudes.sides
        self.edition += 1
        self.recorder.split()

    def _add_second(self, second: RecordedSecond) -> None:
        assert self.montage is not None
        if self.latest is not None and second.time != self.latest.time + 1:
            self._amplitudes.forget()
        off = second.status[:, None] >> np.arange(self.montage.inputs) & 1
        microvolts = derive(self.montage, np.where(off, np.nan, second.counts))
        left, right = self._amplitudes.push(microvolts)[0].tolist()
        self.latest = second = dataclasses.replace(second, amplitudes=(left, right))
        self.recent.append((second.time, microvolts))
        self.history.put(second.time, (second.probability, left, right))
        self.recorder.add(self.montage, second)
        self._touch()

    def _add_seizure(self, found: Found) -> None:
        new = found.seizure
        known = self.history.overlapping(new.onset, new.end)
        seizure = self.history.add_seizure(new)
        self.edition += found.ended or not known
        if not found.ended:
            self.current = seizure
            return
        if seizure is not self._shown:
            self._tell_unseen(seizure, "was found by the board while it was not connected")
        channels = ",".join(seizure.channels)
        self.recorder.annotate(seizure.onset, seizure.duration, f"Detected seizure: {channels}")
        self.note(log.SEIZURE, channels, seizure.peak, seizure.onset, seizure.duration)

    def _touch(self) -> None:
        with self.changed:
            self.version += 1
            self.changed.notify_all()


def _earlier_case(folder: Path) -> tuple[PatientRecord, list[CotsideError]]:
    """A folder is one patient's, so a restart goes on with what was recorded there."""
    now = time.time()
    cases, errors = read_monitored(folder, since=now - LONGEST_SPAN)
    if cases and -HOUR < now - cases[-1].history.end < LONGEST_BREAK:
        return cases[-1], errors
    return PatientRecord(History(int(now))), errors
