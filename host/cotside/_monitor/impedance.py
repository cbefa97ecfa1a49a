"""Measure the electrodes' impedances when staff ask, without holding up the board's reader."""

import threading
from typing import Any

from cotside._board.live import Live
from cotside._board.probing import kilohms_text, measure_impedances
from cotside._errors import CotsideError
from cotside._monitor.monitor import Monitor
from cotside._monitor.reader import Reader
from cotside._record.bdf import input_labels

_GOOD_KILOHMS = 10.0  # The page marks an electrode above this.


def begin_measuring(monitor: Monitor, reader: Reader) -> None:
    """Start, and return at once. `monitor.impedance` tells the page how it goes.

    Raises `CotsideError` if the board has given no signal yet, or is being measured already.
    """
    with monitor.changed:
        if monitor.montage is None:
            raise CotsideError("the headset has given no signal yet")
        if monitor.impedance.get("measuring"):
            raise CotsideError("the impedances are being measured already")
        labels = input_labels(monitor.montage)
        monitor.impedance = {"measuring": True}
        monitor.note("impedance", "measuring; nothing is analysed meanwhile")
    threading.Thread(target=_measure, args=(monitor, reader, labels), daemon=True).start()


def _measure(monitor: Monitor, reader: Reader, labels: list[str]) -> None:
    def ask(payload: bytes) -> bytes:
        replies = []

        def command(live: Live) -> None:
            replies.append(live._board._test(payload))

        reader.command(command)
        return replies[0]

    outcome: dict[str, Any] = {"failure": "the measurement failed"}
    try:
        found = measure_impedances(ask)
        named = [*zip(labels, found.inputs, strict=False), ("Reference", found.reference)]
        outcome = {
            "electrodes": [
                {"name": name, "text": kilohms_text(kilohms), "high": kilohms > _GOOD_KILOHMS}
                for name, kilohms in named
            ]
        }
    except CotsideError as error:
        outcome = {"failure": str(error).rpartition("the board refused: ")[2]}
    finally:
        words = ", ".join("{name} {text}".format(**one) for one in outcome.get("electrodes", ()))
        with monitor.changed:
            monitor.impedance = {**outcome, "time": monitor.now()}
            monitor.note("impedance", words or f"not measured: {outcome['failure']}")
