"""How kernels are compiled: on first use, and then kept on disk."""

from collections.abc import Callable
from typing import Any

import numba
from numba import extending

from holodrive.kernels.cache import compiled_once
from holodrive.kernels.compiling import watch_compiler

watch_compiler()

intrinsic: Any = extending.intrinsic
"""Its own annotations count the typing context among a caller's arguments."""

_njit: Any = numba.njit

# Numba counts references to arrays with atomic operations, even in inner loops, where two threads
# would spend most of their time fighting over the count. Code that allocates nothing needs none.
_INNER = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Called from Python. It releases the GIL, and may allocate."""
    return compiled_once(
        function, error_model="numpy", nogil=True, no_cfunc_wrapper=True, _nrt=True
    )


def routine(function: Callable[..., Any]) -> Any:
    """Called from kernels."""
    return compiled_once(function, error_model="numpy", **_INNER)


def part(function: Callable[..., Any]) -> Any:
    """A small routine, compiled into its callers."""
    return _njit(error_model="numpy", forceinline=True, **_INNER)(function)


def shared(function: Callable[..., Any]) -> Any:
    """A large routine that kernels call through `address_of`.

    Numba would otherwise optimize a copy of it again for every routine and kernel above it.
    """
    return compiled_once(function, error_model="numpy", _nrt=False, no_cpython_wrapper=True)


def address_of(function: Any, *argument_types: Any) -> int:
    """Compile or load a `shared` routine. It is called as a C function, in this process only."""
    function.compile(argument_types)
    compiled = function.overloads[argument_types]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_cfunc_wrapper_name)
