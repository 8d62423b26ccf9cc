"""Where each setting came from, so that an error can point there."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from holodrive.errors import InputError


class Origin(NamedTuple):
    """A file and line, or a flag. A flag that stands for one key need not name that key too."""

    place: str = ""
    names_key: bool = True


Origins = Mapping[str, Origin]
"""By dotted key, such as source.layers.0.input."""


class LocatedError(InputError):
    """An error already headed by its origin. `reason` is the message without that heading."""

    reason = ""


def join_key(*parts: object) -> str:
    """A dotted key. Overlong parts are cut, since they are only there to be shown."""
    return ".".join(str(part)[:40] for part in parts if part not in ("", None))


def reason_of(error: InputError) -> str:
    """The message without its place and key."""
    return error.reason if isinstance(error, LocatedError) else str(error)


def locate(error: InputError, origins: Origins) -> InputError:
    """The same error, headed by the origin of its key, or of the nearest section around it."""
    if error.key is None:
        return error
    known = error.key
    while known and known not in origins:
        known = known.rpartition(".")[0]
    origin = origins.get(known, Origin())
    reason = reason_of(error)
    parts = (origin.place, error.key if origin.names_key else "", reason)
    located = LocatedError(": ".join(filter(None, parts)), error.key)
    located.reason = reason
    return located


@contextmanager
def locating(origins: Origins) -> Iterator[None]:
    """Head any error about a key with its origin."""
    try:
        yield
    except InputError as error:
        if error.key is None:
            raise
        raise locate(error, origins) from error.__cause__


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Attribute any bad input to `key`."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error), key) from None
