"""What the page is told, as JSON."""

import contextlib
from dataclasses import asdict
from typing import Any

import numpy as np
import numpy.typing as npt

from cotside._display import aeeg, traces
from cotside._display.history import HOUR, length_text
from cotside._display.traces import LEAD_IN, Trace
from cotside._display.trend import trend
from cotside._errors import CotsideError
from cotside._monitor import alarms
from cotside._monitor.monitor import WRONG_BOARD, Monitor
from cotside._record.signal_file import SignalFile
from cotside_firmware import detectors
from cotside_models.shipped import trade_off

Json = dict[str, Any]

FORMAT = 1
WATCHING, SEIZURE, ELECTRODES = "watching", "seizure", "check electrodes"
NO_SIGNAL, STARTING = "no signal", "starting"
INTERFERENCE, NO_PATIENT = "interference", "no patient"

_COLUMNS = 720
_NO_IMPEDANCE = ("lsl", "emulated")  # boards that cannot measure it


def headline(monitor: Monitor) -> tuple[str, str]:
    """The one large state, and the line below it."""
    board, second, current = monitor.board(), monitor.second(), monitor.current
    technical = monitor.alarms.get(alarms.TECHNICAL)
    if monitor.patient.ended:
        if board is not None and board.alarm:
            return SEIZURE, "No patient has been started, so this is not being recorded."
        return NO_PATIENT, "Nothing is recorded or watched here. Start the next patient."
    if (link := monitor.alarms.get(alarms.LINK)) is not None:
        if WRONG_BOARD in link.causes:
            return NO_SIGNAL, "The board on this cable is not this patient's. Connect their own."
        return NO_SIGNAL, "The board is not answering. Check its cable and power."
    if board is not None and board.alarm:
        if current is not None:
            lasted = length_text(monitor.lasted() or current.duration)
            return SEIZURE, f"For {lasted}, on {', '.join(current.channels)}"
        if monitor.is_held:
            return SEIZURE, "The detector was interrupted. The alarm stays until acknowledged."
        return SEIZURE, ""
    analysed = second is not None and not np.isnan(second.probability)
    if board is not None and technical is not None:
        if ELECTRODES in board.technical and NO_SIGNAL not in board.technical:
            rest = "The other channels are watched." if analysed else "Nothing is being analysed."
            return ELECTRODES, f"{technical.text}. {rest}"
        if INTERFERENCE in board.technical and NO_SIGNAL not in board.technical:
            return INTERFERENCE, f"{technical.text}. Nothing is being analysed."
        if board.technical != ("not analysed",):
            return NO_SIGNAL, f"{technical.text}. Nothing is being analysed."
    if analysed and technical is None:
        return WATCHING, "No seizure is detected now."
    return STARTING, "Waiting for enough signal. Nothing is being analysed yet."


def state(monitor: Monitor) -> Json:
    monitor.assess()
    now, history, second = monitor.now(), monitor.history, monitor.second()
    word, detail = headline(monitor)
    sounding = monitor.alarms.sounding()
    return {
        "format": FORMAT,
        "patient": None if monitor.patient.ended else monitor.patient.number,
        "version": monitor.version,
        "edition": monitor.edition,
        "now": now,
        "state": word,
        "detail": detail,
        "alarms": [
            {
                "kind": alarm.kind,
                "text": alarm.text,
                "acknowledged": alarm.acknowledged,
                "priority": alarms.KINDS[alarm.kind].priority,
            }
            for alarm in monitor.alarms.raised()
        ],
        "tone": sounding and sounding.tone,
        "priority": sounding and sounding.priority,
        "notices": list(monitor.notices.values()),
        "connected": monitor.board() is not None,
        "silenced": monitor.alarms.silence_left(),
        "probability": None if second is None else _numbers([second.probability], 4)[0],
        "threshold": history.thresholds[-1][1] if history.thresholds else None,
        "limits": asdict(monitor.limits),
        "burden": monitor.burden(),
        "analysed": HOUR - history.unanalysed(now - 1 - HOUR, now - 1),
        "seizure": monitor.current and asdict(monitor.current),
        "contacts": monitor.contacts(),
        "impedance": None
        if (monitor.info or {}).get("board") in _NO_IMPEDANCE
        else monitor.impedance,
        "remarks": _remarks(monitor),
        "start": history.start,
        "end": history.end,
    }


def record(monitor: Monitor) -> Json:
    """What changes only with `edition`."""
    info, montage = monitor.info or {}, monitor.montage
    model = info.get("model")
    measured = model and montage and (trade_off(model["name"], model["id"]) or {}).get(montage.name)
    return {
        "name": "No patient" if monitor.patient.ended else monitor.folder.resolve().name,
        "board": info.get("board"),
        "serial": info.get("serial"),
        "emulated": info.get("board") == "emulated",
        "model": model and model["name"],
        "montage": montage and montage.name,
        "trade_off": measured,
        "seizures": [asdict(seizure) for seizure in monitor.history.seizures],
        "marks": [asdict(mark) for mark in monitor.history.marks],
    }


def trends(monitor: Monitor, seconds: int) -> Json:
    history = monitor.history
    end = max(monitor.now() - 1, history.end)
    columns = trend(history, end - seconds, end, _COLUMNS)
    return {
        "start": columns.start,
        "step": columns.step,
        "probability": _numbers(columns.probability, 4),
        "peak_time": columns.peak_time.tolist(),
        "threshold": _numbers(columns.threshold, 4),
        "unanalysed": _numbers(columns.unanalysed, 3),
        "ticks": [[tick, float(aeeg.height(tick))] for tick in aeeg.TICKS],
        "aeeg": [
            {
                "title": name and aeeg.title(name),
                "lower": _numbers(aeeg.height(lower), 3),
                "upper": _numbers(aeeg.height(upper), 3),
            }
            for name, lower, upper in zip(history.sides, columns.lower, columns.upper, strict=True)
        ],
    }


def eeg(monitor: Monitor, start: int | None, seconds: int) -> Json:
    """The latest EEG, or that from `start`. The monitor is not held while a file is read."""
    with monitor.changed:
        if start is None:
            second = monitor.second()
            start = (monitor.now() if second is None else second.time + 1) - seconds
        montage, recent = monitor.montage, dict(monitor.recent)
        seizures = [asdict(s) for s in monitor.history.overlapping(start, start + seconds)]

    found: list[Trace] = []
    part = monitor.case.part_at(start, start + seconds)
    if montage is not None and recent and (start >= min(recent) or part is None):
        absent = np.full_like(next(iter(recent.values())), np.nan)
        pieces = [recent.get(time, absent) for time in range(start - LEAD_IN, start + seconds)]
        found = traces.traces(montage, np.concatenate(pieces, axis=1))
    elif part is not None and part.signal is not None:
        with contextlib.suppress(CotsideError):  # The page says that it has no signal.
            found = SignalFile(part.signal, part.derivations).traces(start - part.start, seconds)
    return {
        "start": start,
        "seconds": seconds,
        "rate": traces.RATE,
        "filters": traces.FILTERS,
        "seizures": seizures,
        "traces": [
            {
                "name": trace.name,
                "kind": trace.kind,
                "microvolts": _numbers(trace.microvolts, 1),
            }
            for trace in found
        ],
    }


def _remarks(monitor: Monitor) -> list[str]:
    second, model = monitor.second(), (monitor.info or {}).get("model")
    if second is None or second.report is None or not second.report.remarks or model is None:
        return []
    texts = enumerate(detectors.package(model["detector"]).REMARKS)
    return [text for bit, text in texts if second.report.remarks >> bit & 1]


def _numbers(values: npt.ArrayLike, digits: int) -> list[float | None]:
    rounded = np.round(np.asarray(values, np.float64), digits).tolist()
    return [None if value != value else value for value in rounded]
