"""Which norm compares the descriptors."""

import warnings
from collections.abc import Mapping

import numpy as np

from .._engine.search.coding import SIFT_WIDTH
from .._engine.search.descriptors import Descriptors, Norm
from .._opencv.errors import InputTypeError, InputValueError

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
# The cv2.DESCRIPTOR_MATCHER_* numbers, and the arguments that say the same here.
_MATCHER_NUMBERS = {
    1: ("FLANNBASED", ""),
    2: ("BRUTEFORCE", "cv2.NORM_L2"),
    3: ("BRUTEFORCE_L1", "cv2.NORM_L1"),
    4: ("BRUTEFORCE_HAMMING", "cv2.NORM_HAMMING"),
    5: ("BRUTEFORCE_HAMMINGLUT", "cv2.NORM_HAMMING"),
    6: ("BRUTEFORCE_SL2", "cv2.NORM_L2SQR"),
}
_FLANN_KEYWORDS = ("indexParams", "searchParams")
_FACTORY_KEYWORDS = ("matcherType", "descriptorMatcherType")
_FLANN_CURE = "FLANN's parameters, which are not needed. Call ProgressiveMatcher()."
BINARY_WIDTHS = (32, 61, 64)  # ORB, AKAZE and BRISK
_CHOICES = ", ".join(f"cv2.NORM_{norm.name}" for norm in Norm) + ", or None to go by the descriptors"


def checked_norm(value: object) -> Norm | None:
    if value is None:
        return None
    if isinstance(value, dict):
        raise InputTypeError(f"normType got {_FLANN_CURE}")
    if isinstance(value, str):
        if value in MATCHER_NAMES:
            return MATCHER_NAMES[value]
    elif isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise InputTypeError(f"normType must be {_CHOICES}; got {value!r}")
    elif value in tuple(Norm):
        return Norm(int(value))
    raise InputValueError(f"normType must be {_CHOICES}; got {value!r}.{_if_matcher_number(value)}")


def refuse_other_matchers_keywords(keywords: Mapping[str, object]) -> None:
    """Names the line to write for the keywords of FlannBasedMatcher and DescriptorMatcher_create."""
    for name, value in keywords.items():
        if name in _FLANN_KEYWORDS:
            raise InputTypeError(f"{name} holds {_FLANN_CURE}")
        if name in _FACTORY_KEYWORDS:
            cure = _if_matcher_number(value) or f" Call ProgressiveMatcher({value!r})."
            raise InputTypeError(f"{name} is an argument of cv2.DescriptorMatcher_create only.{cure}")


def _if_matcher_number(value: object) -> str:
    if not isinstance(value, int | np.integer) or int(value) not in _MATCHER_NUMBERS:
        return ""
    name, arguments = _MATCHER_NUMBERS[int(value)]
    return f" For cv2.DESCRIPTOR_MATCHER_{name}, which is not a norm, call ProgressiveMatcher({arguments})."


def norm_for(name: str, descriptors: Descriptors, chosen: Norm | None) -> Norm:
    is_bytes = descriptors.dtype == np.uint8
    if chosen is None:
        return Norm.HAMMING if is_bytes and descriptors.shape[1] != SIFT_WIDTH else Norm.L2
    if chosen.is_binary and not is_bytes and len(descriptors):
        raise InputTypeError(
            f"{name} holds floats, but normType is cv2.NORM_{chosen.name}, which compares the bits of uint8. "
            f"Use cv2.NORM_L2, or None to go by the descriptors.{_if_matcher_number(chosen)}"
        )
    if is_bytes and not chosen.is_binary and descriptors.shape[1] in BINARY_WIDTHS:
        warnings.warn(
            f"{name} looks binary, but normType is cv2.NORM_{chosen.name}. "
            "ORB, AKAZE and BRISK need ProgressiveMatcher(cv2.NORM_HAMMING)."
            + ("" if chosen is Norm.L1 else _if_matcher_number(chosen)),
            stacklevel=1,
        )
    return chosen
