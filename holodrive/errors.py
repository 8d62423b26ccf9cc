"""The errors that users see. Each message names the cause and, where there is one, the remedy."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from os import PathLike


class HolodriveError(Exception):
    """A failure at run time. The command line exits with status 1."""


class InputError(HolodriveError, ValueError):
    """Bad input or usage. The command line exits with status 2.

    `key` is the dotted session key at fault, when one is.
    """

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


@contextmanager
def naming(file: str | PathLike[str]) -> Iterator[None]:
    """Head any InputError in the block with the name of the file at fault."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {error}", error.key) from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest valid spelling, or else lists the choices."""
    valid = list(choices)
    near = get_close_matches(word.lower(), valid, n=1)
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(valid)}."


def install_extra(extra: str) -> str:
    """The command that adds an extra. By path, since holodrive is not on PyPI."""
    return f'pip install ".[{extra}]" (in holodrive\'s source folder)'
