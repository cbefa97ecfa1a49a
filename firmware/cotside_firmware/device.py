"""The main loop, and what each request from the host does."""

import gc
import json
import struct
import sys

from cotside_firmware import detectors
from cotside_firmware.alarms import BURDEN, PROLONGED
from cotside_firmware.errors import Deferred, Refused
from cotside_firmware.escalation import LIMITS
from cotside_firmware.link import messages
from cotside_firmware.link.frames import IDLE_MS, MAX_PAYLOAD, PAYLOAD_AT, FrameReader
from cotside_firmware.link.server import Server
from cotside_firmware.monitor import MODES, REPLAY, Monitor
from cotside_firmware.settings import DEFAULT_THRESHOLD, Settings, decode_settings
from cotside_firmware.status import describe
from cotside_firmware.store import Store
from cotside_firmware.units import BYTES_PER_COUNT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cotside_firmware.boards import Board
    from cotside_firmware.boards.probe import Probe

_LINGER_MS = 400  # after STOP, in case its reply was lost and it comes again


class Device:
    def __init__(self, board: "Board", backlog: int = 8192, cause: str = "power on") -> None:
        """`backlog` bytes of the live stream wait for the host. `cause` is why it has started."""
        self._cause = cause
        self._stopping = self._heap_is_spoilt = False
        self._board = board
        self._store = Store(board.flash)
        self._monitor = Monitor(board, self._store, backlog)
        self._probe: Probe | None = None  # while the hardware is being tested
        self._replayer = b""  # the session that began the replay
        self._replayed = board.ticks()  # when it last asked anything
        self._fetched = 0  # seizures that a host has taken
        self._server = Server(
            board,
            {
                messages.HELLO: self._hello,
                messages.STOP: self._stop,
                messages.MODEL_BEGIN: self._model_begin,
                messages.MODEL_DATA: self._model_data,
                messages.MODEL_COMMIT: self._model_commit,
                messages.REPLAY_BEGIN: self._replay_begin,
                messages.SAMPLES: self._samples,
                messages.REPLAY_END: self._replay_end,
                messages.LIVE_BEGIN: self._live_begin,
                messages.LIVE_FETCH: self._live_fetch,
                messages.SET_SETTINGS: self._set_settings,
                messages.RESTART_RUN: self._restart_run,
                messages.ACKNOWLEDGE: self._acknowledge,
                messages.SILENCE: self._silence,
                messages.ADMIT: self._admit,
                messages.ESCALATE: self._escalate,
                messages.JOURNAL: self._journal,
                messages.TEST: self._test,
            },
        )

    def run(self) -> None:
        if self._store.deferred:  # Try it once; if it fails, the next boot has the old model.
            self._store.take_update(self._monitor.rehearse)
        while self._board.wait(IDLE_MS):
            if self._heap_is_spoilt and not self._monitor.alarms.seizure:
                raise MemoryError("a new model needed a clean heap")
            self.step()
            self._board.attend(self._monitor.alarms)
            if self._stopping and self._server.silence() > _LINGER_MS:
                return

    def step(self) -> None:
        """Serve the converter, then the host. Neither can block the other."""
        if self._probe is None or not self._probe.step():
            self._probe = None
            self._board.acquire(self._monitor)
        self._monitor.watch()
        self._server.poll()
        if (
            self._monitor.mode == REPLAY
            and self._board.since(self._replayed) > messages.REPLAY_TIMEOUT_MS
        ):
            self._monitor.stop()

    def _hello(self, request: FrameReader, reply: bytearray) -> int:
        monitor = self._monitor
        if self._server.session != self._replayer:
            self._replay_end(request, reply)  # Its host has gone.
        self._replayed = self._board.ticks()
        description = describe(self._board, self._store, monitor, self._server)
        boot: dict[str, object] = {
            "id": monitor.journal.boot,
            "cause": self._cause,
            "first_second": monitor.first,
        }
        boot["sample_ages"] = monitor.ages()
        description["boot"] = boot
        text = json.dumps(description).encode()
        if len(text) > MAX_PAYLOAD:
            raise Refused("the board's description does not fit in a frame")
        reply[PAYLOAD_AT : PAYLOAD_AT + len(text)] = text
        return len(text)

    def _stop(self, request: FrameReader, reply: bytearray) -> int:
        if sys.implementation.name != "micropython":
            raise Refused("it runs on CPython, and has no MicroPython prompt")
        self._monitor.interrupt(messages.BY_STOP)
        self._stopping = True
        return 0

    def _model_begin(self, request: FrameReader, reply: bytearray) -> int:
        length, settings = _word_and_rest(request)
        self._store.begin(length, self._headset_settings(bytes(settings)))
        return 0

    def _model_data(self, request: FrameReader, reply: bytearray) -> int:
        self._store.append(*_word_and_rest(request))
        return 0

    def _model_commit(self, request: FrameReader, reply: bytearray) -> int:
        before = self._store.model and self._store.model.checksum
        try:
            self._store.finish()
            try:
                self._store.take_update(self._monitor.rehearse)
            except MemoryError:
                if self._monitor.alarms.seizure:
                    raise
                self._make_room()
                self._store.take_update(self._monitor.rehearse)
        except MemoryError:
            # The heap is fragmented by now, so restart and try the model on a clean one.
            self._heap_is_spoilt = True
            if self._monitor.alarms.seizure:
                raise
            self._store.defer()
            raise Deferred("it will try the model after a restart")
        finally:
            after = self._store.model
            if after is None or before != after.checksum:
                self._monitor.interrupt(messages.BY_MODEL)
            self._forget_detectors()
        return 0

    def _make_room(self) -> None:
        """Let the old model and its detector go, as the heap has no gap for a second one."""
        self._monitor.interrupt(messages.BY_MODEL)
        self._monitor.pipeline.release()
        self._store.release()
        self._forget_detectors()
        gc.collect()

    def _forget_detectors(self) -> None:
        """Checking an image loads its detector's code. Keep only that of the model in use."""
        model = self._store.model
        for name in detectors.NAMES:
            if model is None or name != model.detector:
                detectors.forget(name)

    def _replay_begin(self, request: FrameReader, reply: bytearray) -> int:
        self._monitor.begin_replay(decode_settings(request.payload()))
        self._replayer, self._replayed = self._server.session, self._board.ticks()
        return 0

    def _samples(self, request: FrameReader, reply: bytearray) -> int:
        monitor = self._monitor
        if monitor.mode != REPLAY:
            raise Refused("no replay is open")
        if request.length < messages.SAMPLES_HEAD_SIZE:
            raise Refused("the request is cut off")
        index, count, off, flags = struct.unpack_from(
            messages.SAMPLES_HEAD, request.buffer, request.at
        )
        lost = flags & messages.LOST
        channels = monitor.pipeline.settings.montage.inputs
        size = 0 if lost else count * channels * BYTES_PER_COUNT
        if request.length != messages.SAMPLES_HEAD_SIZE + size:
            raise Refused(f"{count} samples of {channels} channels take {size} bytes")
        at = request.at + messages.SAMPLES_HEAD_SIZE
        ended = monitor.replay(index, None if lost else request.buffer, at, count, off)
        self._replayed = self._board.ticks()
        return monitor.pipeline.report.encode_into(reply, PAYLOAD_AT) if ended else 0

    def _replay_end(self, request: FrameReader, reply: bytearray) -> int:
        if self._monitor.mode == REPLAY:
            self._monitor.stop()
        return 0

    def _live_begin(self, request: FrameReader, reply: bytearray) -> int:
        self._replay_end(request, reply)
        self._monitor.stream.attach(bool(_word_and_rest(request)[0]))
        return self._state(reply)

    def _live_fetch(self, request: FrameReader, reply: bytearray) -> int:
        records = memoryview(reply)[PAYLOAD_AT + messages.STATE_SIZE : PAYLOAD_AT + MAX_PAYLOAD]
        stream, wanted = self._monitor.stream, _word_and_rest(request)[0]
        if self._fetched < wanted <= stream.seizures:
            self._fetched = wanted
            self._monitor.journal.add(messages.FETCHED_ENTRY, wanted)
        return self._state(reply) + stream.fetch(wanted, records)

    def _set_settings(self, request: FrameReader, reply: bytearray) -> int:
        self._store.amend(self._headset_settings(request.payload()))
        self._monitor.apply_settings()
        return self._state(reply)

    def _restart_run(self, request: FrameReader, reply: bytearray) -> int:
        self._monitor.restart_is_due = True
        return self._state(reply)

    def _acknowledge(self, request: FrameReader, reply: bytearray) -> int:
        self._monitor.alarms.acknowledge()
        return self._state(reply)

    def _silence(self, request: FrameReader, reply: bytearray) -> int:
        self._monitor.alarms.silence(_word_and_rest(request)[0])
        return self._state(reply)

    def _admit(self, request: FrameReader, reply: bytearray) -> int:
        """The number is written last, so a power cut never leaves it beside another's data."""
        patient, threshold, flags = _fields(messages.ADMISSION, request)
        monitor, store = self._monitor, self._store
        limits = monitor.journal.limits
        if flags & messages.CLEAR:
            kept = store.settings and Settings(store.settings.montage, threshold or 1)
            monitor.forget(bool(flags & messages.KEEP_ALARM))
            self._fetched, limits = 0, LIMITS
            store.forget_learnt()
            self._forget_detectors()
            if kept and store.settings:
                kept.threshold = threshold or store.flashed_threshold
                store.amend(kept)
            monitor.stop()  # to show it if no model is left
        monitor.journal.keep(patient, limits)
        return self._state(reply)

    def _escalate(self, request: FrameReader, reply: bytearray) -> int:
        seizure, burden, urgent, overrule = _fields(messages.ESCALATION, request)
        if not (0 < seizure <= 3600 and 0 < burden <= 3600):
            raise Refused("a limit lies between 1 and 3600 s")
        journal = self._monitor.journal
        journal.keep(journal.patient, (seizure, burden))
        self._monitor.advise((urgent << 8) & (PROLONGED | BURDEN), bool(overrule))
        return self._state(reply)

    def _journal(self, request: FrameReader, reply: bytearray) -> int:
        into = memoryview(reply)[PAYLOAD_AT : PAYLOAD_AT + MAX_PAYLOAD]
        return self._monitor.journal.read(_word_and_rest(request)[0], into)

    def _test(self, request: FrameReader, reply: bytearray) -> int:
        from cotside_firmware.boards.probe import Probe

        self._probe = self._probe or Probe(self._board, self._monitor)
        return self._probe.answer(request, reply)

    def _headset_settings(self, data: bytes) -> Settings:
        settings = decode_settings(data)
        inputs, channels = settings.montage.inputs, self._monitor.channels
        if inputs > channels:
            raise Refused(f"the montage needs {inputs} channels, and the converter has {channels}")
        return settings

    def _state(self, reply: bytearray) -> int:
        monitor, settings = self._monitor, self._store.settings
        struct.pack_into(
            messages.STATE,
            reply,
            PAYLOAD_AT,
            monitor.journal.boot,
            monitor.clock,
            monitor.stream.seizures,
            DEFAULT_THRESHOLD if settings is None else settings.threshold,
            monitor.alarms.silence_left(),
            MODES.index(monitor.mode),
            monitor.alarms.raised() & 0xFF,
            monitor.alarms.acknowledged & 0xFF,
            monitor.restart_is_due,
        )
        return messages.STATE_SIZE


def _fields(layout: str, request: FrameReader) -> "tuple[int, ...]":
    if request.length < struct.calcsize(layout):
        raise Refused("the request is cut off")
    return struct.unpack_from(layout, request.buffer, request.at)


def _word_and_rest(request: FrameReader) -> tuple[int, memoryview]:
    """The rest is not copied, as a full heap may have no gap of a frame's size."""
    payload = memoryview(request.buffer)[request.at : request.at + request.length]
    if len(payload) < messages.WORD_SIZE:
        raise Refused("the request is cut off")
    return struct.unpack_from(messages.WORD, payload)[0], payload[messages.WORD_SIZE :]
