"""Sorts the arguments of match, knnMatch and radiusMatch into their pair or collection form."""

import difflib
import math
import numbers
from typing import Any

import numpy as np

from .._inputs.descriptors import is_array
from .._opencv.errors import InputTypeError, InputValueError

# The positional order is OpenCV's: pair form, collection form.
_FORMS = {
    "match": (("queryDescriptors", "trainDescriptors", "mask"), ("queryDescriptors", "masks")),
    "knnMatch": (
        ("queryDescriptors", "trainDescriptors", "k", "mask", "compactResult"),
        ("queryDescriptors", "k", "masks", "compactResult"),
    ),
    "radiusMatch": (
        ("queryDescriptors", "trainDescriptors", "maxDistance", "mask", "compactResult"),
        ("queryDescriptors", "maxDistance", "masks", "compactResult"),
    ),
}
#: What the pair form takes beyond OpenCV's arguments.
PAIR_KEYWORDS = ("queryKpts", "trainKpts", "predicted", "radius")
_REQUIRED = ("queryDescriptors", "trainDescriptors", "k", "maxDistance")
_ONE_IMAGE = (
    "A predicted place lies in one train image, so pass trainDescriptors and trainKpts. "
    "Among added images, rankImages finds that one."
)
_PAIR_ONLY = {
    "mask": "With added images, pass masks=[...], one for each.",
    "trainKpts": "Added images get their keypoints in add(descriptors, keypoints=...).",
    "predicted": _ONE_IMAGE,
    "radius": _ONE_IMAGE,
}


def bind(method: str, args: tuple[Any, ...], keywords: dict[str, Any]) -> dict[str, Any]:
    """The arguments by name. The pair form is the one that has trainDescriptors."""
    is_pair = "trainDescriptors" in keywords or (len(args) > 1 and _is_train(method, args[1], keywords))
    positional = _FORMS[method][not is_pair]
    names = (*positional, *PAIR_KEYWORDS) if is_pair else (*positional, "queryKpts")

    def usage() -> str:
        return f"{method}({', '.join(positional)}, *, {', '.join(names[len(positional) :])})"

    if len(args) > len(positional):
        raise InputTypeError(f"{method} got {len(args)} positional arguments. Call it as {usage()}.")
    bound = dict(zip(positional, args, strict=False))
    for name, value in keywords.items():
        if name in bound:
            raise InputTypeError(f"{name} is given both by position and by name. Call it as {usage()}.")
        if name not in names:
            raise InputTypeError(f"{name} is not an argument of {usage()}. {_cure(name, names)}")
        bound[name] = value
    for name in _REQUIRED:
        if name in positional and name not in bound:
            raise InputTypeError(f"{name} is missing. Call it as {usage()}.")
    return bound


def _is_train(method: str, second: object, keywords: dict[str, Any]) -> bool:
    if isinstance(second, np.ndarray):
        return True
    if method != "match":
        return not isinstance(second, numbers.Number)
    if not isinstance(second, list | tuple) or "trainKpts" in keywords:
        return True
    return not all(
        mask is None or (is_array(mask) and getattr(mask, "ndim", 2) == 2) or _is_empty(mask)
        for mask in second
    )


def _is_empty(value: object) -> bool:
    return isinstance(value, np.ndarray) and not value.size


def _cure(name: str, names: tuple[str, ...]) -> str:
    if name == "radius" and "maxDistance" in names:
        return f"A limit on the descriptor distance is maxDistance. {_ONE_IMAGE}"
    if name in _PAIR_ONLY:
        return _PAIR_ONLY[name]
    similar = difflib.get_close_matches(name, names, n=1)
    return f"Did you mean {similar[0]}?" if similar else "Options belong in the constructor."


def checked_k(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise InputTypeError(f"k must be a whole number, such as k=2; got {value!r}")
    if value < 1:
        raise InputValueError(f"k must be at least 1, got {value}")
    return int(value)


def checked_radius(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputTypeError(f"maxDistance must be a number in the norm's unit, got {value!r}")
    if value <= 0 or math.isnan(value):
        raise InputValueError(f"maxDistance must be above 0, got {value}")
    return float(value)


def may_mean_no_masks(args: tuple[Any, ...], call: dict[str, Any]) -> bool:
    """match(query, None) is either a train image with no features or the collection with no masks."""
    return len(args) == 2 and args[1] is None and call.keys().isdisjoint(_PAIR_ONLY)


def bind_storage(
    method: str, first_names: tuple[str, str], args: tuple[Any, ...], keywords: dict[str, Any]
) -> tuple[Any, Any]:
    """The file or node given to read or write, and the name given to write."""
    names = (*first_names, "name") if method == "write" else first_names
    values = [*args, *(keywords[name] for name in names if name in keywords)]
    if not set(keywords) <= set(names) or not 1 <= len(values) < len(names):
        usage = "write(fileName) or write(fs, name)" if method == "write" else "read(fileName) or read(node)"
        raise InputTypeError(f"{method} got other arguments than it takes. Call {usage}.")
    return values[0], values[1] if len(values) > 1 else None
