"""A serial cable in memory, between the host's link and a board in the same process."""

import threading


class Pipe:
    """Bytes on their way in one direction."""

    def __init__(self) -> None:
        self._data = bytearray()
        self._changed = threading.Condition()

    def __len__(self) -> int:
        return len(self._data)

    def put(self, data: bytes | bytearray | memoryview) -> None:
        """Add to the end, without waiting."""
        with self._changed:
            self._data += data
            self._changed.notify_all()

    def wait(self, seconds: float) -> None:
        """Return once there are bytes, or after `seconds`."""
        with self._changed:
            self._changed.wait_for(self.__len__, seconds)

    def take(self, most: int) -> bytes:
        """Remove up to `most` bytes from the start, without waiting."""
        with self._changed:
            data = bytes(self._data[:most])
            del self._data[:most]
        return data


class Port:
    """The host's end: as much of pyserial's `Serial` as the link uses."""

    def __init__(self, to_board: Pipe, to_host: Pipe, timeout: float) -> None:
        self._to_board, self._to_host, self.timeout = to_board, to_host, timeout

    @property
    def in_waiting(self) -> int:
        return len(self._to_host)

    def read(self, size: int) -> bytes:
        self._to_host.wait(self.timeout)
        return self._to_host.take(size)

    def write(self, data: bytes | bytearray) -> None:
        self._to_board.put(data)

    def reset_output_buffer(self) -> None:
        self._to_board.take(len(self._to_board))

    def close(self) -> None:
        """The board runs on, as one does on a real port."""
