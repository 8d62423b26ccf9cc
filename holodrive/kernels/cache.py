"""Compiled kernels on disk. A cache that is damaged, full or denied only costs compiling again.

Numba's own cache watches no file but the kernel's, and lets every error of the disk through.
"""

import hashlib
import logging
import pickle
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.misc.appdirs import AppDirs

from holodrive.kernels.fingerprint import fingerprint

log = logging.getLogger(__name__)

_CHECKSUM_BYTES = 16


def compiled_once(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit`, with its result kept on disk if any folder can take it."""
    dispatcher: Any = numba.njit(**options)(function)
    dispatcher._cache = _KernelCache(function, options)
    return dispatcher


class _KernelCache(caching.NullCache):
    """One file for each signature, named by all that went into it, and led by a checksum."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._function, self._options = function, options

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        for path in self._paths(sig, target_context.codegen()):
            with suppress(OSError):
                stored = path.read_bytes()
                payload = stored[_CHECKSUM_BYTES:]
                if stored[:_CHECKSUM_BYTES] == _checksum(payload):
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        payload, reasons = serialize.dumps(cres._reduce()), []
        for path in self._paths(sig, cres.codegen):
            try:
                return _write(path, _checksum(payload) + payload)
            except OSError as error:
                reasons.append(error.strerror)
        _explain_uncached(reasons[0])

    @cached_property
    def _fingerprint(self) -> str:
        """Taken on first use, when the routines that follow the kernel in its file exist."""
        return fingerprint(self._function)

    def _paths(self, sig: Any, codegen: Any) -> list[Path]:
        arguments = [_spelled(one) for one in getattr(sig, "args", sig)]
        made_by = numba.__version__, sys.version_info[:2], codegen.magic_tuple()
        key = repr((self._fingerprint, self._options, arguments, made_by))
        name = f"{self._function.__name__}-{_checksum(key.encode()).hex()}.nbc"
        if asked := vars(numba.config)["CACHE_DIR"]:
            first = Path(asked)
        else:
            first = Path(self._function.__code__.co_filename).parent / "__pycache__"
        return [first / name, Path(AppDirs("holodrive", appauthor=False).user_cache_dir, name)]


def _spelled(kind: Any) -> Any:
    """A Numba type in full: the name of a named tuple's leaves out its fields."""
    inner = [_spelled(one) for one in getattr(kind, "types", ())]
    return str(kind), getattr(kind, "fields", None) and list(kind.fields), inner


def _checksum(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=_CHECKSUM_BYTES).digest()


def _write(path: Path, data: bytes) -> None:
    """Without `tempfile`, which on Windows retries a denied folder 2³¹ times."""
    unfinished = path.with_suffix(f".{secrets.token_hex(4)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.write_bytes(data)
        unfinished.replace(path)
    finally:
        with suppress(OSError):
            unfinished.unlink()


@cache
def _explain_uncached(reason: str | None) -> None:
    log.warning(
        "Compiled kernels cannot be kept (%s), so the next run compiles them again."
        " NUMBA_CACHE_DIR names another folder for them.",
        reason,
    )
