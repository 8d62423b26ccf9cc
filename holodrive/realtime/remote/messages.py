"""What a Projector and its process say to each other."""

from typing import Any, NamedTuple


class ChildRequest(NamedTuple):
    number: int
    method: str
    arguments: tuple[Any, ...]


class Reply(NamedTuple):
    number: int
    value: Any = None
    error: Exception | None = None


class Notice(NamedTuple):
    """A log record."""

    logger: str
    level: int
    message: str


class Ended(NamedTuple):
    """The last message: why the projection is over, if it failed."""

    error: Exception | None
