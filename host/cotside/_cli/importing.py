"""`import`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from cotside._cli import labels, options
from cotside._console import Stages, complain
from cotside._errors import CotsideError, reason
from cotside._files import check_writable, write_together

if TYPE_CHECKING:
    from cotside._importing.conversion import Imported
    from cotside._learning.evaluate import Task


def add_commands(commands: options.Commands) -> None:
    summary = "make a model from your own classifier over the columns of `features`"
    parser = options.add_command(commands, "import", summary, _import)
    parser.add_argument(
        "theirs", type=Path, metavar="THEIRS.onnx", help="trees, logistic regression or a small MLP"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL.onnx")
    parser.add_argument(
        "--seizure-class", metavar="LABEL", help="which class is the seizure (default: 1)"
    )
    parser.add_argument(
        "--calibrate",
        type=Path,
        dest="data",
        metavar="DATA",
        help="set 0.5 to a rate of false alarms on labelled recordings that it was not fitted on",
    )
    parser.add_argument(
        "--false-alarms",
        type=options.number_between(0),
        metavar="N",
        help="with --calibrate: at most N a seizure-free hour (default: 1)",
    )
    options.add_montage(parser, "the built-in one with the most derivations in each file")
    options.add_reading(parser)
    labels.add_wordings(parser)
    options.add_jobs(parser)


def _import(arguments: argparse.Namespace) -> int:
    from cotside_models.errors import ModelError

    theirs, out = arguments.theirs, arguments.out
    if out.suffix.lower() != ".onnx" or out.is_dir():
        raise CotsideError(f"{out}: --out must name a file that ends in .onnx")
    if out.exists() and theirs.exists() and out.samefile(theirs):
        raise CotsideError(f"{out}: is the classifier itself; --out must name another file")
    if arguments.data is None and (arguments.false_alarms or arguments.montage):
        raise CotsideError("--false-alarms and --montage are for --calibrate DATA")
    check_writable(out.parent)
    try:
        return _convert(arguments)
    except ModelError as error:
        raise CotsideError(f"{theirs}: {error}") from error
    except OSError as error:
        raise CotsideError(f"{error.filename or theirs}: {reason(error)}") from error


def _convert(arguments: argparse.Namespace) -> int:
    from cotside._cli.learning import read_data
    from cotside._importing import conversion, samples
    from cotside_models.importing.classifiers import describe

    model = conversion.read(arguments.theirs, arguments.out.stem, arguments.seizure_class)
    rows = samples.simulated()
    difference, probabilities = conversion.check(model, rows)
    checked, status = f"{len(rows)} rows of simulated EEG", 0
    facts: dict[str, object] = {}
    label = f", with class {model.ends.label} as the seizure" if model.ends.label else ""
    print(f"read {describe(model.classifier)} over {model.ends.width} features{label}")
    if arguments.data is not None:
        dataset, tasks, warnings = read_data(arguments, every=False)
        for warning in warnings:
            complain(f"warning: {warning}")
        if len(real := samples.recorded(tasks)):
            difference = max(difference, conversion.check(model, real)[0])
            checked += f" and {len(real)} of {arguments.data}"
        status = int(bool(dataset.errors))
    print(f"largest difference from onnxruntime: {difference:.4f}, on {checked}")
    if arguments.data is not None:
        model, facts = _calibrate(model, tasks, arguments)
    else:
        print("not calibrated: 0.5 is the classifier's own, and its false alarms are unknown")
        if not probabilities.min() < 0.5 <= probabilities.max():
            complain(
                f"warning: on simulated seizures and background alike, it gave only "
                f"{probabilities.min():.2f} to {probabilities.max():.2f}; check that it was fitted "
                "on the columns of `cotside features` as they are printed, and use --calibrate"
            )
    size = len(model.image())
    write_together({arguments.out: [model.model(**facts).SerializeToString()]})
    print(f"image: {size} bytes; fits {_boards(size)}")
    print(f"wrote {arguments.out}")
    return status


def _calibrate(
    model: "Imported", tasks: "list[Task]", arguments: argparse.Namespace
) -> "tuple[Imported, dict[str, object]]":
    """The calibrated model, and what its provenance says of that."""
    from cotside._importing.calibration import calibrate
    from cotside_models.training.false_alarms import too_few_hours

    per_hour = arguments.false_alarms or 1.0
    with Stages() as progress:
        result = calibrate(model, tasks, per_hour, arguments.jobs or -1, progress)
    tally = result.tally
    print(
        f"calibrated: 0.5 is the classifier's logit {result.level:.2f}, which on these recordings "
        f"finds {tally.detected} of {tally.seizures} seizures, with {tally.false_alarms} false "
        f"alarms in {tally.calm_hours:.2f} seizure-free hours"
    )
    for warning in too_few_hours(tally.calm_hours, per_hour):
        complain(f"warning: {warning}")
    return result.model, {"false_alarms_per_hour": per_hour, "level": round(result.level, 2)}


def _boards(size: int) -> str:
    from cotside_firmware.units import MAX_DERIVATIONS
    from cotside_models.compiling.budget import BOARDS, misfit

    names = []
    for board, limits in BOARDS.items():
        counts = [n for n in range(1, MAX_DERIVATIONS + 1) if not misfit("default", size, board, n)]
        if counts:
            limit = f" (up to {counts[-1]} derivations)" if counts[-1] < MAX_DERIVATIONS else ""
            names.append(limits.title + limit)
    return ", ".join([*names, "Pi"])
