"""Arrays of other libraries, such as PyTorch and JAX, which are known by their protocols alone."""

import contextlib
from typing import Any, Protocol, TypeAlias

import numpy as np

from .._opencv import cv2
from .._opencv.errors import InputTypeError

_MAIN_MEMORY = (1, 3, 11)  # DLPack's device types: the CPU's, and that pinned by CUDA or by ROCm
_PLAIN_TYPES = (np.ndarray, np.generic, list, tuple, type(None))


class _OffersArray(Protocol):
    def __array__(self) -> Any: ...


class _OffersDLPack(Protocol):
    def __dlpack__(self) -> Any: ...


Tensor: TypeAlias = _OffersArray | _OffersDLPack


def is_tensor(value: object) -> bool:
    return not isinstance(value, _PLAIN_TYPES) and (
        hasattr(value, "__array__") or hasattr(value, "__dlpack__")
    )


def as_array(name: str, value: Any) -> Any:
    """A tensor or a UMat as a NumPy array, which may share its memory. Anything else stays as it is."""
    if isinstance(value, cv2.UMat):
        return value.get()
    if not is_tensor(value):
        return value
    if getattr(value, "requires_grad", False):
        raise InputTypeError(f"{name} is a tensor that needs gradients. Call .detach().cpu() on it first.")
    if not _is_in_main_memory(value):
        raise InputTypeError(
            f"{name} is on a GPU or another device. Copy it with .cpu() in PyTorch, jax.device_get in JAX, "
            "or .get() in CuPy."
        )
    is_torch = hasattr(value, "resolve_neg")
    if is_torch:  # it may hold its sign apart from its memory
        value = value.resolve_neg()
    readers: dict[str, Any] = {"__array__": np.asarray, "__dlpack__": np.from_dlpack}
    failures = []
    for protocol, read in readers.items():
        if hasattr(value, protocol):
            try:
                return read(value)
            except (TypeError, ValueError, RuntimeError, BufferError) as failure:
                failures.append(failure)
                # PyTorch refuses a tensor whose memory is not its values, but hands that memory to DLPack.
                if is_torch and "numpy is not available" not in str(failure).lower():
                    break
    raise InputTypeError(
        f"{name} does not convert to a NumPy array ({failures[0]}). Make it a dense tensor on the CPU, of a "
        "type that NumPy has: in PyTorch, .detach().cpu(), and .float() for bfloat16."
    )


def _is_in_main_memory(tensor: Any) -> bool:
    with contextlib.suppress(Exception):  # if it cannot say, the conversion decides
        return tensor.__dlpack_device__()[0] in _MAIN_MEMORY
    return True


def without_batch(value: Any, ndim: int) -> Any:
    """Networks answer in batches. This unwraps a batch of one array that has `ndim` axes."""
    is_batch = isinstance(value, np.ndarray) and value.ndim == ndim + 1 and len(value) == 1
    return np.asarray(value)[0] if is_batch else value
