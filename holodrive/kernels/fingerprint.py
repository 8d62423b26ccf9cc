"""What decides whether a compiled kernel is out of date."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_HERE = Path(__file__).parent
# The vector types reach a kernel through operators, not by name, so all of their text counts.
_VECTORS = b"".join(map(Path.read_bytes, [_HERE / "jit.py", *sorted(_HERE.glob("simd/*.py"))]))


def fingerprint(function: FunctionType) -> str:
    """Of a function's code, and of each function and constant that it uses, from any module.

    Numba freezes constants into the machine code, so they count by their values.
    """
    digest = hashlib.blake2b(_VECTORS, digest_size=16)
    for fact in _facts(function, (), set()):
        digest.update(fact.encode() + b"\0")
    return digest.hexdigest()


def _facts(value: Any, names: tuple[str, ...], seen: set[int]) -> Iterator[str]:
    """`names` are those in the code that refers to the value: any may be one of its attributes."""
    value = getattr(value, "py_func", None) or getattr(value, "__wrapped__", value)
    parts: list[Any] = []
    if isinstance(value, FunctionType):
        yield f"{value.__module__}.{value.__qualname__}"
        if _is_ours(value.__module__) and id(value) not in seen:
            seen.add(id(value))
            names = _names(value.__code__)
            parts = [value.__code__, value.__defaults__]
            parts += [cell.cell_contents for cell in value.__closure__ or ()]
            parts += [value.__globals__[name] for name in names if name in value.__globals__]
    elif isinstance(value, CodeType):
        yield repr((value.co_code, value.co_names, value.co_varnames))
        parts = list(value.co_consts)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if _is_ours(value.__name__):
            parts = [vars(value)[name] for name in names if name in vars(value)]
            parts = [part for part in parts if part is not value]
    elif isinstance(value, type):
        yield repr((value.__qualname__, getattr(value, "_fields", ())))
    elif isinstance(value, tuple | list):
        yield f"{len(value)} items"
        parts = list(value)
    elif isinstance(value, dict):
        parts = list(value.items())
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape, value.tobytes()))
    else:
        text = repr(value)
        yield type(value).__name__ if " at 0x" in text else text
    for part in parts:
        yield from _facts(part, names, seen)


def _is_ours(module: str | None) -> bool:
    return (module or "").partition(".")[0] == "holodrive"


def _names(code: CodeType) -> tuple[str, ...]:
    inner = (name for one in code.co_consts if isinstance(one, CodeType) for name in _names(one))
    return (*code.co_names, *inner)
