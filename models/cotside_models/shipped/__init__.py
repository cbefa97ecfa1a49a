"""The models that come with Cotside. Each has its model card beside it."""

import json
from pathlib import Path
from typing import Any

FIRST_DEFAULT = Path(__file__).with_name("v1") / "default.onnx"  # for boards with older firmware


def shipped_models() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.onnx"))}


def trade_off(name: str, model_id: str) -> dict[str, list[dict[str, Any]]] | None:
    """For each montage, what each threshold found and cost when this model was cross-validated.

    None unless `model_id`, as a board gives it, is that of a shipped model of this name.
    """
    for path in (*shipped_models().values(), FIRST_DEFAULT):
        if path.stem == name and path.with_suffix(".json").exists():
            measured = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
            if measured["id"] == model_id:
                return dict(measured["montages"])
    return None
