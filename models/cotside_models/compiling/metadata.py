"""What an ONNX file must say of itself, beside its graph, to be a Cotside model."""

from collections.abc import Mapping, Sequence

from cotside_firmware import detectors
from cotside_firmware.errors import Refused
from cotside_firmware.events import Rules
from cotside_models.errors import ModelError

VERSION = 1

FORMAT = "cotside.format"
NAME = "cotside.name"
DETECTOR = "cotside.detector"
FEATURE_VERSION = "cotside.feature_version"
FEATURES = "cotside.features"
THRESHOLD = "cotside.threshold"
PROVENANCE = "cotside.provenance"
SUSTAIN = "cotside.sustain_percent"  # 100 if absent
RULES = tuple(f"cotside.{rule}_seconds" for rule in ("smoothing", "confirm", "hold", "lead"))


def compose(detector: str, name: str, rules: Rules, provenance: str) -> dict[str, str]:
    package = detectors.package(detector)
    seconds = (rules.smoothing, rules.confirm, rules.hold, rules.lead)
    return {
        FORMAT: str(VERSION),
        NAME: name,
        DETECTOR: detector,
        FEATURE_VERSION: str(package.FEATURE_VERSION),
        FEATURES: ",".join(package.FEATURES),
        THRESHOLD: "0.5",
        **{key: str(value) for key, value in zip(RULES, seconds, strict=True)},
        SUSTAIN: str(rules.sustain),
        PROVENANCE: provenance,
    }


def check(metadata: Mapping[str, str]) -> tuple[str, Rules]:
    """Refuse a model made for other firmware. Of any other, return the detector and alarm rules."""
    for key in (FORMAT, DETECTOR, FEATURE_VERSION, *RULES):
        if key not in metadata:
            raise ModelError(f"is not a Cotside model: its metadata has no {key}")
    _expect("model format", metadata[FORMAT], [str(VERSION)])
    _expect("detector", metadata[DETECTOR], detectors.NAMES)
    package = detectors.package(metadata[DETECTOR])
    _expect("feature version", metadata[FEATURE_VERSION], [str(package.FEATURE_VERSION)])
    if FEATURES in metadata and tuple(metadata[FEATURES].split(",")) != package.FEATURES:
        raise ModelError(f"its features are not those of feature version {package.FEATURE_VERSION}")
    try:
        fields = [*(metadata[key] for key in RULES), metadata.get(SUSTAIN, "100")]
        return metadata[DETECTOR], Rules(*map(int, fields))
    except Refused as error:
        raise ModelError(str(error)) from error
    except ValueError as error:
        raise ModelError(f"its alarm rules are not whole numbers ({error})") from error


def _expect(what: str, value: str, supported: Sequence[str]) -> None:
    if value not in supported:
        raise ModelError(f"{what} {value!r} is not supported, only {', '.join(supported)}")
