"""The mean and the range of the main figures, over several splits of the same subjects."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

from cotside._scoring.text import NONE, Group, table

# Each figure's name, heading and format, and the way to it in a group
_FIGURES = (
    ("detected_10s_or_more", "Seizures of 10 s or more found", ".0%", ("events",)),
    ("false_alarms_per_calm_hour", "False alarms a seizure-free hour", ".2f", ("events",)),
    ("by_recording", "AUC by recording", ".2f", ("auc",)),
    ("latency_seconds", "Median latency, s", ".0f", ()),
)


def over_splits(splits: Sequence[Sequence[Group]]) -> list[Group]:
    """For each group, each figure's `values`: one a split, or None where it has none."""

    def value(group: Group, name: str, path: tuple[str, ...]) -> Any:
        holder = group[path[0]] if path else group
        return holder and holder[name]["value"]

    return [
        {"set": same[0]["set"], "montage": same[0]["montage"]}
        | {name: [value(group, name, path) for group in same] for name, _, _, path in _FIGURES}
        for same in zip(*splits, strict=True)
    ]


def as_table(groups: Sequence[Group]) -> str:
    def cell(values: list[float], form: str) -> str:
        if None in values:
            return NONE
        return f"{fmean(values):{form}} ({min(values):{form}} to {max(values):{form}})"

    rows = [
        (
            group["montage"],
            group["set"],
            *(cell(group[name], form) for name, _, form, _ in _FIGURES),
        )
        for group in groups
    ]
    return table(("Montage", "Set", *(heading for _, heading, _, _ in _FIGURES)), rows)
