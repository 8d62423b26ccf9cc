"""Values as people write them. Each validator here runs ahead of pydantic's own checks.

A session file's scalars all arrive as text, so it is the key's type that says what they mean.
"""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any
from unicodedata import normalize

from pydantic import BeforeValidator, Strict

from holodrive.files.numbers import parse_number
from holodrive.files.paths import absolute

TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}

_folder: ContextVar[Path | None] = ContextVar("folder", default=None)


@contextmanager
def relative_to(folder: Path | None) -> Iterator[None]:
    """Take the paths of settings made meanwhile from `folder`, not from the working folder."""
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value  # NumPy's arrays and scalars


def _number(value: Any) -> int | float:
    if (number := parse_number(_plain(value))) is None:
        raise ValueError("not a number")
    return number


def _word(value: Any) -> Any:
    if isinstance(value, str) and parse_number(value) is None:
        return normalize("NFKC", value).strip().lower()
    return _number(value)


def _truth(value: Any) -> bool:
    value = _plain(value)
    known: dict[Any, bool] = {0: False, 1: True, **TRUTH}
    if (truth := value if isinstance(value, bool) else known.get(_word(value))) is None:
        raise ValueError("neither true nor false")
    return truth


def _items(value: Any) -> tuple[Any, ...]:
    if not isinstance(value := _plain(value), list | tuple):
        raise ValueError("not a list")
    return tuple(value)


def _numbers(value: Any) -> tuple[Any, ...]:
    """A list, one number, or text such as 1280x1024."""
    if parse_number(_plain(value)) is not None:
        return (value,)
    if not isinstance(value, str):
        return _items(value)
    parts = re.split(r"[xX×,;\s]+", value.strip().strip("()[]").strip(), maxsplit=8)
    return tuple(map(_number, parts))


def text_as(form: Callable[[str, Path | None], Any]) -> BeforeValidator:
    """Text that is not blank, in the standard form that `form(text, folder)` gives."""

    def read(value: Any) -> Any:
        if not isinstance(value, str | os.PathLike) or not (text := os.fsdecode(value).strip()):
            raise ValueError("not text")
        return form(text, _folder.get())

    return BeforeValidator(read)


# Put these last in an annotation, after its bounds.
NUMBER, WORD, LIST, NUMBERS = map(BeforeValidator, (_number, _word, _items, _numbers))

Switch = Annotated[bool, Strict(), BeforeValidator(_truth)]
Text = Annotated[str, text_as(lambda text, _: text)]
File = Annotated[Path, text_as(absolute)]
