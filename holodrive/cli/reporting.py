"""Notices, errors and exit codes, on any terminal."""

import codecs
import errno
import io
import logging
import os
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import typer

from holodrive.errors import HolodriveError, InputError
from holodrive.session.origins import LocatedError, locate

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
SPELLINGS = {"×": "x", "µ": "u", "π": "pi", "²": "^2", "°": " deg", "±": "+/-", "…": "..."}

logger = logging.getLogger("holodrive")


def printable(text: str) -> str:
    """`text` with the characters that would command a terminal written as escapes."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: ascii(found[0])[1:-1], text)


def tolerate_any_console() -> None:
    """Spell out characters that the console's code page lacks, instead of failing on them."""
    codecs.register_error("holodrive", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="holodrive")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end]
    return "".join(SPELLINGS.get(char, ascii(char)[1:-1]) for char in lacking), error.end


class _StderrHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text = self.format(record) if logger.isEnabledFor(logging.DEBUG) else record.getMessage()
        label = "" if record.levelno == logging.INFO else f"{record.levelname.capitalize()}: "
        _tell(label + text)


def _tell(text: str) -> None:
    # Looked up each time, since a progress display swaps the stream. A closed one stops nothing.
    with suppress(OSError, ValueError):
        if sys.stderr:
            print(printable(text), file=sys.stderr, flush=True)


@contextmanager
def logging_to_stderr(debug: bool) -> Iterator[None]:
    """Print the package's notices and warnings while a command runs."""
    handler, level = _StderrHandler(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG if debug else logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def reporting_errors(debug: bool) -> Iterator[None]:
    """Turn whatever a command raises into a few plain lines and an exit code."""
    if debug:
        logger.setLevel(logging.DEBUG)
    try:
        try:
            yield
        except OSError as error:
            if error.errno == errno.EINVAL:  # Only another write tells whether stdout raised it.
                _flush_stdout("\n")
            raise
        finally:
            _flush_stdout()
    except (typer.Exit, typer.Abort, typer.BadParameter):
        raise
    except BrokenPipeError:
        raise typer.Exit(FAILED) from None
    except (Exception, KeyboardInterrupt) as error:
        if logger.isEnabledFor(logging.DEBUG):
            _tell(traceback.format_exc())
        message, status = _explain(error)
        _tell(message)
        raise typer.Exit(status) from None


def _flush_stdout(ending: str = "") -> None:
    """Report a closed pipe or a full disk here and once, instead of again as Python exits."""
    try:
        if sys.stdout:
            print(end=ending, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno == errno.EINVAL:  # What Windows calls a closed pipe.
            raise BrokenPipeError from error
        raise


def _explain(error: BaseException) -> tuple[str, int]:
    match error:
        case KeyboardInterrupt():
            return "Interrupted.", INTERRUPTED
        case LocatedError():
            return f"Error: {error}", BAD_INPUT
        case InputError():
            return f"Error: {error if _names_key(error) else locate(error, {})}", BAD_INPUT
        case HolodriveError():
            return f"Error: {error}", FAILED
        case MemoryError():
            return "Error: Out of memory. Close other programs, or use a smaller --size.", FAILED
        case OSError(strerror=str(cause)):
            return f"Error: {cause}{f': {error.filename}' if error.filename else ''}.", FAILED
    cause = "".join(traceback.format_exception_only(error)).strip()
    return f"Error: Unexpected {cause}\nRun again with --debug for a traceback to report.", FAILED


def _names_key(error: InputError) -> bool:
    return (error.key or "") in str(error)
