"""Cross-validate each detector on the same folds, and publish what was found.

A detector whose `SCORES/NAME/scores.json` exists is not run again. Each shipped model gets the
table of thresholds that the monitor shows, and the comparison is printed.
"""

import argparse
import json
from pathlib import Path
from typing import Any

from cotside._board.client import image_id
from cotside._cli import main as cotside
from cotside._detection.model import model_image
from cotside._scoring import text
from cotside._scoring.figures import ALL
from cotside_firmware.detectors import NAMES
from cotside_firmware.montage import BUILT_IN
from cotside_models.shipped import shipped_models

Group = dict[str, Any]


def write_trade_off(name: str, groups: dict[str, Group]) -> None:
    def row(at: Group) -> dict[str, float]:
        found = at["events"]["detected_10s_or_more"]
        false = at["events"]["false_alarms_per_calm_hour"]
        return {
            "threshold": at["threshold"],
            "found": found["count"],
            "seizures": found["of"],
            "false_alarms": false["count"],
            "hours": false["hours"],
        }

    montages = {montage: list(map(row, groups[montage]["thresholds"])) for montage in BUILT_IN}
    content = {"format": 1, "id": image_id(model_image(name)), "montages": montages}
    path = shipped_models()[name].with_suffix(".json")
    path.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")


def cells(group: Group) -> tuple[str, ...]:
    if not group["analysed"]["value"]:
        return text.NONE, "not analysed", text.NONE
    return (
        text.share(group["events"]["detected_10s_or_more"]),
        text.rate(group["events"]["false_alarms_per_calm_hour"]),
        text.plain(group["auc"]["by_second"]),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of labelled public EEG")
    parser.add_argument("scores", type=Path, help="where each detector's scores are kept")
    arguments = parser.parse_args()
    scores = {}
    for name in NAMES:
        path = arguments.scores / name / "scores.json"
        options = ["--detector", name, "--folds", "5", "--every-montage", "--out", str(path.parent)]
        if not path.exists() and cotside(["evaluate", str(arguments.data), *options]):
            raise SystemExit(f"{name} could not be evaluated")
        groups = json.loads(path.read_text(encoding="utf-8"))["groups"]
        scores[name] = {group["montage"]: group for group in groups if group["set"] == ALL}
        write_trade_off(name, scores[name])
    rows = [
        (
            f"`{montage}`" if montage in BUILT_IN else "one channel",
            f"`{name}`",
            *cells(own[montage]),
        )
        for montage in (*BUILT_IN, "custom")
        for name, own in scores.items()
    ]
    figures = ("Seizures found", "False alarms an hour", "AUC by second")
    print(text.table(("Montage", "Detector", *figures), rows))


if __name__ == "__main__":
    main()
