"""Arrays that a caller offers, brought to the host and checked."""

from typing import Any

import numpy as np

from holodrive.errors import InputError

# DLPack's device types.
HOST = (1, 3)  # Plain and pinned.
CUDA = (2, 13)  # Plain and managed.


def detached(tensor: Any) -> Any:
    """PyTorch refuses to export a tensor that records gradients."""
    return tensor.detach() if getattr(tensor, "requires_grad", False) else tensor


def on_host(value: Any) -> Any:
    """A GPU's tensor copied to the host, and anything else as it is."""
    value = detached(value)
    if not hasattr(value, "__dlpack_device__") or value.__dlpack_device__()[0] in HOST:
        return value
    try:
        # PyTorch's and CuPy's own ways come first: older versions lack the standard one.
        for method in ("cpu", "get"):
            if hasattr(value, method):
                return getattr(value, method)()
        return np.from_dlpack(value, device="cpu")
    except (BufferError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"Cannot copy this {type(value).__name__} from its device ({error}). "
            "Give it as a NumPy array."
        ) from error


def numbers(value: Any, name: str, kinds: str = "iuf") -> np.ndarray:
    """`value` as an array of one of NumPy's `kinds`. It may share the caller's memory."""
    value = on_host(value)
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked values. Fill them in or leave them out.")
    try:
        exported = hasattr(value, "__dlpack__") and not hasattr(value, "__array__")
        array = np.from_dlpack(value) if exported else np.asarray(value)
    except (ValueError, TypeError, BufferError, RuntimeError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers ({error}).") from error
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise InputError(f"{name} must hold {wanted}, not {array.dtype.name}.")
    return array


def frozen(array: np.ndarray, dtype: Any) -> np.ndarray:
    """A contiguous copy that nobody can change."""
    copy = np.array(array, dtype, order="C")
    copy.flags.writeable = False
    return copy
