"""Compile an ONNX model to the board's integer image."""

from pathlib import Path

import onnx
from google.protobuf.message import DecodeError

from cotside_firmware.errors import Refused
from cotside_models.compiling import metadata
from cotside_models.compiling.images import assemble, load
from cotside_models.compiling.onnx_import import check_operators
from cotside_models.detectors import methods
from cotside_models.errors import ModelError

MAX_ONNX_BYTES = 64 << 20


def compile_file(path: Path) -> bytes:
    if not path.is_file():
        raise ModelError("is not an ordinary file" if path.exists() else "no such file")
    if path.stat().st_size > MAX_ONNX_BYTES:
        raise ModelError(f"is larger than {MAX_ONNX_BYTES >> 20} MB, so is no model for a board")
    try:
        model = onnx.load_model_from_string(path.read_bytes())
    except DecodeError as error:
        raise ModelError("is not an ONNX model, or is damaged") from error
    return compile_model(model, path.stem)


def compile_model(model: onnx.ModelProto, fallback_name: str = "model") -> bytes:
    if not model.graph.node:
        raise ModelError("is not an ONNX model, or is damaged: it has no graph")
    try:
        properties = {entry.key: entry.value for entry in model.metadata_props}
        detector, rules = metadata.check(properties)
        method = methods.compiling(detector)
        check_operators(model.graph, method.OPERATORS)
        onnx.checker.check_model(model)
        name = properties.get(metadata.NAME) or fallback_name
        data = assemble(detector, name, rules, method.sections(model.graph))
        load(data)
        return data
    except Refused as error:
        raise ModelError(f"would be refused by the board: {error}") from error
    except (onnx.checker.ValidationError, UnicodeError, TypeError) as error:
        # Protobuf gives bytes, not text, for a name that damage has made invalid UTF-8.
        raise ModelError(f"is damaged: {' '.join(str(error).split())[:200]}") from error
