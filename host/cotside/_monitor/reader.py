"""Follow the board on a thread, and pick it up again whenever it is lost."""

import contextlib
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass

from cotside._board.client import Board, image_id
from cotside._board.live import Live
from cotside._console import describe_board
from cotside._detection.model import model_image
from cotside._errors import BoardError, CotsideError
from cotside._monitor.monitor import Monitor
from cotside._monitor.outlet import Outlet

Command = Callable[[Live], None]

_RETRY_SECONDS = 0.5
_COMMAND_SECONDS = 3.0


@dataclass(frozen=True)
class Choices:
    """What the board is to be set to. It keeps its own where a choice is None."""

    model: str | None = None
    montage: str | None = None
    threshold: float | None = None


def prepare(board: Board, choices: Choices) -> None:
    info = board.info()
    model = choices.model or ("default" if info["model"] is None else None)
    # Flashing stops the detector, and with it any alarm, so the same model is not sent again.
    if model is not None and image_id(model_image(model)) != (info["model"] or {}).get("id"):
        board.flash(model, threshold=choices.threshold or info["threshold"])
    if choices.montage is not None or choices.threshold is not None:
        Live(board).configure(threshold=choices.threshold, montage=choices.montage)


class Reader:
    """Takes over an open board. With no `port`, the board is looked for anew after each loss."""

    def __init__(
        self, board: Board, port: str | None, monitor: Monitor, outlet: Outlet | None
    ) -> None:
        self._board = board
        self._port = port
        self._monitor = monitor
        self._outlet = outlet
        self._commands: queue.SimpleQueue[tuple[Command, Future[None]]] = queue.SimpleQueue()
        self._stop = threading.Event()
        self._live = Live(board)
        self._live.restart()  # so that `detect` on the recording finds what the board does
        monitor.timeline.begin_at(self._live.state)
        self._introduce()
        self.thread = threading.Thread(target=self._follow, name="reader", daemon=True)
        self.thread.start()

    def close(self) -> None:
        self._stop.set()
        self.thread.join()

    def command(self, command: Command) -> None:
        """Have the board carry it out. On return, the monitor knows the state that came of it."""
        done: Future[None] = Future()
        if self._monitor.board() is not None:
            self._commands.put((command, done))
            try:
                return done.result(_COMMAND_SECONDS)
            except TimeoutError:
                done.cancel()  # A late acknowledgement could silence another alarm.
        raise BoardError("the board cannot be reached")

    def acknowledge(self) -> None:
        with contextlib.suppress(BoardError):  # With no board, acknowledge the host's alarms.
            self.command(Live.acknowledge)
        with self._monitor.changed:
            self._monitor.alarms.acknowledge()

    def _follow(self) -> None:
        connected = True
        while not self._stop.is_set():
            try:
                if not connected:
                    self._board = Board(self._port)
                    self._live = Live(self._board, self._live.place)
                    self._introduce()
                    connected = True
                self._step()
            except CotsideError as error:
                connected = False
                self._board.close()
                with self._monitor.changed:
                    self._monitor.disconnect(str(error).removeprefix(f"{self._board.port}: "))
                self._stop.wait(_RETRY_SECONDS)
        self._board.close()

    def _introduce(self) -> None:
        info = self._board.info()
        model = "{name} (id {id})".format(**info["model"]) if info["model"] else "none"
        montage = f"{info['montage']['name']} ({','.join(info['montage']['derivations'])})"
        with self._monitor.changed:
            self._monitor.connect(info, f"{describe_board(info)}, model {model}, montage {montage}")

    def _step(self) -> None:
        live, monitor = self._live, self._monitor
        if monitor.ends_silence:
            live.silence(0)
            with monitor.changed:
                monitor.ends_silence = False
                monitor.take([], live.state)
        if not self._commands.empty():
            self._carry_out(*self._commands.get())
        items = live.read()
        with monitor.changed:
            monitor.take(items, live.state)
        if self._outlet is not None:
            self._outlet.push(items, live.state)

    def _carry_out(self, command: Command, done: Future[None]) -> None:
        if done.set_running_or_notify_cancel():
            try:
                command(self._live)
            except CotsideError as error:
                done.set_exception(error)
            else:
                with self._monitor.changed:
                    self._monitor.take([], self._live.state)
                done.set_result(None)
