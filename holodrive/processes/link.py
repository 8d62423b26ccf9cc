"""Messages between two processes: pickles, over a pipe in each direction."""

import io
import pickle
import struct
import threading
from contextlib import suppress
from typing import IO, Any

from holodrive.errors import HolodriveError
from holodrive.session import Session

_HEADER = struct.Struct("<qqq")
"""Before each part of a message: its number, the bytes of this part, and the parts to come."""
_SKIP_BYTES = 2**20


class LinkClosedError(HolodriveError):
    """The other process has ended."""


class UnreadableError(HolodriveError):
    """One message could not be unpickled. Those after it still can."""

    def __init__(self, message: str, number: int = 0) -> None:
        super().__init__(message)
        self.number = number


class Link:
    """One end of the two pipes. Any thread may send; one at a time receives."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self._sending = threading.Lock()

    def send(self, message: object, number: int = 0) -> None:
        """If the other end is gone this does nothing: `receive` will find out.

        `number` reaches the other end even if the message proves unreadable there.
        """
        # Arrays travel beside the pickle, so that no copy of them is made under the GIL.
        pickled, arrays = io.BytesIO(), list[pickle.PickleBuffer]()
        _Pickler(pickled, 5, buffer_callback=arrays.append).dump(message)
        parts = [pickled.getbuffer(), *(array.raw() for array in arrays)]
        with self._sending, suppress(OSError, ValueError):
            for position, part in enumerate(parts, 1):
                self._outgoing.write(_HEADER.pack(number, len(part), len(parts) - position))
                self._outgoing.write(part)
            self._outgoing.flush()

    def receive(self) -> Any:
        """Wait for the next message. Raises LinkClosedError or UnreadableError."""
        parts, more, fits = [], True, True
        while more:
            number, size, more = _HEADER.unpack(self._read(_HEADER.size))
            try:
                parts.append(self._read(size))
            except MemoryError:
                fits = False
                for start in range(0, size, _SKIP_BYTES):
                    self._read(min(_SKIP_BYTES, size - start))
        if not fits:
            raise UnreadableError("There is not enough memory for what was sent.", number)
        try:
            return pickle.loads(parts[0], buffers=parts[1:])
        except Exception as error:
            raise UnreadableError(
                "holodrive's other process cannot read what it was sent. It does not import "
                f"your script, so give it holodrive's own classes and plain arrays. ({error})",
                number,
            ) from None

    def _read(self, size: int) -> bytearray:
        data = bytearray(size)
        with suppress(OSError, ValueError):
            if self._incoming.readinto(data) == size:  # type: ignore[attr-defined]
                return data
        raise LinkClosedError("The other process has ended.")


class _Pickler(pickle.Pickler):
    """Sends a user's subclass of Session as a Session, since the child cannot import it."""

    def reducer_override(self, obj: Any) -> Any:
        if type(obj) is Session or not isinstance(obj, Session):
            return NotImplemented
        fields = {name: getattr(obj, name) for name in Session.model_fields}
        # All count as set, because the subclass may have defaults of its own.
        state: dict[str, Any] = obj.__getstate__() | {
            "__dict__": fields,
            "__pydantic_fields_set__": set(fields),
        }
        private = state["__pydantic_private__"]
        state["__pydantic_private__"] = {
            key: private[key] for key in Session.__private_attributes__
        }
        return _blank_session, (), state


def _blank_session() -> Session:
    return Session.__new__(Session)
