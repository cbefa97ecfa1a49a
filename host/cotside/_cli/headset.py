"""`pi`."""

import argparse
from pathlib import Path

from cotside._cli.options import Commands, add_command


def add_commands(commands: Commands) -> None:
    _add_pi(commands)


def _add_pi(commands: Commands) -> None:
    parser = add_command(commands, "pi", "be the board, on a Raspberry Pi with an ADS1299", _pi)
    parser.add_argument(
        "--port", required=True, help="to the host: /dev/ttyGS0 (USB) or /dev/serial0 (UART)"
    )
    job = parser.add_mutually_exclusive_group(required=True)
    job.add_argument("--flash-dir", type=Path, metavar="DIR", help="run, and keep the model here")
    job.add_argument("--unit", action="store_true", help="print a systemd unit that runs it")


def _pi(arguments: argparse.Namespace) -> int:
    from cotside._board.pi import run, systemd_unit

    if arguments.unit:
        print(systemd_unit(arguments.port), end="")
    else:
        run(arguments.port, arguments.flash_dir)
    return 0
