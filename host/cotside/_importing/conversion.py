"""From someone's ONNX file to a Cotside model whose integer image agrees with it."""

import copy
import hashlib
import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import numpy.typing as npt
import onnx
import onnxruntime

from cotside._importing.samples import Rows
from cotside_firmware import __version__, tables
from cotside_firmware.detectors import default, feature_counts
from cotside_firmware.detectors.default import imported
from cotside_firmware.detectors.forest import TREES, classify
from cotside_firmware.kernels.maths import logistic
from cotside_firmware.units import CERTAIN
from cotside_models.compiling import metadata
from cotside_models.compiling.compiler import compile_model, read_file
from cotside_models.compiling.images import load
from cotside_models.compiling.onnx_export import wrap
from cotside_models.detectors import methods
from cotside_models.detectors.default.boosting import RULES
from cotside_models.errors import ModelError
from cotside_models.importing import classifiers, reader

TOLERANCE = 0.01  # in probability, between the image and onnxruntime

_ONES = [one for _, one in methods.units("default")]


@dataclass(frozen=True)
class Imported:
    """A classifier, and the file that it was read from."""

    theirs: onnx.ModelProto
    ends: reader.Interface
    classifier: classifiers.Classifier
    name: str

    def shifted(self, by: float) -> "Imported":
        """The same, with `by` added to its logit."""
        return replace(self, classifier=self.classifier.shifted(by))

    def model(self, **facts: object) -> onnx.ModelProto:
        """It as a Cotside model, with `facts` in its provenance."""
        digest = hashlib.sha256(self.theirs.SerializeToString()).hexdigest()
        origin = {"cotside": __version__, "imported": digest, **facts}
        graph = classifiers.to_graph(self.classifier, self.ends.width)
        version = feature_counts("default").index(self.ends.width) + 1
        return wrap(graph, "default", self.name, RULES, json.dumps(origin), version)

    def image(self) -> bytes:
        """What a board would be sent. Raises `ModelError` if it is too large."""
        return compile_model(self.model())


def read(path: Path, name: str, seizure_class: str | None) -> Imported:
    """Read a classifier over the columns of `cotside features`. Raises `ModelError`."""
    theirs = read_file(path)
    if _is_ours(theirs):
        raise ModelError("is a Cotside model already: give it to `flash` or `detect --model`")
    if any(t.data_location == onnx.TensorProto.EXTERNAL for t in theirs.graph.initializer):
        raise ModelError("keeps its weights in another file; export it as one")
    try:
        ends = reader.interface(theirs.graph, seizure_class)
        if ends.width not in feature_counts("default"):
            raise ModelError(
                f"takes {ends.width or 'an unstated number of'} features; it must take the "
                f"{len(default.FEATURES)} that `cotside features` prints after the time and "
                "the derivation, in that order"
            )
        return Imported(theirs, ends, reader.read(theirs.graph, ends, _ONES[: ends.width]), name)
    except ModelError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise ModelError(f"is damaged: its graph does not hold together ({error!r})") from error


def check(model: Imported, rows: Rows) -> tuple[float, npt.NDArray[np.float64]]:
    """The image's largest difference from onnxruntime on `rows`, and its probabilities.

    Raises `ModelError` if that is beyond TOLERANCE.
    """
    image = load(model.image())
    logit = classify if TREES in image.sections else imported.classifier(image)
    ours = np.array([logistic(logit(image, row), tables.LOGISTIC) for row in rows.astype("i")])
    difference = float(np.abs(ours / CERTAIN - _by_onnxruntime(model, rows)).max())
    if not difference <= TOLERANCE:
        raise ModelError(
            f"its integer image would differ from onnxruntime by {difference:.3g}, and "
            f"{TOLERANCE} is allowed; its output must be a probability, and a network with very "
            "large weights needs more regularisation"
        )
    return difference, ours / CERTAIN


def _is_ours(model: onnx.ModelProto) -> bool:
    """Metadata alone does not say so, as someone may have added it by hand."""
    if not any(entry.key == metadata.FORMAT for entry in model.metadata_props):
        return False
    try:
        compile_model(model)
    except ModelError:
        return False
    return True


def _by_onnxruntime(model: Imported, rows: Rows) -> npt.NDArray[np.float64]:
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4  # Its faults are raised, and need not be logged as well.
    options.intra_op_num_threads = 1
    # Optimising may fold a scaler into what follows, and so move a value across a tree's threshold.
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    table, ends, answers = reader.printed(rows, _ONES[: rows.shape[1]]), model.ends, []
    # ZipMap only names the classes, and an export in double precision cannot be run with it.
    bare = copy.deepcopy(model.theirs)
    nodes = [node for node in bare.graph.node if node.op_type != "ZipMap"]
    del bare.graph.node[:], bare.graph.output[:], bare.graph.value_info[:]
    bare.graph.node.extend(nodes)
    bare.graph.output.add(name=ends.output)
    try:
        session = onnxruntime.InferenceSession(
            bare.SerializeToString(), options, ["CPUExecutionProvider"]
        )
        for row in table:  # One at a time, as some exports fix the number of rows at 1.
            inputs = {name: row[None, at].astype(kind) for name, (at, kind) in ends.inputs.items()}
            answers.append(np.ravel(session.run(None, inputs)[0])[ends.column])
    except Exception as error:  # Its errors have no base class but this.
        raise ModelError(f"onnxruntime cannot run it: {' '.join(str(error).split())}") from error
    return np.array(answers, np.float64)
