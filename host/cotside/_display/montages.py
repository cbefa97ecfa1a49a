"""The montages in which a file's EEG can be read. Unlike the detector's, they have any size."""

import contextlib
import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cotside._errors import CotsideError
from cotside._input.signals.electrodes import auxiliary_kind, electrodes, is_site
from cotside._input.signals.source import Signal
from cotside._input.signals.wiring import wire_signals
from cotside_firmware.montage import BUILT_IN, REFERENCE

Terms = tuple[tuple[int, int], ...]  # a sum of a file's signals, as (index, +1 or -1)

MAX_TRACES = 64

_SITES = "Fp1 F3 C3 P3 O1 F7 T3 T5 Fp2 F4 C4 P4 O2 F8 T4 T6 Fz Cz Pz".split()  # noqa: SIM905
# Each is chains of electrodes, and each electrode is measured against the next in its chain.
_CHAINS = {
    "Longitudinal": "Fp1-F7-T3-T5-O1 Fp2-F8-T4-T6-O2 Fp1-F3-C3-P3-O1 Fp2-F4-C4-P4-O2 Fz-Cz-Pz",
    "Neonatal": "Fp1-T3-O1 Fp2-T4-O2 Fp1-C3-O1 Fp2-C4-O2 T3-C3-Cz-C4-T4 Fz-Cz-Pz",
    "Transverse": "F7-Fp1-Fp2-F8 F7-F3-Fz-F4-F8 T3-C3-Cz-C4-T4 T5-P3-Pz-P4-T6 T5-O1-O2-T6",
}
_LEAST_FOR_AVERAGE = 4  # electrodes


@dataclass(frozen=True)
class View:
    """Traces by name, each a sum of signals. With `average`, their mean is taken from each."""

    rows: dict[str, Terms]
    average: bool = False


def view_of(signals: Sequence[Signal], derivations: Iterable[str]) -> View:
    """Those of `derivations` that the signals can give."""
    rows = {}
    for name in derivations:
        with contextlib.suppress(CotsideError):
            wiring = wire_signals(signals, name)
            _, plus, minus = wiring.montage.derivations[0]
            rows[name] = tuple(
                (index, sign * polarity)
                for channel, polarity in ((plus, 1), (minus, -1))
                if channel != REFERENCE
                for index, sign in wiring.channels[channel]
            )
    return View(rows)


def typed_view(signals: Sequence[Signal], text: str) -> View:
    """Derivations with commas between them. Raises `CotsideError` if one cannot be given."""
    wanted = [item.strip() for item in text.split(",") if item.strip()]
    if not 1 <= len(wanted) <= MAX_TRACES:
        raise CotsideError(f"give 1 to {MAX_TRACES} derivations, such as C3-P3,C4-P4")
    view = view_of(signals, wanted)
    if absent := [item for item in wanted if item not in view.rows]:
        raise CotsideError(f"this recording's electrodes cannot give {', '.join(absent)}")
    return view


def views_of(signals: Sequence[Signal]) -> dict[str, View]:
    """The usual montages of which the signals give two traces or more, and the file's own."""
    lists = {name: _along(chains) for name, chains in _CHAINS.items()}
    lists["Against Cz"] = [f"{site}-Cz" for site in _SITES if site != "Cz"]
    lists |= {name: derivations.split() for name, (_, derivations) in BUILT_IN.items()}
    views = {name: view_of(signals, derivations) for name, derivations in lists.items()}
    views["Average reference"] = _against_average(signals)
    found = {name: view for name, view in views.items() if len(view.rows) > 1}
    return found | {"As recorded": _as_recorded(signals)}


def _along(chains: str) -> list[str]:
    pairs = (itertools.pairwise(chain.split("-")) for chain in chains.split())
    return [f"{plus}-{minus}" for chain in pairs for plus, minus in chain]


def _against_average(signals: Sequence[Signal]) -> View:
    pairs = {i: electrodes(s.label) for i, s in enumerate(signals) if not s.unusable}
    references = Counter(minus for plus, minus in pairs.values() if is_site(plus))
    reference = max(references, key=references.__getitem__, default="")
    own = {plus: index for index, (plus, minus) in pairs.items() if minus == reference}
    rows: dict[str, Terms] = {
        f"{site}-Avg": ((own[site.upper()], 1),) for site in _SITES if site.upper() in own
    }
    return View(rows if len(rows) >= _LEAST_FOR_AVERAGE else {}, average=True)


def _as_recorded(signals: Sequence[Signal]) -> View:
    rows: dict[str, Terms] = {}
    for index, signal in enumerate(signals):
        if not signal.unusable and not auxiliary_kind(signal.label) and len(rows) < MAX_TRACES:
            repeated = signal.label in rows or not signal.label
            rows[f"{signal.label} #{index + 1}" if repeated else signal.label] = ((index, 1),)
    return View(rows)
