"""The detectors, with their errors as the command reports them."""

from .._inputs.limits import MAX_KEYPOINTS
from .._opencv import detectors
from .._opencv.detectors import DETECTORS
from .._opencv.errors import InputValueError
from . import UserError

__all__ = ["DETECTORS", "Detector"]


class Detector(detectors.Detector):
    def __init__(self, name: str, count: int) -> None:
        if count > MAX_KEYPOINTS:
            raise UserError(f"--features can be at most {MAX_KEYPOINTS}")
        try:
            super().__init__(name, count)
        except InputValueError as error:
            raise UserError(str(error)) from None
