"""The errors for bad input. Scripts catch them as `cv2.error`, or as ValueError and TypeError."""

from . import cv2


class _InputError(cv2.error):
    def __init__(self, message: str) -> None:
        super().__init__(message)
        # cv2 keeps these on the class, where they would describe its last native error.
        self.code, self.err, self.msg = cv2.Error.StsBadArg, message, message
        self.file, self.func, self.line = "", "", 0


class InputValueError(_InputError, ValueError):
    """An argument has the right type and a value that cannot work."""


class InputTypeError(_InputError, TypeError):
    """An argument is of the wrong kind."""
