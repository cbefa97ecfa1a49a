"""A first look at a recording's signals, from a few excerpts spread over it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cotside._input.signals.electrodes import electrodes
from cotside._input.signals.source import Signal, Source, Values

_EXCERPTS = 9
_EXCERPT_SECONDS = 8

# From peak to peak in a second. Below is an amplifier's own noise; above, the front end saturates.
_LEAST_UV, _MOST_UV = 1.0, 5000.0
_COARSE_UV = 10.0  # A step of this size is as large as a newborn's quiet EEG.
_AUXILIARY_UV = (10.0, 500.0)  # the least that is left as it is, and what others are scaled to


def excerpts(source: Source, wanted: Sequence[int]) -> dict[int, list[Values]]:
    records, step = source.runs[-1].records.stop, source.records_in(_EXCERPT_SECONDS)
    starts = range(0, records, max(records // _EXCERPTS, step))[:_EXCERPTS]
    pieces = [source.read(range(start, min(start + step, records)), wanted) for start in starts]
    return {index: [piece[at] for piece in pieces] for at, index in enumerate(wanted)}


def scale_warnings(source: Source, wanted: Sequence[int]) -> list[str]:
    """What suggests that these signals, which should be EEG, are in a wrong unit or too coarse."""
    small, large, coarse = {}, {}, {}
    for index, own in excerpts(source, wanted).items():
        signal = source.signals[index]
        microvolts = _swing(own, round(signal.rate)) * abs(signal.gain)
        if 0 < microvolts < _LEAST_UV:
            small[signal.label] = microvolts
        elif microvolts > _MOST_UV:
            large[signal.label] = microvolts
        elif (step := _step(own) * abs(signal.gain)) >= _COARSE_UV:
            coarse[signal.label] = step
    warnings = [
        f"{', '.join(found)}: about {np.median(list(found.values())):.2g} uV from peak to peak is "
        f"too {size} for EEG; if the unit is wrong, --unit gives the right one"
        for size, found in (("small", small), ("large", large))
        if found
    ]
    if coarse:
        warnings.append(
            f"{', '.join(coarse)}: stored in steps of {np.median(list(coarse.values())):.3g} uV, "
            "too coarse for EEG, so seizures may be missed; export it again with a smaller range"
        )
    if unitless := [source.signals[i].label for i in wanted if not source.signals[i].unit]:
        warnings.append(f"no unit is given for {', '.join(unitless)}; read as microvolts")
    return warnings


def repeat_warnings(source: Source, used: Sequence[int]) -> list[str]:
    """Say where one label stands for different signals, as only one of them is `used`."""
    warnings = []
    pairs = [None if signal.unusable else electrodes(signal.label) for signal in source.signals]
    for index in used:
        label = source.signals[index].label
        alike = [i for i, pair in enumerate(pairs) if pair == pairs[index]]
        if len(alike) > 1:
            found = excerpts(source, alike)
            if differ := [i for i in alike if not all(map(np.array_equal, found[i], found[index]))]:
                warnings.append(
                    f"signals {index + 1} and {differ[0] + 1} differ but are both {label}; used "
                    f"the first, and --rename '#{index + 1}=unused' takes the other"
                )
    return warnings


def as_auxiliary(source: Source, index: int) -> Signal:
    """A signal of which only the shape matters, on a scale that suits the front end."""
    signal = source.signals[index]
    own = excerpts(source, [index])[index]
    swing = _swing(own, max(len(own[0]), 1)) if own else 0.0
    least, usual = _AUXILIARY_UV
    if signal.is_counts or least <= swing * abs(signal.gain) <= _MOST_UV:
        return signal
    if not swing:
        low, high = signal.digital_range
        return replace(signal, gain=signal.gain or _MOST_UV / (high - low))
    gain = usual / swing * (-1 if signal.gain < 0 else 1)
    return replace(signal, gain=gain, offset=-gain * float(np.nanmedian(np.concatenate(own))))


def _step(pieces: list[Values]) -> float:
    """The least difference between stored values. Whole numbers that never vary have steps of 1."""
    values = np.unique(np.concatenate(pieces)) if pieces else np.empty(0)
    steps = np.diff(values[np.isfinite(values)].astype(float))
    return float(steps.min()) if len(steps) else float(values.dtype.kind in "iu")


def _swing(pieces: list[Values], width: int) -> float:
    """The median range of `width` stored values, where they vary at all."""
    rows = [piece[: len(piece) // width * width].reshape(-1, width) for piece in pieces]
    with np.errstate(invalid="ignore"):
        ranges = np.ptp(np.concatenate([np.empty((0, width)), *rows]), axis=1)
    ranges = ranges[np.isfinite(ranges) & (ranges > 0)]
    return float(np.median(ranges)) if len(ranges) else 0.0
