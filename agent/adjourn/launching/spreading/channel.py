"""Objects to and from another process of our own, over a pair of pipes."""

import pickle
import struct
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

_LENGTH = struct.Struct("<Q")


class Channel:
    """A thread does the reading: Windows cannot poll a pipe, and the end is noticed at once."""

    def __init__(
        self, incoming: IO[bytes], outgoing: IO[bytes], on_end: Callable[[], object] = lambda: None
    ) -> None:
        self._incoming, self._outgoing, self._on_end = incoming, outgoing, on_end
        self._arrived: SimpleQueue[bytes] = SimpleQueue()
        threading.Thread(target=self._read, name="adjourn channel", daemon=True).start()

    def send(self, message: object) -> None:
        """If the other end is gone, `receive` says so."""
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        with suppress(OSError):
            self._outgoing.write(_LENGTH.pack(len(data)))
            self._outgoing.write(data)
            self._outgoing.flush()

    @property
    def has_news(self) -> bool:
        """Whether `receive` would not wait."""
        return not self._arrived.empty()

    def receive(self) -> Any:
        """Raises EOFError if the other end is gone."""
        if data := self._arrived.get():
            return pickle.loads(data)
        self._arrived.put(data)
        raise EOFError

    def close(self) -> None:
        with suppress(OSError):
            self._outgoing.close()

    def _read(self) -> None:
        # The length is nonsense if the interpreter has printed something as it started.
        with self._incoming as pipe, suppress(OSError, struct.error, MemoryError, OverflowError):
            while True:
                (length,) = _LENGTH.unpack(pipe.read(_LENGTH.size))
                if len(data := pipe.read(length)) < length:
                    break
                self._arrived.put(data)
        self._arrived.put(b"")
        self._on_end()
