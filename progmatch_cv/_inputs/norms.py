"""Which norm compares the descriptors."""

import warnings

import numpy as np

from .._engine.descriptors import SIFT_WIDTH, Descriptors, Norm
from .._errors import InputTypeError, InputValueError

# What cv2.DescriptorMatcher_create takes. Its numbers overlap the norms', so only its names can serve.
MATCHER_NAMES = {
    "BruteForce": Norm.L2,
    "BruteForce-L1": Norm.L1,
    "BruteForce-SL2": Norm.L2SQR,
    "BruteForce-Hamming": Norm.HAMMING,
    "BruteForce-HammingLUT": Norm.HAMMING,
    "BruteForce-Hamming(2)": Norm.HAMMING2,
    "FlannBased": None,
}
BINARY_WIDTHS = (32, 61, 64)  # ORB, AKAZE and BRISK
_CHOICES = ", ".join(f"cv2.NORM_{norm.name}" for norm in Norm) + ", or None to go by the descriptors"


def checked_norm(value: object) -> Norm | None:
    if value is None:
        return None
    if isinstance(value, dict):
        raise InputTypeError(
            "normType got FLANN's parameters, which are not needed. Call ProgressiveMatcher()."
        )
    if isinstance(value, str):
        if value in MATCHER_NAMES:
            return MATCHER_NAMES[value]
    elif isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise InputTypeError(f"normType must be {_CHOICES}; got {value!r}")
    elif value in tuple(Norm):
        return Norm(int(value))
    raise InputValueError(f"normType must be {_CHOICES}; got {value!r}")


def norm_for(name: str, descriptors: Descriptors, chosen: Norm | None) -> Norm:
    is_bytes = descriptors.dtype == np.uint8
    if chosen is None:
        return Norm.HAMMING if is_bytes and descriptors.shape[1] != SIFT_WIDTH else Norm.L2
    if chosen.is_binary and not is_bytes and len(descriptors):
        raise InputTypeError(
            f"{name} holds floats, but normType is cv2.NORM_{chosen.name}, which compares the bits of uint8. "
            "Use cv2.NORM_L2, or None to go by the descriptors."
        )
    if is_bytes and not chosen.is_binary and descriptors.shape[1] in BINARY_WIDTHS:
        warnings.warn(
            f"{name} looks binary, but normType is cv2.NORM_{chosen.name}. "
            "ORB, AKAZE and BRISK need cv2.NORM_HAMMING. (A cv2.DESCRIPTOR_MATCHER_* number is not a norm.)",
            stacklevel=1,
        )
    return chosen
