"""Which search kernel runs."""

import os

from .._engine.search.index import Kernel, supported_kernels
from .._opencv.errors import InputValueError

KERNEL_VARIABLE = "PROGMATCH_KERNEL"
KERNELS = {kernel.name: kernel for kernel in supported_kernels()}  # fastest first


def current_kernel() -> Kernel:
    name = os.environ.get(KERNEL_VARIABLE) or next(iter(KERNELS))
    if name not in KERNELS:
        raise InputValueError(
            f"{KERNEL_VARIABLE} is {name!r}, which this CPU does not run. "
            f"Unset it, or use one of: {', '.join(KERNELS)}"
        )
    return KERNELS[name]


def active_kernel() -> str:
    """The instruction set that the search uses: avx512-vnni, avx512, avx2, neon or portable.

    It is the fastest that the CPU has, unless the environment variable PROGMATCH_KERNEL names another.
    """
    return current_kernel().name
