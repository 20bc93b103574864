"""The `progmatch` command, and the parts that the demos and benchmarks share with it."""

import argparse
from typing import TypeAlias

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


class UserError(Exception):
    """A problem that one line explains, with no traceback."""


def is_out_of_memory(error: BaseException) -> bool:
    """OpenCV and Python's threads have no MemoryError, only these words."""
    signs = ("Insufficient memory", "bad_alloc", "bad allocation", "can not be created", "start new thread")
    return isinstance(error, MemoryError) or any(sign in str(error) for sign in signs)


def positive(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**31:
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, got {text!r}")
    return int(text)
