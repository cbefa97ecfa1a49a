"""The demo: a simulated recording, replayed through an emulated board."""

import io
import tempfile
from pathlib import Path

import edfio
import numpy as np

from cotside import Board, CotsideError, Second, write_tables
from cotside._rig.commands import NOTICE, check_writable, clock, describe_board, write_together
from cotside_firmware.montage import built_in
from cotside_firmware.units import SAMPLE_RATE
from cotside_hil._emulator import EmulatedBoard
from cotside_models.training.simulation import background, discharge, heartbeat, respiration

SECONDS = 150
SEIZURE = range(30, 75)
FIELD = {"C3": 1.0, "T3": 0.4, "F3": 0.3}  # the seizure's share at each electrode
UNPLUGGED = range(120, 130)

_SPEED = 20
_BAR = 20


def simulated_recording() -> bytes:
    """An EDF file of the `neonatal8` electrodes against Cz, with hum, offsets and one seizure.

    It has ECG and respiration too.
    """
    rng = np.random.default_rng(0)
    hum = np.sin(2 * np.pi * 50 * np.arange(SECONDS * SAMPLE_RATE) / SAMPLE_RATE)
    seizure = discharge(rng, len(SEIZURE), amplitude=200)
    signals = {}
    for electrode in built_in("neonatal8").channels:
        data = background(rng, SECONDS, 10) + rng.uniform(20, 80) * hum + rng.uniform(-500, 500)
        data[SEIZURE.start * SAMPLE_RATE : SEIZURE.stop * SAMPLE_RATE] += (
            FIELD.get(electrode, 0.0) * seizure
        )
        data[UNPLUGGED.start * SAMPLE_RATE : UNPLUGGED.stop * SAMPLE_RATE] = 0
        signals[f"{electrode}-Cz"] = data
    signals |= {"ECG": 150 * heartbeat(rng, SECONDS), "RESP": 200 * respiration(rng, SECONDS)}
    made = [
        edfio.EdfSignal(
            data, SAMPLE_RATE, label=label, physical_dimension="uV", physical_range=(-3200, 3200)
        )
        for label, data in signals.items()
    ]
    file = io.BytesIO()
    edfio.Edf(made, recording=edfio.Recording(equipment_code="simulated")).write(file)
    return file.getvalue()


def run_demo(runtime: str | None, out: Path | None) -> int:
    _introduce()
    with tempfile.TemporaryDirectory(prefix="cotside-") as scratch:
        file = (out or Path(scratch)) / "simulated_eeg.edf"
        write_together({file: [simulated_recording()]})
        with EmulatedBoard(runtime, blank=True) as emulated, Board(emulated.port) as board:
            print(f"Started an {describe_board(board.info())}, at {emulated.port}.")
            board.flash("default")
            print(f"Flashed the default model. Replaying at {_SPEED} times real time.\n")
            detection = board.replay(file, speed=_SPEED, progress=_Narrator())
    print()
    for event in detection.events:
        print(
            f"Found the simulated seizure at {clock(event.onset)}, for {event.duration:.0f} s, "
            f"on {', '.join(event.channels)}."
        )
    if out is not None:
        events, probability = write_tables(detection, out)
        print(f"Wrote {file}, {events.name} and {probability.name}.")
    if not detection.events:
        raise CotsideError("the simulated seizure did not raise the alarm")
    print("Simulated signal shows that the parts work together. It says nothing of accuracy.")
    return 0


def run_page_demo(runtime: str | None, out: Path | None) -> int:
    from cotside._rig.bedside import Options, Session, attend

    _introduce()
    if out is not None:
        check_writable(out)
    with tempfile.TemporaryDirectory(prefix="cotside-") as scratch:
        file = Path(scratch) / "simulated_eeg.edf"
        write_together({file: [simulated_recording()]})
        folder = out or Path(scratch) / "Simulated demo"
        with (
            EmulatedBoard(runtime, edf=file, loop=True) as emulated,
            Session(Options(folder, emulated.port, change_board=True)) as session,
        ):
            attend(session, browser=True)
    return 0


def _introduce() -> None:
    print(f"Cotside demo. {NOTICE}")
    print(
        f"The recording is simulated: a seizure from {clock(SEIZURE.start)} to "
        f"{clock(SEIZURE.stop)}, and the headset unplugged at {clock(UNPLUGGED.start)}."
    )


class _Narrator:
    """Prints every tenth second, and each one in which an alarm changes."""

    def __init__(self) -> None:
        self._alarm = self._technical = False
        print(f"{'time':9}{'probability':{_BAR + 7}}state")

    def __call__(self, now: Second) -> None:
        changes = []
        if now.alarm != self._alarm:
            changes.append("SEIZURE ALARM RAISED" if now.alarm else "seizure alarm cleared")
        if bool(now.technical) != self._technical:
            raised = f"TECHNICAL ALARM RAISED: {', '.join(now.technical)}"
            changes.append(raised if now.technical else "technical alarm cleared")
        self._alarm, self._technical = now.alarm, bool(now.technical)
        if changes or now.time % 10 == 0:
            state = "seizure" if now.alarm else ", ".join(now.technical) or "watching"
            if now.probability is None:
                gauge = "n/a"
            else:
                gauge = f"{now.probability:.2f} {'#' * round(now.probability * _BAR):.<{_BAR}}"
            print(f"{clock(now.time):9}{gauge:{_BAR + 7}}{'; '.join(changes) or state}")
