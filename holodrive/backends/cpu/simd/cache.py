"""Where compiled kernels are kept, and when they are out of date."""

import hashlib
import re
import secrets
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.misc.appdirs import AppDirs

_SIMD = Path(__file__).parent
_PACKAGE = _SIMD.parents[2]
_IMPORT = re.compile(r"^from holodrive\.([\w.]+) import", re.MULTILINE)


def compiled_once(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit`, with its result kept on disk if any folder can take it."""
    source, config = Path(function.__code__.co_filename), vars(numba.config)
    # Numba watches only a function's own file, and would miss a change in the code that it calls.
    function.__qualname__ += "_" + _fingerprint(source)
    asked = config["CACHE_DIR"]
    folder = _cache_setting(asked, source.parent)
    config["CACHE_DIR"] = folder or ""
    try:
        return numba.njit(cache=folder is not None, **options)(function)
    except RuntimeError:  # Numba found no folder after all.
        return numba.njit(**options)(function)
    finally:
        config["CACHE_DIR"] = asked


@cache
def _cache_setting(asked: str, sources: Path) -> str | None:
    """A value of NUMBA_CACHE_DIR under which the first folder that Numba tries is writable.

    Numba's own test uses `tempfile`, which on Windows retries a denied folder 2³¹ times.
    """
    if asked and _writable(Path(asked)):
        return asked
    if _writable(sources / "__pycache__"):
        return ""
    personal = AppDirs(appname="numba", appauthor=False).user_cache_dir
    return personal if _writable(Path(personal)) else None


def _writable(folder: Path) -> bool:
    probe = folder / f"probe-{secrets.token_hex(4)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


@cache
def _fingerprint(source: Path) -> str:
    """Of a module, this package, and what the module imports from its folder or this back end."""
    texts: dict[Path, str] = {}
    waiting = [source, *sorted(_SIMD.glob("*.py"))]
    for file in waiting:
        if file in texts or not file.is_file():
            continue
        texts[file] = file.read_text("utf-8")
        for module in _IMPORT.findall(texts[file]):
            other = _PACKAGE / f"{module.replace('.', '/')}.py"
            if other.parent == source.parent or other.is_relative_to(_SIMD.parent):
                waiting.append(other)
    return hashlib.blake2b("".join(texts.values()).encode(), digest_size=4).hexdigest()
